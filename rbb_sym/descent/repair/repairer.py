"""Moving a point a hair inside the inequalities that have room, and exactly onto those that have none.

The linearised rows, each with a margin, are met in the sense of least squares. Rows that still lack their
margin then press against each other: they are *pinned*.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.descent.repair.lattice import onto_rows
from rbb_sym.intervals.arithmetic import DEFINED, Arithmetic
from rbb_sym.intervals.tape import Space, Tape

# Distances are in the variables' sizes, and rows are scaled to slopes of 1 in those.
_MARGIN = 2e-13
_NEAR = 1e-4  # a point that is farther out needs a polish
_SMALLEST = 1e-3  # a variable's least size, as a share of its side, or of 1 if that is wider
_ROUNDINGS = 4  # a margin is at least so many times the width of the row's enclosure
_PINNED = 0.02  # of its margin
_DAMPING = 1e-10
_PASSES, _ITERATIONS = 5, 25
_MOST_SLOPES = 4_000_000
_MOST_DENSE = 250  # variables; fewer are not worth importing SciPy for


def _damped_solution(matrix: Any, right: Floats) -> Any:
    if isinstance(matrix, np.ndarray):
        return np.linalg.solve(matrix + _DAMPING * np.eye(len(right)), right)
    from scipy.sparse import eye_array, linalg

    return linalg.spsolve((matrix + _DAMPING * eye_array(len(right))).tocsc(), right)


def _least_excess(rows: Any, excess: Floats, balanced: Bools) -> tuple[Floats, Floats]:
    """A short move that lowers the squares of `excess + rows @ move`, and what is left of that.

    A negative excess counts only in a `balanced` row.
    """

    def counted(values: Floats) -> Floats:
        return np.where(balanced, values, np.maximum(values, 0.0))

    if rows.shape[1] > _MOST_DENSE and np.count_nonzero(rows) < rows.size / 10:
        from scipy.sparse import csr_array

        rows = csr_array(rows)
    move, left = np.zeros(rows.shape[1]), counted(excess)
    for _ in range(_ITERATIONS):
        if np.abs(left).max(initial=0.0) < _PINNED * _MARGIN / 4:
            break
        active = balanced | (excess > -_PINNED * _MARGIN)
        part, step = rows[np.flatnonzero(active)], np.zeros(len(move))
        part = part[:, used := np.flatnonzero(abs(part).sum(axis=0))]
        step[used] = _damped_solution(part.T @ part, -part.T @ left[active])
        shares, change = 0.5 ** np.arange(12)[:, None], rows @ step
        squares = (counted(excess + shares * change) ** 2).sum(axis=1)
        if not squares.min() < (1 - 1e-6) * left @ left:
            break
        share = shares[squares.argmin()]
        move, excess = move + share * step, excess + share * change
        left = counted(excess)
    return move, left


@dataclass(frozen=True)
class Repairer:
    tape: Tape
    arithmetic: Arithmetic
    space: Space
    leeways: Floats  # (p,)

    def __call__(self, point: Floats) -> Floats:
        """A point close by, or this one if it is too far from feasible."""
        tape, space, m, p = self.tape, self.space, len(self.tape.objectives), len(self.leeways)
        free, equal = ~space.discrete & (space.lower < space.upper), np.array(tape.equalities, bool)
        if not (free.any() and 0 < p * len(point) <= _MOST_SLOPES):
            return point
        sizes, slopes = np.maximum(np.abs(point), _SMALLEST * np.minimum(space.extent, 1.0)), None
        for attempt in range(_PASSES):
            values, grades = self.arithmetic.enclose(point[None], point[None])
            low, high = values.lower[0, m:], values.upper[0, m:]
            beyond = np.where(equal, np.maximum(high, -low), high) - self.leeways
            if (grades > DEFINED).any() or (beyond <= 0).all() or not np.isfinite(beyond).all():
                break
            if slopes is None:
                found = self.arithmetic.slopes(point[None], point[None]).upper[0, m:]
                slopes = np.where(np.isfinite(found), found, 0.0) * sizes
            norms = np.linalg.norm(slopes * free, axis=1)
            stuck = (norms == 0) & (beyond > high - low)
            if stuck.any() or (beyond > _NEAR * np.maximum(norms, np.abs(slopes).max(axis=1))).any():
                break
            # Equalities are first met, and from then on only kept within their tolerance.
            balanced = equal & ((attempt == 0) | (attempt < _PASSES - 2 and (beyond[equal] > 0).any()))
            margins = np.where(
                equal, self.leeways / 2, np.maximum(_MARGIN * norms, _ROUNDINGS * (high - low))
            )
            caps = np.where(balanced, 0.0, self.leeways - margins)
            upper, lower = np.flatnonzero(norms > 0), np.flatnonzero((norms > 0) & equal & ~balanced)
            rows, columns = np.concatenate([upper, lower]), np.flatnonzero(free)
            signs = np.concatenate([np.ones(len(upper)), -np.ones(len(lower))]) / norms[rows]
            excess = (low / 2 + high / 2)[rows] * signs - (caps / norms)[rows]
            ends = np.array([space.lower - point, point - space.upper])[:, free] / sizes[free]
            matrix = np.vstack(
                [slopes[rows][:, free] * signs[:, None], -np.eye(len(columns)), np.eye(len(columns))]
            )
            excess, both = np.append(excess, ends), np.append(balanced[rows], np.zeros(ends.size, bool))
            close = both | (excess > -_NEAR)
            left = np.zeros(len(excess))
            move, left[close] = _least_excess(matrix[close], excess[close], both[close])
            point = point.copy()
            point[free] += move * sizes[free]
            point = space.snap(point)
            pressed = left > _PINNED * _MARGIN
            pinned = rows[pressed[: len(rows)] & ~equal[rows]]
            if len(pinned) and not balanced.any():
                for side, bound in zip(
                    pressed[len(rows) :].reshape(2, -1), (space.lower, space.upper), strict=True
                ):
                    point[columns[side]], free[columns[side]] = bound[columns[side]], False
                moving = np.flatnonzero(free & slopes[pinned].any(axis=0))
                nodes = [tape.constraints[i] for i in pinned]
                point = space.snap(
                    onto_rows(tape, nodes, point, dict(zip(moving.tolist(), sizes[moving], strict=True)))
                )
                free[moving] = False
        return point
