"""Proving that designs are robustly feasible, in any arithmetic."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.centred import CentringArithmetic
from rbb_sym.intervals.exact.precise import round_outward
from rbb_sym.robust.prover.cells import Cells, Cover, cover, has_no_solution
from rbb_sym.robust.prover.edges import Edges, has_edges
from rbb_sym.robust.prover.gathering import Gathered, gatherings
from rbb_sym.robust.prover.peaks import Climb, Effort, Peaks
from rbb_sym.robust.prover.pieces import Piece
from rbb_sym.robust.variation import Check, CheckKind, Variation
from rbb_sym.tape.tape import Tape

# A peak at a corner takes a box or two, and one inside about a hundred. The rest is for a ridge,
# or for a formula in which much cancels.
USUAL = Effort(deciding=8000, locating=300, persisting=80_000, refining=100_000)

_CELL_BOXES = 12  # a cell of the states takes as long as about so many boxes
_EXCLUDING = 4  # showing that the states are missing gets one part in so many of the effort
_ON_A_RIDGE = 1500  # boxes to find a point on one, once its height is known
_AT_AN_EDGE = Effort(deciding=200)
_MOST_REWRITTEN = 256  # formulas that are kept compiled


def never() -> bool:
    return False


class Prover:
    def __init__(self, variation: Variation, arithmetic: Callable[[Tape], CentringArithmetic]) -> None:
        self.variation, self._arithmetic = variation, arithmetic
        self._pieces: dict[tuple[int, int], Piece] = {}
        self._gathered: dict[Piece, Gathered | None] = {}
        self._rewritten: dict[object, Piece] = {}

    def piece(self, node: int, sign: int = 1) -> Piece:
        if (node, sign) not in self._pieces:
            self._pieces[node, sign] = Piece(self.variation, node, sign, self._arithmetic)
        return self._pieces[node, sign]

    def rewritten(self, piece: Piece, tape: Tape) -> Piece:
        key = piece, tape.nodes, tape.objectives
        if (found := self._rewritten.get(key)) is None:
            if len(self._rewritten) >= _MOST_REWRITTEN:
                self._rewritten.clear()
            found = self._rewritten[key] = piece.rewritten(tape, self._arithmetic(tape))
        return found

    def gathered(self, piece: Piece) -> Gathered | None:
        if piece not in self._gathered:
            found = gatherings(piece)
            self._gathered[piece] = Gathered(piece, found, self._arithmetic) if found else None
        return self._gathered[piece]

    @np.errstate(all="ignore")
    def followed(self, points: Floats, realisations: Floats) -> Floats:
        """(k, n + q) the designs at these realisations, with rounded states."""
        whole = np.hstack([points, np.broadcast_to(realisations, (len(points), self.variation.q))])
        for state in self.variation.states[:1]:
            piece = self.piece(state)
            whole[:, piece.columns] = piece.settled(whole[:, piece.columns])[0]
        return whole

    @np.errstate(all="ignore")
    def values(self, node: int, whole: Floats) -> Floats:
        """Rounded, at points from `followed`; NaN where undefined."""
        piece = self.piece(node)
        least, most, decorations = piece.enclose(whole[:, piece.columns], whole[:, piece.columns])
        return np.where(decorations <= DEFINED, least / 2 + most / 2, np.nan)


class Trial:
    """Some designs across their tolerances. What holds at the nominal values is for the caller to prove."""

    def __init__(
        self,
        prover: Prover,
        points: Floats,
        effort: Effort = USUAL,
        stop: Callable[[], bool] = never,
        numbers: Sequence[Sequence[Fraction]] | None = None,
    ) -> None:
        """`numbers` may give another reading of the points: exact numbers that round to them."""
        self.prover, self.variation, self.points = prover, prover.variation, points
        self._effort, self._stop, self._numbers = effort, stop, numbers
        sides = np.array([points, points])
        if numbers:
            sides = np.array([list(map(round_outward, each)) for each in numbers]).transpose(2, 0, 1)
        ends = np.broadcast_to(self.variation.ends[:, None], (2, len(points), self.variation.q))
        self._whole = Cells(np.arange(len(points)), *np.concatenate([sides, ends], axis=2))

    @cached_property
    def peaks(self) -> list[Peaks]:
        """One for each of the variation's checks."""
        return list(map(self._checked, self.variation.checks))

    @property
    def robustly_feasible(self) -> Bools:
        return np.all([np.ones(len(self.points), bool), *(each.holds for each in self.peaks)], axis=0)

    @property
    def broken(self) -> Bools:
        return np.any([np.zeros(len(self.points), bool), *(each.broken for each in self.peaks)], axis=0)

    def worsened(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds (k, m) on the objectives as they count, from those on their nominal values."""
        lower, upper = lower.copy(), upper.copy()
        for check, peaks in zip(self.variation.checks, self.peaks, strict=True):
            if check.kind is CheckKind.WORST:
                lower[:, check.owner] = np.maximum(lower[:, check.owner], peaks.lower)
                upper[:, check.owner] = np.maximum(upper[:, check.owner], peaks.upper)
        return lower, upper

    @np.errstate(all="ignore")
    def highest(
        self, node: int, sign: int = 1, upper_limit: float = np.inf, measuring: int = 0, nominal: bool = False
    ) -> Peaks:
        """The peaks of `sign * node`; if `nominal`, over the ranges alone."""
        piece = self.prover.piece(node, sign)
        cells = self._cells if len(piece.s) else self._whole
        if nominal:
            held = slice(self.variation.n, self.variation.n + self.variation.declared.tolerance_count)
            cells = cells[((cells.lower[:, held] <= 0) & (cells.upper[:, held] >= 0)).all(axis=1)]
            cells.lower[:, held] = cells.upper[:, held] = 0.0
        cells = Cells(cells.owner, cells.lower[:, piece.columns], cells.upper[:, piece.columns])
        # An objective's worst over a range may be an error, far smaller than the terms that cancel in it.
        refining = self._effort.refining * bool(measuring and self.variation.declared.ranges)
        effort = self._effort._replace(measuring=max(measuring, self._effort.measuring), refining=refining)

        def climb(piece: Piece, cells: Cells, effort: Effort) -> Peaks:
            peaks = Peaks.blank(len(self.points), self.variation.q)
            return Climb(piece, upper_limit, peaks, effort, self._numbers).run(cells, self._stop)

        if (gathered := self.prover.gathered(piece)) is None:
            return self._past_edges(piece, cells, upper_limit, effort, climb(piece, cells, effort))
        # Gathered, it bounds the peaks. Where they lie, and whether a limit is broken, the plain piece says.
        bounds = climb(gathered, gathered.cells(cells), effort)
        if np.isfinite(bounds.upper).all():
            effort = effort._replace(deciding=min(effort.deciding, _ON_A_RIDGE), persisting=0)
        peaks = climb(piece, cells[~bounds.holds[cells.owner] | bool(effort.measuring)], effort)
        peaks.holds, peaks.upper = peaks.holds | bounds.holds, np.minimum(peaks.upper, bounds.upper)
        return self._past_edges(piece, cells, upper_limit, effort, peaks)

    def _past_edges(
        self, piece: Piece, cells: Cells, upper_limit: float, effort: Effort, peaks: Peaks
    ) -> Peaks:
        """Decide the designs whose tolerances reach just to the end of a domain, or to a jump."""
        if len(piece.s) or not has_edges(piece.tape):
            return peaks
        for design in np.flatnonzero(~peaks.holds & ~peaks.broken).tolist():
            if self._stop():
                break
            if (found := self._without_edges(piece, cells, design, upper_limit, effort)) is not None:
                for name, values in vars(found).items():
                    getattr(peaks, name)[design] = values[0]
        return peaks

    def _without_edges(
        self, piece: Piece, cells: Cells, design: int, upper_limit: float, effort: Effort
    ) -> Peaks | None:
        box = Cells(np.zeros(1, int), cells.lower[[design]], cells.upper[[design]])
        numbers = self._numbers and [self._numbers[design]]

        def climb(tape: Tape, upper_limit: float, effort: Effort) -> Peaks:
            own, blank = self.prover.rewritten(piece, tape), Peaks.blank(1, self.variation.q)
            return Climb(own, upper_limit, blank, effort, numbers).run(box.copy(), self._stop)

        def interval(tape: Tape) -> tuple[float, float]:
            least, most, _ = self.prover.rewritten(piece, tape).enclose(box.lower, box.upper)
            return float(least[0]), float(most[0])

        edges = Edges(piece.tape, lambda tape: bool(climb(tape, 0.0, _AT_AN_EDGE).holds[0]), interval)
        return None if (tape := edges.removed(piece.d.tolist())) is None else climb(tape, upper_limit, effort)

    def _checked(self, check: Check) -> Peaks:
        if check.kind is CheckKind.BALANCE:
            return self._balanced()
        measuring = self._effort.deciding * (check.kind is CheckKind.WORST)
        return self.highest(check.node, 1, check.upper_limit, measuring, check.nominal)

    @property
    def _balance(self) -> Piece:
        return self.prover.piece(self.variation.states[0])

    @cached_property
    def _cover(self) -> Cover:
        whole, columns = self._whole, self._balance.columns
        with np.errstate(all="ignore"):
            own = Cells(whole.owner, whole.lower[:, columns], whole.upper[:, columns])
            return cover(self._balance, own, self._effort.deciding // _CELL_BOXES, self._stop)

    @cached_property
    def _cells(self) -> Cells:
        """Every formula starts from the same cells, so that all speak of the same solution."""
        own, columns = self._cover.cells, self._balance.columns
        cells = self._whole[own.owner]
        cells.lower[:, columns], cells.upper[:, columns] = own.lower, own.upper
        return cells

    @np.errstate(all="ignore")
    def _balanced(self) -> Peaks:
        (_, lost, realisations), piece = self._cover, self._balance
        peaks = Peaks.blank(len(lost), self.variation.q)
        peaks.holds = ~lost
        for design in np.flatnonzero(lost).tolist():
            peaks.realisation[design, piece.deviations], peaks.broken[design] = self._stateless(
                design, realisations[design]
            )
        peaks.undefined = peaks.broken
        return peaks

    def _stateless(self, design: int, start: Floats) -> tuple[Floats, bool]:
        """A realisation beyond that where the states went missing, and whether it is proved to have none."""
        variation, piece, whole = self.variation, self._balance, self._whole[[design]]
        box = Cells(whole.owner, whole.lower[:, piece.columns], whole.upper[:, piece.columns])
        bounds = np.array([variation.domains[state].doubles for state in variation.states])
        box.lower[0, piece.s], box.upper[0, piece.s] = bounds.T

        def has_none(realisation: Floats) -> bool:
            box.lower[0, piece.d] = box.upper[0, piece.d] = realisation
            return not self._stop() and has_no_solution(piece, box, self._effort.deciding // _EXCLUDING)

        ends = variation.ends[:, piece.deviations]
        corner = np.where(start > 0, ends[1], ends[0]) * (start != 0) + 0.0
        for j in np.flatnonzero(corner == 0):
            corner[j] = next(
                (end for end in ends[:, j] if has_none(np.where(np.arange(len(start)) == j, end, corner))),
                0.0,
            )
        proved = next(filter(has_none, (corner, start)), None)
        return (corner, False) if proved is None else (proved, True)
