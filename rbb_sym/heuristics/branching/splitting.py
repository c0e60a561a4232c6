"""Branching scores: the variable to split causes most of the slack in a box's bounds. This is advice only.

A score starts at the steps whose estimators are far apart, and flows down the tape to the variables.
"""

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.intervals.arithmetic import CONTINUOUS
from rbb_sym.intervals.interval import middle, size
from rbb_sym.intervals.native.estimators import substitute
from rbb_sym.intervals.native.linkage import table_of
from rbb_sym.intervals.native.passes import interval
from rbb_sym.intervals.operations import MATRIX, SELECT
from rbb_sym.intervals.rounding import INF
from rbb_sym.kernels.jit import compiled, inlined

# The estimators' slack carries a score of 1 in all. These are the other sources.
_OPEN_ROWS = 0.1  # shared by the rows that may be broken, for boxes whose estimators have no slack
_ROUGH_STEP = 1.0  # a pole, a jump or the edge of a domain
_BETWEEN_VALUES = 1.0  # a discrete variable that the linear programme puts between its ends
# A score counts less for a variable that is already narrow, so that no variable waits for ever.
_FAIRNESS = 0.35
_LEAST_SCORE = 1e-6  # every variable has this, so that widths decide where nothing scores
_UNSPLITTABLE = 1e-15  # a side this short, beside the size of its ends, holds only a few doubles
_HUGE = 1e100  # stands in for infinity, so that sums and products of scores stay finite
_TINY = 1e-300  # keeps a share from being 0 / 0


@inlined
def _width(node: Record) -> float:
    return 0.0 if node.fixed else min(node.high - node.low, _HUGE)


@compiled
def _slack(nodes: Records, node: Record) -> float:
    """How far apart a step's estimators are at the middle of its arguments, times its weight in the sum."""
    first, second = nodes[node.first], nodes[node.second]
    by_first, by_second = node.over_first - node.under_first, node.over_second - node.under_second
    gap = (
        node.over_offset
        - node.under_offset
        + by_first * middle(interval(first))
        + by_second * middle(interval(second))
    )
    return min(abs(node.adjoint_high * gap), _HUGE) if node.adjoint_high != 0 and not node.fixed else 0.0


@compiled
def _score_slack(nodes: Records, variables: int, share: float, deficit: float) -> float:
    """Spread a score over the steps by their slack in the sum of `adjoint * node`.

    Slack that is small beside the bound's `deficit` cannot be what keeps the box alive, and gets only
    part of the `share`. Gives that part.
    """
    substitute(nodes, len(nodes) - 1, variables)
    total = _TINY
    for k in range(variables, len(nodes)):
        total += _slack(nodes, nodes[k])
    for k in range(variables, len(nodes)):
        nodes[k].own_branching_score += share * _slack(nodes, nodes[k]) / (total + deficit)
    return total / (total + deficit)


@compiled
def assign_branching_scores(
    nodes: Records,
    rows: Records,
    variables: int,
    cuts: tuple[Ints, Floats, Floats],
    deficit: float,
    probe: Records,
) -> None:
    """Leave each variable's branching score in its node. `probe` holds the values at the LP's point.

    `cuts` are their origins, multipliers and scales, as in `Cuts`. Their weighted sum, which falls short of
    dropping the box by `deficit`, is scored first, and then the rows that this point breaks.
    """
    origins, multipliers, scales = cuts
    for k in range(len(nodes)):
        nodes[k].adjoint = nodes[k].branching_score = nodes[k].own_branching_score = 0.0
    for i, origin in enumerate(origins):
        nodes[rows[abs(origin) - 1].node].adjoint += multipliers[i] * (1 if origin > 0 else -1)
    explained = _score_slack(nodes, variables, 1.0, min(max(deficit, 0.0), _HUGE))
    for i, origin in enumerate(origins):
        row = rows[abs(origin) - 1]
        if probe[row.node].high > row.upper_limit if origin > 0 else probe[row.node].low < row.lower_limit:
            nodes[row.node].adjoint += (1 if origin > 0 else -1) / scales[i]
    _score_slack(nodes, variables, 1 - explained, 0.0)
    for row in rows:
        if row.open:
            nodes[row.node].branching_score += _OPEN_ROWS / len(rows)
    _pass_scores_down(nodes, variables)


@inlined
def _looseness(node: Record) -> float:
    """A number's width beside its size. A whole matrix or vector counts as 1."""
    if node.code == MATRIX and node.low == node.high:
        return 1.0 - node.fixed
    return _width(node) / (min(size(interval(node)), _HUGE) + _TINY)


@compiled
def _share_among_arguments(nodes: Records, node: Record, score: float) -> None:
    table, total = table_of(node), _TINY
    for a in range(1, table[0] + 1):
        total += _looseness(nodes[table[a]])
    for a in range(1, table[0] + 1):
        nodes[table[a]].branching_score += score * (_looseness(nodes[table[a]]) / total)


@compiled
def _pass_scores_down(nodes: Records, variables: int) -> None:
    """From the last step to the first, hand each step's score to its arguments."""
    for k in range(len(nodes) - 1, variables - 1, -1):
        node = nodes[k]
        if node.fixed:
            continue
        first, second = nodes[node.first], nodes[node.second]
        own = node.own_branching_score
        if node.needed and node.own_decoration != CONTINUOUS and (own > 0 or node.high - node.low == INF):
            own += _ROUGH_STEP
        if node.code == MATRIX:
            _share_among_arguments(nodes, node, own + node.branching_score)
            continue
        # A step's own slack is shared evenly. An inherited score follows the arguments' influence.
        even_first, even_second = 1.0 * (_width(first) > 0), 1.0 * (node.binary and _width(second) > 0)
        by_first = (abs(node.under_first) + abs(node.over_first)) * _width(first)
        by_second = (abs(node.under_second) + abs(node.over_second)) * _width(second)
        if node.code == SELECT and node.own_decoration != CONTINUOUS:
            nodes[node.condition].branching_score += own + node.branching_score
        if not 0 < by_first + by_second < INF:
            by_first, by_second = even_first, even_second
        if by_first + by_second > 0:
            inherited = node.branching_score / (by_first + by_second)
            own = own / max(even_first + even_second, 1.0)
            first.branching_score += inherited * by_first + own * even_first
            second.branching_score += inherited * by_second + own * even_second


@compiled
def highest_scoring(nodes: Records, lower: Floats, upper: Floats, point: Floats) -> int:
    """The variable to split, among those that can still be split."""
    choice, most = 0, -1.0
    for j in range(len(lower)):
        variable = nodes[j]
        width = upper[j] - lower[j]
        if width == INF:  # little can be bounded beside it
            score = (
                _HUGE
                * (variable.branching_score + _LEAST_SCORE)
                / max(min(abs(lower[j]), abs(upper[j]), _HUGE), 1.0) ** _FAIRNESS
            )
            score = _HUGE * _HUGE if lower[j] == -upper[j] else score
            if score > most:
                choice, most = j, score
        elif width > _UNSPLITTABLE * max(-lower[j], upper[j]) or (
            width > 0 and (variable.integer or variable.listed)
        ):
            score = variable.branching_score + _LEAST_SCORE
            if (variable.integer or variable.listed) and lower[j] < point[j] < upper[j]:
                score *= 1 + _BETWEEN_VALUES
            score *= (width / variable.extent) ** _FAIRNESS
            if score > most:
                choice, most = j, score
    return choice
