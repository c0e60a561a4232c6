"""Odd cycle cuts, for products of binaries or of other columns in [0, 1].

For binaries, `d = x + y - 2 x y` is 1 if they differ and else 0. Around a cycle an even number differ. So if
an odd number of its edges are marked, a marked one agrees or another differs: `sum(marked: 1 - d) +
sum(others: d) >= 1`. That sum is linear in each column, so it holds between 0 and 1 too.
"""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.engines.lifted.reformulation.system import LiftedSystem, LinearRow
from rbb_sym.intervals.native.relaxation import PRODUCT

if TYPE_CHECKING:
    from rbb_sym.heuristics.simplex.odd_cycles import Cycle, PlainRow

_FEWEST_PRODUCTS, _MOST_PRODUCTS = 30, 3000  # with fewer, branching is quicker


def _is_odd_cycle(products: Ints, cycle: "Cycle") -> bool:
    degrees = Counter(j for edge, _ in cycle for j in products[edge, 1:].tolist())
    return sum(marked for _, marked in cycle) % 2 == 1 and not any(d % 2 for d in degrees.values())


def _row(products: Ints, cycle: "Cycle") -> "PlainRow":
    form = Counter[int]()
    for edge, marked in cycle:
        (w, x, y), sign = products[edge].tolist(), 1 if marked else -1
        form.update({w: -2 * sign, x: sign, y: sign})
    return {j: float(c) for j, c in form.items() if c}, -np.inf, sum(marked for _, marked in cycle) - 1.0


def cycle_cuts(system: LiftedSystem, box: Floats, stop: Callable[[], bool]) -> list[LinearRow]:
    """Rows that hold in the box (2, columns), and that hold up the least sum of the objectives there."""
    # Among products of products, the cuts gain less than they cost.
    plain = np.array([column.term < 0 for column in system.columns])
    unit = (plain & (box[0] >= 0) & (box[1] <= 1) & (box[0] < box[1])).tolist()
    pairs = {
        frozenset(term.columns[1:]): term.columns
        for term in system.terms
        if term.kind == PRODUCT and all(unit[j] for j in term.columns[1:]) and len(set(term.columns)) == 3
    }
    widths = np.diff(box[:, system.objectives], axis=0)[0]
    if not _FEWEST_PRODUCTS <= len(pairs) <= _MOST_PRODUCTS or not (0 < widths.sum() < np.inf):
        return []
    if 2 * len(pairs) < len(system.terms):  # the programme here would leave out too much
        return []
    from rbb_sym.heuristics.simplex.odd_cycles import binding_cycles  # it needs HiGHS, as most solves do not

    products, cost = np.array(list(pairs.values())), np.zeros(box.shape[1])
    cost[system.objectives] = 1 / np.where(widths > 0, widths, np.inf)
    rows = [({j: c[0] for j, c in form.items()}, low, high) for form, low, high in system.rows]
    cycles = binding_cycles(rows, box, cost, products, partial(_row, products), stop)
    return [
        LinearRow({j: (c, c) for j, c in form.items()}, low, high)
        for form, low, high in (_row(products, cycle) for cycle in cycles if _is_odd_cycle(products, cycle))
    ]
