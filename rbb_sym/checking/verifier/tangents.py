"""Descent in a large model: one linear programme, on the tangents at a point. Nothing here is proved."""

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.checking.verifier.claims import Measure, rounded
from rbb_sym.checking.verifier.points import PointChecker

_INSIDE = 1e-8  # of a row's terms: how far inside the inequalities it aims, where they have room
_MOST_PIVOTS = 50_000


class Tangents:
    def __init__(self, checker: PointChecker, point: Floats, values: Floats, equal: Bools) -> None:
        """`values` are the rows at the point, and `equal` marks the equalities among the constraints."""
        self._checker, self.point, self._values, self._equal = checker, point, values, equal
        self._slopes = checker.arithmetic.jacobian(point, point) if np.isfinite(values).all() else None

    def descend(self, measure: Measure, within: Measure) -> Floats:
        """Where the measure is least, with `within` at most 0 and the discrete variables fixed."""
        from scipy import optimize, sparse

        point, equal, variables = self.point, self._equal, self._checker.variables
        if self._slopes is None:
            return point
        slopes, count = self._slopes.matrix(self._slopes.middle), len(self._values) - len(equal)
        sums = [*measure.rows, *within.rows]
        factors = np.reshape(
            [[rounded(row[i]) if i in row else 0.0 for i in range(count)] for row in sums], (-1, count)
        )
        levels = np.append(measure.roughly(self._values[None]), within.roughly(self._values[None]))
        rows = sparse.vstack([sparse.csr_array(factors) @ slopes[:count], slopes[count:]], format="csr")
        room = np.where(equal, 0.0, self._checker.tolerance)
        limits = rows @ point - np.append(levels, self._values[count:] - room)
        by_level = -1.0 * (np.arange(len(limits)) < len(measure.rows))
        matrix = sparse.hstack([rows, by_level[:, None]], format="csr")
        equal = np.append(np.zeros(len(sums), bool), equal)
        bounds = np.where(variables.discrete, point, [variables.lower, variables.upper]).T
        for margins in _INSIDE * (abs(rows) @ np.abs(point)), 0.0:
            found = optimize.linprog(
                np.append(np.zeros(len(point)), bool(measure.rows)),
                *(matrix[~equal], (limits - margins)[~equal], matrix[equal], limits[equal]),
                bounds=[*bounds, (None, None)],
                options={"maxiter": _MOST_PIVOTS, "primal_feasibility_tolerance": 1e-10},
            )
            if found.success:
                return variables.nearest(found.x[None, :-1])[0]
        return point
