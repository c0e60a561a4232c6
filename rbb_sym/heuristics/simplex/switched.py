"""A small linear programme whose rows are switched on and off between solves. Its answers only propose."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbb_sym.arrays import Floats

FAR = 1e5  # every column is held within this of 0
_NOISE = 1e-9  # of the largest multiplier


class SwitchedRows:
    def __init__(self, columns: int) -> None:
        import highspy  # most solves never need it

        self._optimal = highspy.HighsModelStatus.kOptimal
        self._highs: Any = highspy.Highs()  # its stubs lack some methods
        self._matrix, self._limits = np.zeros((0, columns)), np.zeros(0)
        for name, value in ("output_flag", False), ("parallel", "off"), ("presolve", "off"):
            self._highs.setOptionValue(name, value)
        self._highs.addVars(columns, np.full(columns, -FAR), np.full(columns, FAR))
        self._present = np.zeros(0)  # the limits that HiGHS has; inf where a row is off
        self._new: list[tuple[dict[int, float], float]] = []

    def add(self, entries: dict[int, float], limit: float) -> None:
        """The row `entries . x <= limit`."""
        self._new.append((entries, limit))

    def _take_new(self) -> None:
        rows = np.zeros((len(self._new), self._matrix.shape[1]))
        for row, (entries, _) in zip(rows, self._new, strict=True):
            row[list(entries)] = list(entries.values())
            self._highs.addRow(-np.inf, np.inf, len(entries), list(entries), list(entries.values()))
        self._present = np.append(self._present, np.full(len(rows), np.inf))
        self._matrix = np.vstack([self._matrix, rows])
        self._limits, self._new = np.append(self._limits, [limit for _, limit in self._new]), []

    def excesses(self, point: Floats) -> Floats:
        return self._matrix @ point - self._limits

    def maximise(self, column: int, sign: int, rows: Sequence[int]) -> tuple[Floats | None, Floats]:
        """`sign` times a column, under these rows. Gives the point, if there is one, and multipliers >= 0."""
        if self._new:
            self._take_new()
        highs, (m, n) = self._highs, self._matrix.shape
        limits, cost = np.full(m, np.inf), np.zeros(n)
        limits[list(rows)], cost[column] = self._limits[list(rows)], -sign
        for i in np.flatnonzero(limits != self._present).tolist():
            highs.changeRowBounds(i, -np.inf, limits[i])
        self._present = limits
        highs.changeColsCost(n, np.arange(n), cost)
        highs.run()
        if highs.getModelStatus() == self._optimal:
            solution = highs.getSolution()
            point, y = np.array(solution.col_value), np.abs(solution.row_dual)
        else:
            point, y = None, np.abs(np.nan_to_num(highs.getDualRay()[2]))
        return point, np.where(y > _NOISE * y.max(initial=0.0), y, 0.0)
