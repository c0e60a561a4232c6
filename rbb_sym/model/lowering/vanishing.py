"""The products with an exact zero that may be lowered to 0, though another factor is undefined somewhere.

A design is infeasible where any row is undefined. So if some row needs that factor anyway, dropping the
product lets no other design in. This is what keeps `transpose(B) @ diag(k) @ B` sparse on the tape.
"""

from collections.abc import Sequence

from rbb_sym.model.arrays.products import ZERO
from rbb_sym.model.arrays.zeros import facts, is_total
from rbb_sym.model.formula import CONNECTIVES, Fold, Formula, walk
from rbb_sym.model.statement import Statement


def vanishing(statement: Statement) -> set[Formula]:
    written = walk(statement.written.roots) if statement.written else []
    if not (statement.zeros or any(part is ZERO or part.operation == "matmul" for part in written)):
        return set()
    facts_of = facts(statement.zeros, statement.parts_of)
    products = {part for part in walk(statement.roots) if part.operation == "product" and facts_of(part).zero}

    def needs(formula: Formula) -> Sequence[Formula]:
        if formula in products or formula.operation in CONNECTIVES:
            return ()
        return statement.parts_of(formula)[: 1 if formula.operation == "if" else None]

    # An objective that counts at its nominal value need not be defined within the tolerances.
    objectives = statement.worst if statement.tolerances else statement.objectives
    needed: set[Formula] = set()
    visit = Fold(lambda formula, _: needed.add(formula), needs)
    for row in (*map(statement.objectives.get, objectives), *statement.constraints.values()):
        visit(row)
    is_covered = Fold(
        lambda formula, inner: formula in needed or (is_total(formula) and all(inner)),
        lambda formula: () if formula in needed else statement.parts_of(formula),
    )
    return {product for product in products if all(map(is_covered, product.arguments))}
