"""Better discrete designs, by changing whole blocks of variables at once.

Under tolerances few designs are feasible, and the neighbours of a good one seldom are. A *block* is a few
variables that make up one part of the formulas, as the parts of one stage of a filter do. Each block's values
are enumerated, those that leave the design nearly as good are kept, and two blocks' are tried in all pairs.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.tape.dependence import as_bits, inherit, members
from rbb_sym.tape.floats import FUNCTIONS
from rbb_sym.tape.signatures import MATRIX_OPERATIONS
from rbb_sym.tape.subtapes import below
from rbb_sym.tape.tape import Tape

_LARGEST_BLOCK, _MOST_BLOCKS = 5, 6
_ENUMERATED, _KEPT = 100_000, 400  # of a block's values
_LENIENCE = 0.7  # a row may miss by this share of what one step of a variable changes it by
_MOST_STEPS = 5_000  # of all the rows, each by itself

Columns = dict[int, Floats]  # the values of the variables that change


class Recombination:
    def __init__(self, tape: Tape, allowed: list[float]) -> None:
        """Of a tape with one objective. It has no `blocks` unless all its rows are small inequalities."""
        self._tape, self._limits, space = tape, allowed, tape.space
        self._steps = [below(tape.nodes, [row], range(len(tape.domains))) for row in tape.rows]
        free = as_bits(np.flatnonzero(space.discrete & (space.lower < space.upper)))
        supports = set(inherit(tape.nodes, [free & 1 << j for j in range(len(tape.domains))]))
        small = sorted(bits for bits in supports if 1 < bits.bit_count() <= _LARGEST_BLOCK)
        whole = [bits for bits in small[-100:] if not any(bits & other == bits != other for other in small)]
        is_plain = not any(tape.equalities) and not any(
            node.operation in MATRIX_OPERATIONS for node in tape.nodes
        )
        fits = is_plain and sum(map(len, self._steps)) <= _MOST_STEPS and len(whole) <= _MOST_BLOCKS
        self.blocks = list(map(members, whole)) if fits else []

    @np.errstate(all="ignore")
    def __call__(self, point: Floats, value: float, most: int, stop: Callable[[], bool]) -> Floats:
        """At most so many points that seem feasible and below the value, the best first."""
        limits, found = np.array([value, *self._limits]), [np.zeros((0, len(point)))]
        kept = [self._alternatives(point, block, limits) for block in self.blocks if not stop()]
        pairs = [(a, b) for a, b in itertools.combinations(kept, 2) if a.keys().isdisjoint(b)]
        for first, second in pairs or [(each, {}) for each in kept]:
            if stop():
                break
            grid = {j: column[:, None] for j, column in first.items()} | second
            found.append(_points(point, self._sifted(point, grid, limits, 0 * limits)[0]))
        points = np.unique(np.vstack(found), axis=0)
        values = self._row(0, point, dict(enumerate(points.T))) + np.zeros(len(points))
        order = np.argsort(values, kind="stable")
        return points[order[values[order] < value - 1e-9 * abs(value)][:most]]

    def _alternatives(self, point: Floats, block: list[int], limits: Floats) -> Columns:
        reach = int((_ENUMERATED ** (1 / len(block)) - 1) / 2)
        grid = dict(zip(block, np.ix_(*(self._near(j, point[j], reach) for j in block)), strict=True))
        beside = [{j: self._near(j, point[j], 1)} for j in block]
        changes = [
            np.median([np.ptp(self._row(row, point, each)) / 2 for each in beside])
            for row in range(len(limits))
        ]
        columns, misses = self._sifted(point, grid, limits, _LENIENCE * np.nan_to_num(changes))
        best = np.argsort(misses, kind="stable")[:_KEPT]
        return {j: np.append(point[j], column[best]) for j, column in columns.items()}

    def _near(self, j: int, value: float, reach: int) -> Floats:
        space, steps = self._tape.space, np.arange(-reach, reach + 1)
        if j not in space.listed:
            return np.unique(np.clip(value + steps, space.lower[j], space.upper[j]))
        return np.unique(space.listed[j].take(np.searchsorted(space.listed[j], value) + steps, mode="clip"))

    def _sifted(self, point: Floats, grid: Columns, limits: Floats, room: Floats) -> tuple[Columns, Floats]:
        """The grid's points that miss no limit by more than its room; and their misses, as shares of that."""
        shape = np.broadcast_shapes(*map(np.shape, grid.values()))
        misses = np.full(shape, -np.inf)
        # The objective sifts out most, and then do the latest scenarios.
        for row in (0, *range(len(limits) - 1, 0, -1)):
            excess = self._row(row, point, grid) - limits[row]
            passing: tuple[Ints, ...] = np.nonzero(np.broadcast_to(excess <= room[row], misses.shape))
            grid = {j: np.broadcast_to(column, misses.shape)[passing] for j, column in grid.items()}
            misses = np.fmax(misses, excess / room[row])[passing]
        return grid, misses

    def _row(self, row: int, point: Floats, columns: Mapping[int, Floats]) -> Any:
        """The columns broadcast, so each node is evaluated only along the variables that it uses."""
        values: dict[int, Any] = {**dict(enumerate(point)), **columns}
        for k in self._steps[row]:
            operation, arguments, value = self._tape.nodes[k]
            if operation == "curve":
                values[k] = np.array([value.xs, value.ys], float)
            else:
                values[k] = (
                    FUNCTIONS[operation](*map(values.get, arguments)) if value is None else np.float64(value)
                )
        return values[self._tape.rows[row]]


def _points(point: Floats, columns: Columns) -> Floats:
    points = np.tile(point, (len(next(iter(columns.values()))), 1))
    points[:, list(columns)] = np.transpose(list(columns.values()))
    return points
