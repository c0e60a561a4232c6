"""Large linear programmes, by HiGHS. Its points and multipliers only ever propose."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import highspy
import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints

_STATUS = highspy.HighsModelStatus
_BY_SIDE = np.array(
    [highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kUpper],
    object,
)
_OPTIONS = {
    "output_flag": False,
    "parallel": "off",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edges cost a solve for each row of a new basis
}
_SCALING_PASSES = 4
_FARTHEST = 1e9  # in scaled units; it stands in for a bound where the programme has no optimum
_PIVOTS = 2000  # between two looks at the clock
_MOST_PIVOTS = 20  # for each row and column
_MIP_TOLERANCE, _MIP_GAP = 1e-7, 1e-5
# Its search reports no pivots until it ends. Each round of cuts or node is taken to have so many, and more.
_CHECK_PIVOTS, _ROWS_A_PIVOT = 40, 20


class LinearProgramme(NamedTuple):
    """Minimise `cost . x` with `lower_limit <= A x <= upper_limit` in a box. A's entries are in row order."""

    rows: Ints
    columns: Ints
    values: Floats
    lower_limit: Floats
    upper_limit: Floats
    lower: Floats
    upper: Floats
    cost: Floats


class LinearSolution(NamedTuple):
    optimal: bool
    infeasible: bool  # the multipliers then show that
    point: Floats
    multipliers: Floats  # positive where a row is at its lower limit
    sides: Floats  # (columns + rows,) 0 where it is basic, else -1 at the lower end and 1 at the upper
    pivots: int


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.exp2(np.rint(np.median(np.log2(sizes))))) if len(sizes) else 1.0


def _scales(lp: LinearProgramme, whole: Bools | None) -> tuple[Floats, Floats]:
    """Powers of two for the rows and the columns, by which entries and limits are near 1 in any units."""
    used, m, n = lp.values != 0, len(lp.lower_limit), len(lp.lower)
    rows, columns, logs = lp.rows[used], lp.columns[used], np.log2(np.abs(lp.values[used]))
    in_row, in_column = (np.maximum(np.bincount(*each), 1) for each in ((rows, None, m), (columns, None, n)))
    by_column = np.zeros(n)
    for _ in range(_SCALING_PASSES):
        by_row = -np.bincount(rows, logs + by_column[columns], m) / in_row
        by_column = -np.bincount(columns, logs + by_row[rows], n) / in_column
    by_row, by_column = np.exp2(np.rint(by_row)), np.exp2(np.rint(by_column))
    limits = np.concatenate([lp.lower_limit * by_row, lp.upper_limit * by_row])
    ends = np.concatenate([lp.lower / by_column, lp.upper / by_column])
    # Limits that are 0 but for rounding must not set the size, and neither must generous bounds.
    size = np.clip(_typical(limits), 1e-6 * _typical(ends), _typical(ends))
    size = np.exp2(np.rint(np.log2(size if np.isfinite(ends[ends != 0]).any() else _typical(limits))))
    return by_row / size, by_column * size if whole is None else np.where(whole, 1.0, by_column * size)


class _Scaled:
    def __init__(self, lp: LinearProgramme, whole: Bools | None = None) -> None:
        self._by_row, self.by_column = by_row, by_column = _scales(lp, whole)
        self._by_cost = 1 / _typical(lp.cost * by_column)
        self.highs = cast(Any, highspy.Highs())  # its stubs lack half of its methods
        self.set(**_OPTIONS)
        self.box, m, n = np.array([lp.lower, lp.upper]) / by_column, len(by_row), len(by_column)
        self._limits = lp.lower_limit * by_row, lp.upper_limit * by_row
        self.highs.passModel(
            *(n, m, len(lp.values), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(lp.cost * by_column * self._by_cost, *self.box, *self._limits),
            np.searchsorted(lp.rows, np.arange(m)),
            lp.columns,
            lp.values * by_row[lp.rows] * by_column[lp.columns],
            np.zeros(n, np.int32) if whole is None else whole.astype(np.int32),
        )

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def run(self) -> tuple[Any, int]:
        self.highs.run()
        return self.highs.getModelStatus(), max(self.highs.getInfo().simplex_iteration_count, 0)

    def solution(self, status: Any, pivots: int) -> LinearSolution | None:
        found, infeasible = self.highs.getSolution(), status == _STATUS.kInfeasible
        if not (found.value_valid and found.dual_valid and self.highs.getInfo().basis_validity):
            return None
        values = np.array(found.col_value + found.row_value)
        lower, upper = (np.concatenate(ends) for ends in zip(self.box, self._limits, strict=True))
        sides, n = np.where(upper - values < values - lower, 1.0, -1.0), len(self.by_column)
        basic = self.highs.getBasicVariables()[1]
        sides[np.where(basic < 0, n - 1 - basic, basic)] = 0.0
        has_ray = infeasible and self.highs.getDualRayExist()[1]
        y = self.highs.getDualRay()[2] if has_ray else np.array(found.row_dual) / self._by_cost
        point = values[:n] * self.by_column
        return LinearSolution(status == _STATUS.kOptimal, has_ray, point, y * self._by_row, sides, pivots)


def minimise_by_highs(
    lp: LinearProgramme,
    sides: Floats | None = None,
    pivots: int | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> LinearSolution | None:
    """From the basis in `sides`, for at most so many pivots. None if HiGHS fails."""
    scaled, n = _Scaled(lp), len(lp.lower)
    most = _MOST_PIVOTS * (n + len(lp.lower_limit)) if pivots is None else pivots
    scaled.set(presolve="off", simplex_iteration_limit=min(most, _PIVOTS))
    if sides is not None:
        basis, statuses = highspy.HighsBasis(), _BY_SIDE[sides.astype(int) + 1].tolist()
        basis.col_status, basis.row_status = statuses[:n], statuses[n:]
        scaled.highs.setBasis(basis)
    done, is_boxed = 0, False
    while True:
        status, more = scaled.run()
        done += max(more, 1)
        if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible) and not is_boxed:
            scaled.box, is_boxed = np.nan_to_num(scaled.box, posinf=_FARTHEST, neginf=-_FARTHEST), True
            scaled.highs.changeColsBounds(n, np.arange(n), *scaled.box)
        elif status != _STATUS.kIterationLimit or done >= most or stop():
            return scaled.solution(status, done)


def search_whole_points(
    lp: LinearProgramme, whole: Bools, take: Callable[[Floats], None], ends: Callable[[int], bool]
) -> int:
    """HiGHS's branch and bound, with whole numbers in these columns. Gives the number of its pivots.

    `take` gets each better point. `ends` is asked now and then, with an estimate of the pivots so far.
    """
    scaled, checks = _Scaled(lp, whole), itertools.count()
    pace = _CHECK_PIVOTS + len(lp.lower_limit) // _ROWS_A_PIVOT
    scaled.set(mip_rel_gap=_MIP_GAP, mip_abs_gap=0.0, mip_feasibility_tolerance=_MIP_TOLERANCE)
    scaled.highs.cbMipImprovingSolution.subscribe(
        lambda event: take(event.data_out.mip_solution * scaled.by_column)
    )
    scaled.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(ends(next(checks) * pace)))
    pivots = scaled.run()[1]
    if (last := scaled.highs.getSolution()).value_valid:  # its presolve may have found this one
        take(last.col_value * scaled.by_column)
    return pivots
