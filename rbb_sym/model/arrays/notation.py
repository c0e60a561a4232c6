"""The operations that a formula has only until its arrays are expanded.

| operation | arguments |
|---|---|
| "list" | its items: `[a, b, c]` |
| "index" | an array, then for each axis a formula of whole numbers, a "slice" or "none" |
| "slice" | start, stop and step, each a formula or "none" |
| "matmul" | the two sides of `@` |
| "concatenate" | the arrays to join |
| those of `USAGES` | as there; "total" is the function `sum` |

A last argument may be an "axis", which holds its number. With one, or with a single argument, "min" and
"max" reduce. A "column" that is no argument of "cell" or "interp" is a vector.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from rbb_sym.model.formula import Formula


class CallForm(NamedTuple):
    forms: str  # for a message
    counts: tuple[int, ...] = (1,)  # of its arguments, without the axis
    has_axis: bool = True
    advice: str = ""  # for more arguments than that


USAGES = {
    "total": CallForm("sum(v) or sum(A, axis=0)", advice="For several values, write sum([a, b, c])."),
    "prod": CallForm("prod(v) or prod(A, axis=0)", advice="For several values, write prod([a, b, c])."),
    "mean": CallForm("mean(v) or mean(A, axis=0)", advice="For several values, write mean([a, b, c])."),
    "norm": CallForm("norm(v) or norm(A, axis=0)", advice="Other norms are sum(abs(v)) and max(abs(v))."),
    "cumsum": CallForm("cumsum(v) or cumsum(A, axis=0)"),
    "diff": CallForm("diff(v), diff(v, 2) or diff(A, axis=0)", (1, 2)),
    "roll": CallForm("roll(v, 1) or roll(A, 1, axis=0)", (2,)),
    "concatenate": CallForm("concatenate([u, v]) or concatenate([A, B], axis=1)"),
    "diag": CallForm("diag(v), or diag(v, 1) for the diagonal above", (1, 2), has_axis=False),
    "transpose": CallForm("transpose(A)", has_axis=False),
    "linsolve": CallForm("solve(K, f)", (2,), has_axis=False),
    "lowest": CallForm("eigmin(K) or eigmin(K, M)", (1, 2), has_axis=False),
}
# Scalar formulas have other operations of these names.
TYPED = {"total": "sum", "linsolve": "solve", "lowest": "eigmin"}
ARRAY_FUNCTIONS = {TYPED.get(operation, operation): operation for operation in USAGES}
EXTREMES = ("min", "max")
# The number of arguments; None stands for one or more.
ARRAY_ARITIES = dict.fromkeys((*USAGES, "list", "index")) | {"matmul": 2, "slice": 3, "axis": 1, "none": 0}


def has_arrays(roots: Sequence[Formula], parts: Sequence[Formula]) -> bool:
    """Whether there is any of these operations among all the parts of the roots, or a whole column."""
    used = {part.operation for part in parts}
    values = chain(roots, *map(operands, parts)) if "column" in used else ()
    return not used.isdisjoint(ARRAY_ARITIES) or any(value.operation == "column" for value in values)


def operands(formula: Formula) -> tuple[Formula, ...]:
    """Its arguments, without the data of a quantity, a cell or a curve."""
    return formula.arguments[: 1 if formula.operation in ("quantity", "cell", "interp") else None]
