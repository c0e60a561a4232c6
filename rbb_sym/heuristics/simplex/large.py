"""A large relaxation's programmes go to HiGHS, whose pivots cost far less than a pass over the rows."""

from functools import partial

import numpy as np

from rbb_sym.heuristics.simplex.dual import (
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
    Programme,
    make_programme,
)
from rbb_sym.intervals.native.relaxation import Relaxation
from rbb_sym.kernels.callbacks import Callback

_LARGE = 2500  # columns and linear rows; below this, the call of HiGHS costs more than it saves
_MORE_PIVOTS = 5  # of HiGHS, for one of the kernel's own
# In the kernel's units of work: a call; each row, column and entry in it; a pivot, and its part for each row.
_CALL_WORK, _SIZE_WORK, _PIVOT_WORK, _ROW_WORK = 500_000, 300, 8000, 4


def programme_for(relaxation: Relaxation) -> tuple[Programme, Callback | None]:
    """Room for `building.solve`, and what must be kept as long as that is used."""
    rows, columns = len(relaxation.upper_limit), len(relaxation.lower)
    if columns + len(relaxation.lower_limit) < _LARGE:
        return make_programme(rows, columns, len(relaxation.indices)), None
    lp = make_programme(0, 0, 0)._replace(vectors=np.zeros((1, rows)))
    lp.request["address"] = (callback := Callback(partial(_solve, relaxation, lp))).address
    return lp, callback


@np.errstate(all="ignore")
def _solve(relaxation: Relaxation, lp: Programme) -> None:
    from rbb_sym.heuristics.simplex.highs import LinearProgramme, minimise_by_highs

    request, n, lengths = lp.request[0], len(relaxation.lower), np.diff(relaxation.start)
    lower_limit = np.full(len(lengths), -np.inf)
    lower_limit[: len(relaxation.lower_limit)] = relaxation.lower_limit
    used = (lower_limit > -np.inf) | (relaxation.upper_limit < np.inf)
    entries, cost, kept = np.repeat(used, lengths), np.zeros(n), np.append(np.ones(n, bool), used)
    cost[request["objective"]] = request["sign"]
    matrix = (
        np.repeat(np.arange(used.sum()), lengths[used]),
        relaxation.indices[entries],
        relaxation.low[entries],
    )
    limits = lower_limit[used], relaxation.upper_limit[used]
    found = minimise_by_highs(
        LinearProgramme(*matrix, *limits, relaxation.lower, relaxation.upper, cost),
        relaxation.sides[kept],
        _MORE_PIVOTS * int(request["pivots"]),
    )
    lp.vectors[:] = relaxation.sides[n:] = 0.0
    request["work"] = _CALL_WORK + _SIZE_WORK * (kept.sum() + entries.sum())
    if found is None:
        relaxation.sides[:n] = -1.0
    else:
        request["ending"] = OPTIMAL if found.optimal else INFEASIBLE if found.infeasible else UNFINISHED
        request["work"] += found.pivots * (_PIVOT_WORK + _ROW_WORK * used.sum())
        lp.vectors[0, used], relaxation.sides[kept] = found.multipliers, found.sides
    point = relaxation.point if found is None or found.infeasible else found.point
    relaxation.point[:] = np.clip(np.nan_to_num(point), relaxation.lower, relaxation.upper)
