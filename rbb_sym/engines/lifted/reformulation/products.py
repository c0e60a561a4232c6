"""Products of equalities and columns: the reformulation-linearisation technique (RLT).

If `sum(a_j x_j) = b`, then `sum(a_j (x_j z)) = b z` for any column z. That is linear in the products' own
columns, and McCormick's estimators, which take one product at a time, do not imply it.
"""

import math
from collections import Counter, defaultdict

from rbb_sym.engines.lifted.reformulation.system import (
    ZERO,
    BlockStep,
    Form,
    LiftedSystem,
    LinearRow,
    Term,
    add_to,
    negated,
    plus,
    times,
)
from rbb_sym.intervals.native.relaxation import BLOCK, PRODUCT, QUOTIENT

_SQUARE = (BlockStep("square", (0,)),)
# A row must tie at least so many products that there are, and may bring in so many more.
_FEWEST_TIED, _MOST_MISSING = 2, 3
_ROUNDS = 3  # the products of one round may complete other rows
_HUB = 200  # a column with more products may stand in every row, so these are only looked up
_GROWTH = 2.0  # the most new rows, for each product that the model has


class _Products:
    def __init__(self, system: LiftedSystem) -> None:
        self.system = system
        self.of = defaultdict[int, dict[int, int]](dict)  # `of[x][z]` is the column of their product
        for term in system.terms:
            if term.kind in (PRODUCT, QUOTIENT) or (term.kind == BLOCK and term.steps == _SQUARE):
                w, x, z = term.columns[0], term.columns[1], term.columns[-1]
                self.of[x][z] = self.of[z][x] = w

    def column(self, x: int, z: int) -> int:
        if z not in self.of[x]:
            system, columns = self.system, self.system.columns
            w = system.add_column(max(columns[x].rank, columns[z].rank))
            system.define(w, Term(BLOCK, (w, x), _SQUARE) if x == z else Term(PRODUCT, (w, x, z)))
            self.of[x][z] = self.of[z][x] = w
        return self.of[x][z]

    def multiply(self, row: LinearRow, z: int) -> bool:
        """The row is `lower_limit + e` with `0 <= e <= width`, so the product is `lower_limit z + e z`."""
        limit = row.lower_limit, row.lower_limit
        width = plus((row.upper_limit, row.upper_limit), negated(limit))[1]
        rest = times((0.0, width), self.system.columns[z].range)
        if not math.isfinite(rest[1] - rest[0]):
            return False
        form: Form = {z: negated(limit)}
        for x, coefficient in row.form.items():
            add_to(form, self.column(x, z), coefficient)
        self.system.require(form, ZERO, rest)
        return True


def multiply_equalities(system: LiftedSystem) -> None:
    """Each equality, by the columns whose products with its own are mostly there already."""
    products = _Products(system)
    room = _GROWTH * sum(map(len, products.of.values())) / 2
    rows = [row for row in system.rows if row.upper_limit - row.lower_limit < math.inf and len(row.form) > 1]
    done = set[tuple[int, int]]()
    for _ in range(_ROUNDS):
        found = []
        for i, row in enumerate(rows):
            partners = [products.of.get(x, {}) for x in row.form]
            hubs = [own for own in partners if len(own) > _HUB]
            for z, count in Counter(z for own in partners if len(own) <= _HUB for z in own).items():
                count += sum(z in hub for hub in hubs)
                missing = len(row.form) - count
                if missing <= _MOST_MISSING and count >= _FEWEST_TIED and (i, z) not in done:
                    found.append((missing, i, z))
        for _, i, z in sorted(found):
            done.add((i, z))
            if room > 0:
                room -= products.multiply(rows[i], z)
