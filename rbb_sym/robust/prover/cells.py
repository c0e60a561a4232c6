"""Proving that a design's states exist at every realisation, and that they follow on from the nominal ones.

The deviations are cut into cells, in each of which Krawczyk's test finds exactly one solution. Where a cell
is cut, both sides are shown to hold the same solution at one point of the cut. Each is continuous and locally
unique, so they agree on the whole cut, and all the cells together hold one continuous branch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rbb_sym.array_table import ArrayTable
from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.arithmetic import NOWHERE
from rbb_sym.robust.prover.pieces import Piece, middle

_INFLATIONS, _INFLATION = 5, 1.25
_LEAST_RADIUS = 1e-13  # as a share of a state; it lies well above rounding
_CONTRACTING = 0.5  # a cell is cut until each step narrows its states by this factor, so that they converge
_ANY_INFLUENCE = 1e-2  # a deviation that does not move the states may still change their slopes


@dataclass
class Cells(ArrayTable):
    owner: Ints  # (k,) the design
    lower: Floats  # (k, columns)
    upper: Floats

    def halves(self, columns: Ints, cuts: Floats | None = None) -> Self:
        """Each box, cut across its own column: in the middle, or at its own value within that side."""
        first, second, rows = self.copy(), self.copy(), np.arange(len(self))
        low, high = self.lower[rows, columns], self.upper[rows, columns]
        cuts = middle(low, high) if cuts is None else np.clip(cuts, low, high)
        first.upper[rows, columns] = second.lower[rows, columns] = cuts
        return self.join([first, second])


class Cover(NamedTuple):
    cells: Cells  # of the designs whose states are proved to follow
    lost: Bools  # (designs,) the others
    realisations: Floats  # (designs, d) where their states went missing


def cover(piece: Piece, whole: Cells, most: int, stop: Callable[[], bool]) -> Cover:
    """`whole` has each design's box in order, with the nominal states. Each may try `most` cells."""
    s, d, count = piece.s, piece.d, len(whole)
    lost, realisations, spent = np.zeros(count, bool), np.zeros((count, len(d))), np.zeros(count, int)
    cells, leaves, cuts = whole.copy(), [whole[:0]], [whole[:0]]
    while len(cells):
        centres, converged = piece.settled(middle(cells.lower, cells.upper))
        spent += np.bincount(cells.owner, minlength=count)
        proved, influence = _enclose_states(piece, cells, centres, whole.lower[cells.owner][:, s])
        failed = ~proved & (~converged | (spent[cells.owner] > most) | stop())
        lost[cells.owner[failed]], realisations[cells.owner[failed]] = True, centres[failed][:, d]
        leaves.append(cells[proved])
        cells.lower[:, s] = cells.upper[:, s] = centres[:, s]
        again = ~proved & ~lost[cells.owner]
        cuts.append(Cells(cells.owner[again], centres[again], centres[again]))
        cells = cells[again].halves(d[influence[again].argmax(axis=1)])
    found, joints = Cells.join(leaves), Cells.join(cuts)
    for design in np.unique(joints.owner[~lost[joints.owner]]):
        lost[design] = not _agree(piece, found[found.owner == design], joints[joints.owner == design].lower)
    return Cover(found[~lost[found.owner]], lost, realisations)


def _enclose_states(piece: Piece, cells: Cells, centres: Floats, nominal: Floats) -> tuple[Bools, Floats]:
    """Widen each cell's states until they pass the test. Also how much each side is worth cutting."""
    s, d = piece.s, piece.d
    centre, widths = centres[:, s], cells.upper[:, d] - cells.lower[:, d]
    holds_nominal = ((cells.lower[:, d] <= 0) & (cells.upper[:, d] >= 0)).all(axis=1, keepdims=True)
    least = _INFLATION * np.abs(nominal - centre) * holds_nominal + _LEAST_RADIUS * np.abs(centre)
    moves = piece.linear(centres, centres).by_deviations.size * widths[:, None] / 2
    radius, rows = least + _INFLATION * moves.sum(axis=2), np.arange(len(cells))
    influence = np.nan_to_num(moves / radius[..., None]).max(axis=1) + _ANY_INFLUENCE * widths / piece.widths
    proved = np.zeros(len(cells), bool)
    for _ in range(_INFLATIONS):
        if not len(rows := rows[~proved[rows] & np.isfinite(radius[rows]).all(axis=1)]):
            break
        sides = np.ix_(rows, s)
        cells.lower[sides], cells.upper[sides] = (centre - radius)[rows], (centre + radius)[rows]
        low, high, linear = piece.krawczyk(cells.lower[rows], cells.upper[rows])
        inside = (cells.lower[sides] < low) & (high < cells.upper[sides])
        contracts = (linear.by_states.size @ radius[rows, :, None])[..., 0] <= _CONTRACTING * radius[rows]
        proved[rows] = (inside & contracts).all(axis=1)
        radius[rows] = least[rows] + _INFLATION * np.maximum(high - centre[rows], centre[rows] - low)
    return proved, influence


def _agree(piece: Piece, cells: Cells, joints: Floats) -> bool:
    """Whether, at each joint, the solution of one cell that holds it lies within all the others that do."""
    s, d = piece.s, piece.d

    def within(lower: Floats, upper: Floats, part: Ints) -> Any:
        return (
            (cells.lower[:, part] <= lower[:, None, part]) & (upper[:, None, part] <= cells.upper[:, part])
        ).all(axis=2)

    holds = within(joints, joints, d)
    first = cells[holds.argmax(axis=1)]
    first.lower[:, d] = first.upper[:, d] = joints[:, d]
    return bool((within(*piece.narrowed(first.lower, first.upper), s) >= holds).all())


def has_no_solution(piece: Piece, box: Cells, most: int) -> bool:
    """Whether it is proved in at `most` so many boxes that the equalities hold nowhere in this one."""
    widths, spent = (box.upper - box.lower)[0, piece.s], 0
    while 0 < len(box) <= most - spent and np.isfinite(widths).all():
        rows, decorations = piece.arithmetic.enclose(box.lower, box.upper)
        spent += len(box)
        box = box[~((rows.lower > 0) | (rows.upper < 0) | (decorations == NOWHERE))[:, 1:].any(axis=1)]
        box = box.halves(piece.s[np.nan_to_num((box.upper - box.lower)[:, piece.s] / widths).argmax(axis=1)])
    return not len(box)
