"""Building the LP for the simplex method, scaled and without idle parts. No claim rests on it."""

from rbb_sym.arrays import Floats
from rbb_sym.heuristics.simplex.dual import FEASIBLE, INFEASIBLE, UNFINISHED, Programme, minimise
from rbb_sym.intervals.native.relaxation import Relaxation
from rbb_sym.intervals.rounding import INF
from rbb_sym.intervals.vectors import assign, local_scale
from rbb_sym.kernels.callbacks import call_back
from rbb_sym.kernels.jit import compiled

_FARTHEST = 1e6  # in a column's `local_scale`; it stands in for a bound that is farther, or infinite
_FIXED = 1e-13  # a column this narrow, as a share of its value, is a number
_TINY = 1e-13  # an entry this small beside its row's largest
_NOISE = 1e-17  # a multiplier this small would only bring its row's unbounded columns into the bound


@compiled
def _transpose(lp: Programme, n: int, m: int) -> None:
    rows, columns = lp.rows, lp.columns
    for j in range(n + 2):
        columns.start[j] = 0
    for e in range(rows.start[m]):
        columns.start[rows.indices[e] + 2] += 1
    for j in range(n):
        columns.start[j + 2] += columns.start[j + 1]
    for i in range(m):
        for e in range(rows.start[i], rows.start[i + 1]):
            place = columns.start[rows.indices[e] + 1]
            columns.indices[place], columns.value[place] = i, rows.value[e]
            columns.start[rows.indices[e] + 1] += 1


@compiled
def _build(relaxation: Relaxation, lp: Programme, objective: int) -> tuple[int, int, int]:
    """Gives the numbers of columns and of rows, and the objective's place."""
    lower, upper, point, sides = relaxation.lower, relaxation.upper, relaxation.point, relaxation.sides
    variables, rows, places, n, m = lp.variables, lp.rows, lp.factors.scratch[0], 0, 0
    for j in range(len(lower)):
        at = point[j] if abs(point[j]) < INF else 0.0
        point[j] = at = min(max(at, lower[j]), upper[j])
        width, places[j] = upper[j] - lower[j], -1
        fixed = width <= _FIXED * abs(at)
        if not fixed or sides[j] == 0 or j == objective:
            variable, places[j] = variables[n], n
            # A basic column that has just been fixed stays, so that the basis does.
            scale = 1e-3 * relaxation.columns[j].extent if fixed else width
            scale = local_scale(scale, at) if scale > 0 else 1.0
            variable.origin, variable.scale, variable.shift, lp.sides[n] = j, scale, at, sides[j]
            variable.lower = max((lower[j] - at) / scale, -_FARTHEST)
            variable.upper = min((upper[j] - at) / scale, _FARTHEST)
            n += 1
    count = 0
    for i in range(len(relaxation.upper_limit)):
        lower_limit = relaxation.lower_limit[i] if i < len(relaxation.lower_limit) else -INF
        upper_limit = relaxation.upper_limit[i]
        side, sides[len(lower) + i] = sides[len(lower) + i], 0.0
        if lower_limit == -INF and upper_limit == INF:
            continue
        value = least = most = largest = 0.0
        for e in range(relaxation.start[i], relaxation.start[i + 1]):
            j = relaxation.indices[e]
            value += relaxation.low[e] * point[j]
            if places[j] >= 0:
                largest = max(largest, abs(relaxation.low[e]) * variables[places[j]].scale)
        if not 0 < largest < INF:
            continue
        for e in range(relaxation.start[i], relaxation.start[i + 1]):
            place = places[relaxation.indices[e]]
            if place >= 0:
                variable = variables[place]
                entry = relaxation.low[e] * variable.scale / largest
                if abs(entry) > _TINY:
                    rows.indices[count], rows.value[count], count = place, entry, count + 1
                    least += min(entry * variable.lower, entry * variable.upper)
                    most += max(entry * variable.lower, entry * variable.upper)
        lower_limit, upper_limit = (lower_limit - value) / largest, (upper_limit - value) / largest
        if side == 0 and lower_limit <= least + FEASIBLE and most - FEASIBLE <= upper_limit:
            count = rows.start[m]
            continue
        slack = variables[n + m]  # it is minus the row; an open side is closed where the row cannot reach
        slack.lower = -min(upper_limit, max(most, lower_limit) + 1)
        slack.upper = -max(lower_limit, min(least, upper_limit) - 1)
        slack.origin, slack.scale, lp.sides[n + m] = i, largest, side
        m += 1
        rows.start[m] = count
    _transpose(lp, n, m)
    return n, m, places[objective]


@compiled
def solve(
    relaxation: Relaxation, lp: Programme, objective: int, sign: float, pivots: int, y: Floats
) -> tuple[int, int]:
    """Minimise `sign` times a column. Sets the basis, the point and the rows' multipliers y.

    Gives how it ended, and the work done.
    """
    request = lp.request[0]
    if request.address:
        request.objective, request.sign, request.pivots, request.ending = objective, sign, pivots, UNFINISHED
        call_back(request.address)
        assign(y, 1.0, lp.vectors[0])
        return request.ending, request.work
    n, m, place = _build(relaxation, lp, objective)
    ending, work = minimise(lp, n, m, place, sign, pivots)
    for i in range(len(y)):
        y[i] = 0.0
    for v in range(n + m):
        variable = lp.variables[v]
        j = variable.origin
        if v >= n:
            relaxation.sides[len(relaxation.lower) + j] = lp.sides[v]
            if abs(lp.vectors[0, v - n]) > _NOISE:
                y[j] = lp.vectors[0, v - n] * lp.variables[place].scale / variable.scale
            continue
        relaxation.sides[j] = lp.sides[v]
        if ending != INFEASIBLE and abs(variable.value) < INF:
            value = variable.shift + variable.scale * variable.value
            relaxation.point[j] = min(max(value, relaxation.lower[j]), relaxation.upper[j])
    return ending, work + 4 * lp.rows.start[m] + len(relaxation.indices) + 4 * (
        len(y) + len(relaxation.lower)
    )
