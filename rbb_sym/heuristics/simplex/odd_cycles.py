"""Finding the odd cycles that a linear programme's point breaks, as shortest paths (Barahona and Mahjoub)."""

from collections.abc import Callable
from itertools import compress

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rbb_sym.arrays import Floats, Ints
from rbb_sym.heuristics.simplex.highs import LinearProgramme, minimise_by_highs

Cycle = tuple[tuple[int, bool], ...]  # edges, and whether each is marked
PlainRow = tuple[dict[int, float], float, float]  # its entries and its two limits

_BROKEN = 0.98  # a cycle must be shorter than 1 to be broken
_ROUNDS, _MOST_PIVOTS = 40, 6000
_TAILING_OFF = 0.003  # three rounds must add this share to what the cuts have gained
_NO_GAIN = 1e-6
_STEP = 1e-4  # added to each edge, so that the path with fewest edges wins


def _broken_cycles(edges: Ints, lengths: Floats) -> list[Cycle]:
    """Closed walks with an odd number of marks, shortest first. A marked edge is `1 - length` long.

    `edges` (k, 2) are distinct pairs. The graph is doubled, and a marked edge leads to the other copy.
    """
    ends = np.unique(edges, return_inverse=True)[1].reshape(-1, 2)
    n, (a, b), lengths = int(ends.max()) + 1, ends.T, np.clip(lengths, 0.0, 1.0)
    weights = np.concatenate([lengths, lengths, 1 - lengths, 1 - lengths]) + _STEP
    tails, heads = (np.concatenate(each).astype(np.int32) for each in ([a, a + n] * 2, [b, b + n, b + n, b]))
    graph = csr_array((weights, (tails, heads)), shape=(2 * n, 2 * n))
    distances, before = dijkstra(graph, False, np.arange(n), return_predecessors=True, limit=_BROKEN)
    places = {frozenset(pair): k for k, pair in enumerate(ends.tolist())}
    cycles: dict[Cycle, None] = {}
    for start in np.argsort(around := distances.diagonal(n), kind="stable")[
        : (around < _BROKEN).sum()
    ].tolist():
        node, walk = start + n, []
        while node != start:
            other = int(before[start, node])
            walk.append((places[frozenset((node % n, other % n))], (node < n) != (other < n)))
            node = other
        if len(dict(walk)) == len(walk):  # else a shorter cycle is part of it
            cycles[tuple(sorted(walk))] = None
    return list(cycles)


def _programme(rows: list[PlainRow], box: Floats, cost: Floats) -> LinearProgramme:
    owners = np.repeat(np.arange(len(rows)), [len(row[0]) for row in rows])
    columns, values = zip(*(entry for row in rows for entry in row[0].items()), strict=True)
    lower_limit, upper_limit = np.array([row[1:] for row in rows]).T
    return LinearProgramme(
        owners, np.array(columns), np.array(values), lower_limit, upper_limit, box[0], box[1], cost
    )


def binding_cycles(
    rows: list[PlainRow],
    box: Floats,
    cost: Floats,
    products: Ints,
    cut_of: Callable[[Cycle], PlainRow],
    stop: Callable[[], bool],
) -> list[Cycle]:
    """Those whose cuts hold up the least cost at last. `products` (k, 3) are `w = x y` in [0, 1]."""
    rows, cuts, sides, pivots = rows.copy(), list[tuple[Cycle, PlainRow]](), None, 0
    for w, x, y in products.tolist():  # McCormick's estimators
        rows += [({w: 1, x: -1}, -np.inf, 0), ({w: 1, y: -1}, -np.inf, 0), ({w: -1, x: 1, y: 1}, -np.inf, 1)]
    bounds, binding = list[float](), cuts
    while len(bounds) < _ROUNDS and pivots < _MOST_PIVOTS and not stop():
        programme = _programme(rows + [cut for _, cut in cuts], box, cost)
        if (
            not (found := minimise_by_highs(programme, sides, _MOST_PIVOTS - pivots, stop))
            or not found.optimal
        ):
            break
        bounds.append(float(cost @ found.point))
        others, own = np.split(found.sides, [len(cost) + len(rows)])
        binding, pivots = list(compress(cuts, own != 0)), pivots + found.pivots
        w, x, y = found.point[products.T]
        new = _broken_cycles(products[:, 1:], x + y - 2 * w)
        if not new or (
            len(bounds) > 3 and bounds[-1] - bounds[-4] <= _TAILING_OFF * (bounds[-1] - bounds[0])
        ):
            break
        cuts = binding + [(cycle, cut_of(cycle)) for cycle in new]
        sides = np.concatenate([others, own[own != 0], np.zeros(len(new))])
    return [cycle for cycle, _ in binding] if bounds and bounds[-1] > bounds[0] + _NO_GAIN else []
