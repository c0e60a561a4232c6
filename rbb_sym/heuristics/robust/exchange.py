"""The exchange method on a small scale: each design descends against its own worst cases, as in Remez's.

One tape serves all designs and all steps. It has each formula in a few *slots*, whose realisations are
variables that the local solver holds fixed. The designs are only proposed.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.engines.objectives.designs import Designs, ranges_of
from rbb_sym.heuristics.local.polisher import Polisher
from rbb_sym.heuristics.robust.peaks import LocalPeaks, PeakFinder
from rbb_sym.heuristics.robust.scenarios import Scenario
from rbb_sym.tape.branches import branches
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.subtapes import copied, pruned
from rbb_sym.tape.tape import Domain, Tape

_STEPS, _PATIENT_STEPS = (
    20,
    12,
)  # after the latter, a design that still misses a limit takes that as its margin
# As shares of a peak's height: the first margin, a miss that is met by a margin, and a peak that binds.
_MARGIN, _SMALL_MISS, _BINDING = 1e-9, 1e-7, 1e-3
_ACTIVE = 1e-7  # a slot that lies so close to the highest has held the design
_NOTED = 8  # steps whose peaks are reported; each quarters the miss, as a rule
_SPARE_SLOTS, _LEAST_SLOTS, _SHARED_SLOTS = 6, 4, 48
_FAR = Fraction(10**300)


class Watched(NamedTuple):
    """An inequality or a worst objective that moves."""

    row: int
    node: int
    upper_limit: float
    deviations: Ints
    finder: PeakFinder


class Exchanged(NamedTuple):
    designs: Designs  # their values are rounded
    broken: Bools  # (k,) they still seem to break a limit
    binding: list[list[Scenario]]  # for each that had to move: the worst cases that hold it where it is
    met: list[list[Scenario]]  # and others from its way there


class LocalExchange:
    def __init__(
        self, tape: Tape, n: int, watched: Sequence[Watched], allowed: Sequence[float], window: Floats
    ) -> None:
        """`tape` has the model's rows, over its `n` variables and then the deviations."""
        self._n, self._m, self._watched = n, len(tape.objectives), watched
        self._q, self._rows = len(tape.domains) - n, point_function(tape)
        free = int((~tape.space.discrete & (tape.space.lower < tape.space.upper))[:n].sum())
        swept = max(sum(bool(len(each.finder.swept)) for each in watched), 1)
        size = max(min(2 * free + _SPARE_SLOTS, (4 * free + _SHARED_SLOTS) // swept), _LEAST_SLOTS)
        self._sizes = [size if len(each.finder.swept) else 2 for each in watched]
        self._polisher = self._slotted(tape, allowed, window) if free else None

    def _slotted(self, tape: Tape, allowed: Sequence[float], window: Floats) -> Polisher:
        """Each formula adds a variable for its margin, and then those of its slots."""
        n, m, pairs = self._n, self._m, list(zip(self._watched, self._sizes, strict=True))
        added = sum(1 + size * len(each.deviations) for each, size in pairs)
        domains = (*tape.domains[:n], *[Domain(-_FAR, _FAR)] * added)
        builder, margin, own = Builder(domains), n, {j: j for j in range(n)}
        nominal = own | dict.fromkeys(range(n, len(tape.domains)), builder.zero)
        left = sorted(set(range(len(tape.rows))) - {each.row for each in self._watched})
        rows = list(
            zip(left, copied(builder, tape.nodes, [tape.rows[row] for row in left], nominal), strict=True)
        )
        for each, size in pairs:
            columns = margin + 1 + np.arange(size * len(each.deviations)).reshape(size, -1)
            for slot in columns.tolist():
                known = own | dict(zip((n + each.deviations).tolist(), slot, strict=True))
                for node in branches(builder, *copied(builder, tape.nodes, [each.node], known)):
                    rows.append((each.row, node if each.row < m else builder.apply("add", node, margin)))
            margin += 1 + columns.size
        objectives, constraints = (
            [pair for pair in rows if pair[0] < m],
            [pair for pair in rows if pair[0] >= m],
        )
        self._owners = [row for row, _ in objectives]
        slotted = pruned(
            domains,
            builder.nodes,
            [node for _, node in objectives],
            constraints=[node for _, node in constraints],
            equalities=[tape.equalities[row - m] for row, _ in constraints],
        )
        return Polisher(
            slotted, [allowed[row - m] for row, _ in constraints], np.pad(window, [(0, 0), (0, added)])
        )

    @np.errstate(all="ignore")
    def __call__(
        self,
        start: Designs,
        scenarios: Sequence[Scenario],
        units: Floats,
        slack: float,
        stop: Callable[[], bool],
    ) -> Exchanged:
        """From values that hold at the scenarios, along the diagonal of the units, to within `slack`."""
        k, designs, pairs = len(start), start.copy(), list(zip(self._watched, self._sizes, strict=True))
        outcome = Exchanged(designs, np.zeros(k, bool), [[] for _ in range(k)], [[] for _ in range(k)])
        slots = [self._first_slots(each, size, scenarios, k) for each, size in pairs]
        margins, rows = np.zeros((k, len(pairs))), np.arange(k)
        for step in range(_STEPS):
            points, (again, stuck, broken) = designs.points[rows], np.zeros((3, len(rows)), bool)
            found = [each.finder(points, size // 2) for each, size in pairs]
            for i, ((each, size), peaks) in enumerate(zip(pairs, found, strict=True)):
                level = (held := each.finder.values(points, slots[i])).max(axis=1)
                top, height = np.maximum(peaks.values[:, 0], level), peaks.heights
                if each.row < self._m:
                    again |= top - (level if step else start.values[:, each.row]) > slack * units[each.row]
                    designs.values[rows, each.row] = top
                else:
                    miss, margin = top - each.upper_limit, margins[rows, i]
                    again |= (failed := miss > -margin / 2)
                    broken |= miss > _MARGIN * height
                    stuck |= bool(step) & (level - each.upper_limit > _BINDING * height)
                    wider = failed & ((miss <= _SMALL_MISS * height) | (step >= _PATIENT_STEPS))
                    margins[rows, i] = np.maximum(margin + wider * 2 * np.fmax(miss, 0), _MARGIN * height)
                if self._polisher:
                    slots[i] = _exchanged(each.finder, slots[i], held, peaks, size)
            last = ~again | stuck | (step == _STEPS - 1 or not self._polisher or stop())
            outcome.broken[rows] = broken
            for place in np.flatnonzero(again | bool(step)).tolist():
                notes = outcome.binding if last[place] else outcome.met
                notes[rows[place]].extend(self._highest(found, place) if last[place] or step < _NOTED else ())
            rows, slots = rows[~last], [each[~last] for each in slots]
            if not len(rows):
                break
            designs.put(
                rows, self._descended(designs.points[rows], start.values[rows], units, margins[rows], slots)
            )
        return outcome

    @np.errstate(all="ignore")
    def peaks_of(self, points: Floats) -> list[Scenario]:
        """Those that hold these designs where they are."""
        found = [
            each.finder(points, size // 2) for each, size in zip(self._watched, self._sizes, strict=True)
        ]
        return [scenario for place in range(len(points)) for scenario in self._highest(found, place)]

    def _descended(
        self, points: Floats, origins: Floats, units: Floats, margins: Floats, slots: list[Floats]
    ) -> Designs:
        """Their worst objectives are left at the anchors."""
        assert self._polisher
        fixed = [
            np.column_stack([margin, own[:, :, each.deviations].reshape(len(points), -1)])
            for each, margin, own in zip(self._watched, margins.T, slots, strict=True)
        ]
        origins, steps = origins[:, self._owners], np.tile(ranges_of(units)[self._owners], (len(points), 1))
        nothing = np.zeros(origins.shape)
        points = self._polisher.polish(
            np.hstack([points, *fixed]), origins, steps, nothing + np.inf, nothing
        )[0]
        whole = np.pad(points[:, : self._n], [(0, 0), (0, self._q)])
        return Designs(whole[:, : self._n], self._rows(whole)[:, : self._m])

    def _first_slots(self, each: Watched, size: int, scenarios: Sequence[Scenario], count: int) -> Floats:
        """(k, at least size, q) all the known scenarios, and some from all over the ranges."""
        spread = each.finder.at(np.random.default_rng(0).random((size, len(each.finder.swept))))
        known = np.reshape([realisation for row, realisation in scenarios if row == each.row], (-1, self._q))
        return np.tile(np.vstack([each.finder.within(known), spread]), (count, 1, 1))

    def _highest(self, found: list[LocalPeaks], place: int) -> Iterator[Scenario]:
        """One design's peaks that reach their limit, or nearly so."""
        for each, (values, realisations, heights) in zip(self._watched, found, strict=True):
            level = values[place, 0] if each.row < self._m else each.upper_limit
            binds = (values[place] >= level - _BINDING * heights[place]) & (values[place] > -np.inf)
            yield from (Scenario(each.row, tuple(own)) for own in realisations[place, binds].tolist())


def _exchanged(finder: PeakFinder, slots: Floats, held: Floats, peaks: LocalPeaks, size: int) -> Floats:
    """The peaks, the slots that held the design, and then again and again the one furthest from the rest.

    Those beside a peak stand for its curvature, and the far ones keep a step from going astray.
    """
    pool, rows = np.concatenate([peaks.realisations, slots], axis=1), np.arange(len(slots))
    shortfall = np.nan_to_num((held.max(axis=1, keepdims=True) - held) / peaks.heights[:, None], nan=1.0)
    urgency = np.hstack([np.where(peaks.values > -np.inf, 4.0, 0.0), 2.0 * (shortfall <= _ACTIVE)])
    places, distances, kept = finder.shares(pool), np.ones(urgency.shape), []
    for _ in range(size):
        kept.append(pick := np.where(distances > 0, urgency + distances, -1.0).argmax(axis=1))
        distances = np.minimum(distances, np.abs(places - places[rows, pick, None]).max(axis=2))
    return pool[rows[:, None], np.transpose(kept)]
