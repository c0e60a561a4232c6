"""`A @ B`, in which exact zeros cost nothing.

`0 * x` is undefined where `x` is, as in NumPy. So an entry that drops such a product gains a guard: the sum
of `0 * x` over its row or its column, which all their entries share. The lowering removes the guards of
whatever the model needs anyway.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rbb_sym.faults import Fault
from rbb_sym.model.arrays.operations import broadcast_shape
from rbb_sym.model.arrays.shapes import Elements, checked, described, filled
from rbb_sym.model.arrays.zeros import facts
from rbb_sym.model.formula import Fold, Formula, apply, number
from rbb_sym.model.limits import MAX_OPERATIONS

ZERO = number(0)


def matmul(left: Elements, right: Elements, facts_of: Fold | None = None) -> Elements:
    """`facts_of`, from `zeros.facts`, knows more zeros than the typed ones."""
    if not left.ndim or not right.ndim:
        cause = f"@ is given {described(left.shape)} and {described(right.shape)}"
        raise Fault(cause, "Multiply by a single value with *.")
    rows, columns = left[None] if left.ndim == 1 else left, right[:, None] if right.ndim == 1 else right
    if rows.shape[-1] != columns.shape[-2]:
        raise Fault(
            f"the shapes {left.shape} and {right.shape} do not match in @",
            f"The left has rows of {rows.shape[-1]}, and the right has columns of {columns.shape[-2]}. "
            "Is a transpose missing?",
        )
    batch = broadcast_shape([rows.shape[:-2], columns.shape[:-2]])
    shape = checked((*batch, *left.shape[-2:-1], *right.shape[-1:] * (right.ndim > 1)))
    facts_of = facts_of or facts()
    sides = _Lines(rows, facts_of), _Lines(np.swapaxes(columns, -1, -2), facts_of)
    count = int(np.einsum("...k,...k->...", *(side.nonzero.sum(axis=-2) for side in sides)).sum())
    if count > MAX_OPERATIONS:
        raise Fault(
            f"this @ of the shapes {left.shape} and {right.shape} takes {count:,} products, "
            f"over the limit of {MAX_OPERATIONS:,} operations",
            "Multiply by a vector first, as in A @ (B @ v), or solve the model in parts.",
        )
    firsts, seconds = (np.broadcast_to(side.lines, (*batch, side.lines.shape[-1])) for side in sides)
    is_matrix = min(left.ndim, right.ndim) > 1
    pairs = ((a, b) for index in np.ndindex(batch) for a in firsts[index] for b in seconds[index])
    entries = _Entries(keeps_dimension=not is_matrix)
    return filled((entries.of(row, column) for row, column in pairs), shape)


class _Line:
    """A row of the left side, or a column of the right."""

    def __init__(self, items: list[Formula], facts_of: Fold) -> None:
        known = [facts_of(item) for item in items]
        self.items = items
        self.nonzero = {k for k, each in enumerate(known) if not each.zero}
        self.partial = {k for k, each in enumerate(known) if not each.total}
        terms = dict.fromkeys(items[k] for k in sorted(self.partial))
        self.guard = _sum([apply("product", ZERO, term) for term in terms])


class _Lines:
    def __init__(self, array: Elements, facts_of: Fold) -> None:
        lines = [_Line(items, facts_of) for items in array.reshape(-1, array.shape[-1]).tolist()]
        self.lines = filled(lines, array.shape[:-1])
        nonzero = np.zeros((len(lines), array.shape[-1]), bool)
        for mask, line in zip(nonzero, lines, strict=True):
            mask[list(line.nonzero)] = True
        self.nonzero = nonzero.reshape(array.shape)


class _Entries:
    def __init__(self, keeps_dimension: bool) -> None:
        self._keeps_dimension = keeps_dimension
        self._guards = cache(_sum)

    def of(self, row: _Line, column: _Line) -> Formula:
        kept = row.nonzero & column.nonzero
        if not kept and self._keeps_dimension:
            # A typed 0 fits any dimension, but a parameter that is 0 has one, and so has its product.
            pairs = enumerate(zip(row.items, column.items, strict=True))
            kept = {next((k for k, pair in pairs if not any(map(_is_typed_zero, pair))), 0)}
        products = [apply("product", row.items[k], column.items[k]) for k in sorted(kept)]
        guards = tuple(line.guard for line in (row, column) if not line.partial <= kept)
        return _sum([*products, *guards]) if products else self._guards(guards)


def _is_typed_zero(formula: Formula) -> bool:
    return formula.operation == "number" and not formula.value


def _sum(terms: Sequence[Formula]) -> Formula:
    return apply("sum", *terms) if len(terms) > 1 else terms[0] if terms else ZERO
