"""The highest value of one formula within the tolerances, for many designs at once.

A branch and bound over the deviations. Along one in which the slope keeps its sign, a box shrinks to its
higher face, so a monotone formula costs one corner, however many tolerances it has.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from rbb_sym.array_table import ArrayTable, least_of_each
from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, NOWHERE
from rbb_sym.intervals.exact.points import check_exactly
from rbb_sym.intervals.outward import sum_up, up
from rbb_sym.robust.prover.cells import Cells
from rbb_sym.robust.prover.pieces import Piece, middle, offsets
from rbb_sym.tape.branches import EXEMPT

_ACCURACY = 1e-10  # of a peak, as a share of its size and of what the formula varies by
_CLOSE = 2e-6  # of a peak's size: a bound so near costs little of the usual optimality gap
_BLURS = 4  # a bound cannot get closer than a few widths of the enclosure at a point
# A bound is loose if it lies this share of what the formula varies by above the best value. That comes of
# terms that cancel, and cutting cures it; along a ridge the bounds are close, but never close enough.
_LOOSE = 0.1
_WIDE = 2.0  # the ratio of the ends of a side along a positive range
_USUAL_TOLERANCE, _NEAR_ZERO = 0.125, 1e-3  # as shares: of a value; and of a range that holds 0
_THINNEST = 1e-15  # share of a tolerance; no side is cut below it


class Effort(NamedTuple):
    """In boxes, for each design."""

    deciding: int  # whether the upper limit holds
    locating: int = 0  # the peak, where the upper limit is broken
    measuring: int = 0  # the peak, where it holds
    persisting: int = 0  # in place of `deciding`, if by then the bounds are still loose
    refining: int = 0  # in place of `measuring`, for the boxes that still lie well above the peak
    batch: int = 4096  # of all the designs together, between two looks at the clock


@dataclass
class Peaks(ArrayTable):
    holds: Bools  # (k,) proved defined, and at most the upper limit, at every realisation
    broken: Bools  # proved not to be, at `realisation`
    undefined: Bools  # proved undefined at `realisation`
    upper: Floats  # no value is higher; inf unless the formula is proved to be defined throughout
    lower: Floats  # the value at `realisation` is at least this
    least: Floats  # the lowest value that was met on the way
    realisation: Floats  # (k, q)

    @classmethod
    def blank(cls, count: int, deviations: int) -> Self:
        marks = (np.zeros(count, bool) for _ in range(3))
        bounds = (np.full(count, start) for start in (-np.inf, -np.inf, np.inf))
        return cls(*marks, *bounds, np.zeros((count, deviations)))  # type: ignore[call-arg]

    @property
    def spread(self) -> Floats:
        """Roughly what the formula varies by."""
        spread = self.lower - self.least
        return np.where(np.isfinite(spread), spread, 0.0)


class Climb:
    """`numbers` may give each design's exact coordinates; else those are what its doubles stand for."""

    def __init__(
        self,
        piece: Piece,
        upper_limit: float,
        peaks: Peaks,
        effort: Effort,
        numbers: Sequence[Sequence[Fraction]] | None = None,
    ) -> None:
        self.piece, self.upper_limit, self.peaks, self.effort, self.numbers = (
            piece,
            upper_limit,
            peaks,
            effort,
            numbers,
        )
        self.spent = np.zeros(len(peaks), int)
        self.allowed = np.full(len(peaks), max(effort.deciding, effort.refining))
        # some box was left above the upper limit, or not proved defined
        self.given_up = np.zeros(len(peaks), bool)

    def run(self, cells: Cells, stop: Callable[[], bool]) -> Peaks:
        """The cells must hold the states. A design that has none is left undecided."""
        peaks, batch = self.peaks, self.effort.batch
        self.given_up |= ~np.isin(np.arange(len(peaks)), cells.owner)
        peaks.upper[self.given_up] = np.inf
        self.widths = (cells.upper - cells.lower)[:, self.piece.d].max(axis=0, initial=np.finfo(float).tiny)
        while len(cells) and not stop():
            cells = Cells.join([cells[batch:], self._step(cells[:batch])])
            if len(cells) > batch:  # a few designs at a time, so that few boxes are held
                cells = cells[np.argsort(cells.owner, kind="stable")]
        self.given_up[cells.owner], peaks.upper[cells.owner] = True, np.inf
        peaks.holds = ~self.given_up & ~peaks.broken
        return peaks

    def _step(self, boxes: Cells) -> Cells:
        """Bound these boxes, and give what is left of them."""
        piece, d = self.piece, self.piece.d
        self.spent += np.bincount(boxes.owner, minlength=len(self.spent))
        boxes = Cells(boxes.owner, *piece.narrowed(boxes.lower, boxes.upper))
        _, top, decorations = piece.enclose(boxes.lower, boxes.upper)
        open_ = ~self._close(boxes.owner, top, decorations <= DEFINED)
        boxes, top, decorations = boxes[open_], top[open_], decorations[open_]
        if not len(boxes):
            return boxes

        # The slopes are the whole line, unless it is continuous.
        top, decorations, falls, rises = piece.sharpened(boxes.lower, boxes.upper, top, decorations)
        open_ = ~self._close(boxes.owner, top, decorations <= DEFINED)
        boxes, top, decorations = boxes[open_], top[open_], decorations[open_]
        falls, rises = falls[open_], rises[open_]
        if not len(boxes):
            return boxes

        low, high = boxes.lower[:, d], boxes.upper[:, d]
        moved = ((falls >= 0) | (rises <= 0)) & (low < high)
        low = np.where(falls >= 0, high, low)
        high = np.where(rises <= 0, low, high)
        boxes.lower[:, d], boxes.upper[:, d] = low, high
        wide, defined, smooth = (low < high).any(axis=1), decorations <= DEFINED, decorations == CONTINUOUS

        uphill = np.where(np.isfinite(falls + rises), falls + rises, low + high) > 0
        self._sample(boxes[wide], np.where(uphill, high, low)[wide])
        least, most = self._sample(boxes, middle(low, high))
        left, right = offsets(low, high)
        terms = np.where(low < high, up(np.maximum(falls * left, rises * right)), 0.0)
        # The mean value theorem: value <= value at the middle + sum of slope * (deviation - middle).
        top = np.where(
            smooth, np.fmin(top, np.where(wide, sum_up(np.column_stack([most, terms])), most)), top
        )
        blur = np.where(smooth & np.isfinite(most - least), _BLURS * (most - least), 0.0)
        if not len(piece.s):
            for i in np.flatnonzero(
                ~wide & ~(defined & (top <= self.upper_limit)) & ~self.peaks.broken[boxes.owner]
            ):
                top[i], defined[i] = self._exactly(boxes[i : i + 1], top[i], defined[i])

        shares = (high - low) / self.widths
        worth = np.where(np.isfinite(terms).all(axis=1, keepdims=True), terms, self._sizes(low, high))
        worth = np.where((shares > _THINNEST), worth, -1.0)
        cut = moved.any(axis=1) & wide
        stuck = ~cut & ((worth < 0).all(axis=1) | (smooth & (top - least <= blur)))
        owner = boxes.owner
        loose = smooth & (
            top > np.maximum(self.peaks.lower + _LOOSE * self.peaks.spread, self.upper_limit)[owner]
        )
        due = loose & (self.spent[owner] > self.allowed[owner]) & ~(self.peaks.broken | self.given_up)[owner]
        self.allowed[owner[due]] = max(self.effort.deciding, self.effort.persisting, self.effort.refining)
        open_ = ~self._close(owner, top, defined, blur, stuck | (self.spent > self.allowed)[owner])
        if not (split := open_ & ~cut).any():
            return boxes[open_]
        return Cells.join([boxes[open_ & cut], self._halves(boxes[split], worth[split])])

    def _sizes(self, low: Floats, high: Floats) -> Floats:
        """Where no slope says which side matters: each as a share of its value. A range's is far wider."""
        anchors = self.piece.anchors
        values = np.maximum(
            np.maximum(np.abs(anchors + low), np.abs(anchors + high)),
            _NEAR_ZERO * self.widths * (anchors == 0),
        )
        return (high - low) / np.where(np.isnan(anchors), self.widths / _USUAL_TOLERANCE, values)

    def _halves(self, boxes: Cells, worth: Floats) -> Cells:
        """A side whose ends are far apart in ratio blurs all slopes. It is cut first, in logarithms."""
        d, anchors, rows = self.piece.d, self.piece.anchors, np.arange(len(boxes))
        low, high = boxes.lower[:, d], boxes.upper[:, d]
        ratios = np.where(anchors > 0, (anchors + high) / (anchors + low), 1.0)
        is_wide = ratios.max(axis=1) > _WIDE
        sides = np.where(is_wide, ratios.argmax(axis=1), worth.argmax(axis=1))
        cuts = np.where(is_wide[:, None], (anchors + low) * np.sqrt(ratios) - anchors, middle(low, high))
        return boxes.halves(d[sides], cuts[rows, sides])

    def _close(
        self, owner: Ints, top: Floats, defined: Bools, blur: Floats | float = 0.0, stuck: Bools | None = None
    ) -> Bools:
        """Which boxes need no more work. Their bounds are recorded. `stuck` comes with their best bounds."""
        peaks, effort, spent = self.peaks, self.effort, self.spent[owner]
        best, broken, holds = peaks.lower[owner], peaks.broken[owner], defined & (top <= self.upper_limit)
        sharp = defined & (top <= best + _ACCURACY * (np.abs(best) + peaks.spread[owner]) + blur)
        if stuck is not None or not effort.measuring:
            measuring = np.maximum(effort.measuring, effort.refining * (top > best + _CLOSE * np.abs(best)))
            sharp |= spent > np.where(broken, effort.locating, measuring)
        done = (sharp & (holds | broken)) | peaks.undefined[owner] | (False if stuck is None else stuck)
        self.given_up[owner[done & ~holds]] = True
        np.maximum.at(peaks.upper, owner[done], np.where(defined, top, np.inf)[done])
        return done

    def _sample(self, boxes: Cells, realisations: Floats) -> tuple[Floats, Floats]:
        """Bounds on the formula at a realisation of each box. Each design keeps its worst."""
        piece, peaks, at = self.piece, self.peaks, boxes.copy()
        at.lower[:, piece.d] = at.upper[:, piece.d] = realisations
        least, most, decorations = piece.enclose(*piece.narrowed(at.lower, at.upper))
        np.minimum.at(
            peaks.least, at.owner, np.where((decorations <= DEFINED) & (most > EXEMPT), most, np.inf)
        )
        heights = np.where(decorations == NOWHERE, np.inf, np.where(decorations <= DEFINED, least, -np.inf))
        rows = least_of_each(at.owner, -heights)
        rows = rows[(heights[rows] > peaks.lower[at.owner[rows]]) & ~peaks.undefined[at.owner[rows]]]
        rows = rows[
            (heights[rows] > self.upper_limit) | (heights[rows] == np.inf) | ~peaks.broken[at.owner[rows]]
        ]
        owner = at.owner[rows]
        peaks.lower[owner], peaks.undefined[owner] = heights[rows], decorations[rows] == NOWHERE
        peaks.realisation[np.ix_(owner, piece.deviations)] = realisations[rows]
        peaks.broken[owner] = peaks.undefined[owner] | (heights[rows] > self.upper_limit)
        return least, most

    def _exactly(self, box: Cells, top: float, defined: bool) -> tuple[float, bool]:
        """A single realisation, at which rounding hides the answer."""
        piece, peaks, (design,) = self.piece, self.peaks, box.owner
        tape, point = piece.tape, box.lower[0].tolist()
        numbers = [domain.meaning(x) for domain, x in zip(tape.domains, point, strict=True)]
        if self.numbers:
            own = piece.columns[piece.columns < len(self.numbers[design])]
            numbers[: len(own)] = [self.numbers[design][j] for j in own]
        if limited := self.upper_limit < np.inf:
            tape = replace(tape, objectives=(), constraints=tape.objectives, equalities=(False,))
        verdict, ((least, most),) = check_exactly(tape, [self.upper_limit] * limited, numbers)
        if verdict < 0:
            peaks.broken[design], peaks.undefined[design] = True, least == -np.inf
            peaks.lower[design], peaks.realisation[design, piece.deviations] = (
                max(least, self.upper_limit),
                box.lower[0, piece.d],
            )
        return (min(most, self.upper_limit), True) if verdict > 0 else (top, defined)
