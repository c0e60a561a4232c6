"""Turns a formula in the notation of `notation.py` into an array of scalar formulas."""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.arrays import operations
from rbb_sym.model.arrays.notation import EXTREMES, operands
from rbb_sym.model.arrays.over_ranges import may_range, not_over_a_range
from rbb_sym.model.arrays.products import matmul
from rbb_sym.model.arrays.shapes import Elements, described, filled
from rbb_sym.model.arrays.zeros import facts, typed_number
from rbb_sym.model.formula import RELATIONS, Fold, Formula, compared, with_arguments
from rbb_sym.model.limits import MAX_EXPANDED
from rbb_sym.model.syntax.printing import excerpt, quoting

if TYPE_CHECKING:
    from rbb_sym.model.statement import Statement

REARRANGING = ("list", "concatenate", "index", "transpose", "diag", "roll")
LONGEST_WHOLE = 64  # bits of an index, which chained products could double without end
WHOLE = "An index, an axis, a shift and an order are whole numbers, or parameters that are."


class Expansion:
    """For the formulas of one statement. Each definition must be among its own before it is used."""

    def __init__(
        self, statement: "Statement", zeros: Collection[str] = (), swept: Collection[str] = ()
    ) -> None:
        """`zeros` are parameters that are taken for exactly 0, and `swept` will be given other values."""
        self._statement, self._swept = statement, swept
        self._labels = {name: each.labels for name, each in statement.variables.items() if each.labels}
        self._facts = facts(zeros, statement.parts_of)
        self._value = Fold(self._constant, statement.parts_of)
        self._is_ranged = Fold(lambda f, parts: any(parts) or may_range(statement, f), statement.parts_of)
        self._leaves: dict[Any, Elements] = {}
        self._work, self.has_gaps = 0, False
        self.pinned: set[str] = set()  # the parameters that are indices, shifts and the like
        self.of = Fold(quoting(self._expanded), operands)

    def count(self, elements: int) -> None:
        self._work += elements
        if self._work > MAX_EXPANDED:
            cause = f"the model's arrays are over the limit of {MAX_EXPANDED:,} elements in all"
            raise Fault(cause, "Name repeated parts once, as definitions, or solve the model in parts.")

    def _expanded(self, formula: Formula, parts: list[Elements]) -> Elements:
        if not parts:
            return self._leaf(formula)
        if formula.operation in ("slice", "axis"):
            return operations.single(formula)
        axis = None
        if (last := formula.arguments[-1]).operation == "axis":
            axis, parts = self._whole(last.arguments[0]), parts[:-1]
        result = self._applied(formula, parts, axis)
        self.count(result.size if formula.operation in REARRANGING else sum(part.size for part in parts))
        return result

    def _leaf(self, formula: Formula) -> Elements:
        key = formula.value
        if formula.operation == "column":
            if key not in self._leaves:
                self._leaves[key] = operations.cells(key)
                self.has_gaps |= None in key.cells
        elif formula.operation == "name" and key in self._statement.shapes:
            if key not in self._leaves:
                self._leaves[key] = operations.names(key, self._statement.shapes[key])
        else:
            return operations.single(formula)
        return self._leaves[key]

    def _applied(self, formula: Formula, parts: list[Elements], axis: int | None) -> Elements:
        first, others = parts[0], formula.arguments[1 : len(parts)]
        match operation := formula.operation:
            case "list":
                return operations.stack(parts)
            case "concatenate":
                return operations.concatenate(parts, axis)
            case "index" if not first.ndim and others[0].operation != "none":
                raise Fault(
                    f"{quoted(excerpt(formula.arguments[0]))} is a single value, and has no elements",
                    "An array is declared with a size. A unit stands only after a number: x * 1 [m].",
                )
            case "index":
                return operations.indexed(first, [*map(self._subscript, others)])
            case "matmul":
                for side, array in zip(formula.arguments, parts, strict=True):
                    _check_is_no_inverse(side, array)
                product = matmul(first, parts[1], self._facts)
                self.count(sum(len(entry.arguments) for entry in set(product.flat)) + product.size)
                return product
            case "transpose":
                return first.T
            case "diag":
                return operations.diag(first, *map(self._whole, others))
            case "cumsum":
                return operations.cumsum(first, axis)
            case "diff":
                differences = operations.diff(first, order := self._whole(others[0]) if others else 1, axis)
                self.count(order * first.size)
                return differences
            case "roll":
                return operations.roll(first, self._whole(others[0]), axis)
            case "linsolve":
                solution = operations.solve(first, parts[1])
                self.count(len(first) * solution.size)
                return solution
            case "lowest":
                return operations.eigmin(*parts)
            case _ if operation in operations.REDUCTIONS:
                if operation not in EXTREMES and not first.ndim and self._is_ranged(first[()]):
                    raise not_over_a_range(formula)
                if operation not in EXTREMES or axis is not None or (len(parts) == 1 and first.ndim):
                    return operations.reduced(operation, first, axis)
        data, shape = (
            formula.arguments[len(parts) :],
            operations.broadcast_shape([part.shape for part in parts]),
        )
        self.count(sum(math.prod(shape) - part.size for part in parts))
        if operation in RELATIONS and self._labels:
            return operations.elementwise(lambda a, b: compared(operation, a, b, self._labels), *parts)
        return operations.elementwise(lambda *own: with_arguments(formula, own + data), *parts)

    def _subscript(self, formula: Formula) -> Any:
        if formula.operation == "none":
            return None
        if formula.operation == "slice":
            return slice(
                *(None if end.operation == "none" else self._whole(end) for end in formula.arguments)
            )
        indices = self.of(formula)
        return filled(map(self._integer, indices.flat), indices.shape)

    def _whole(self, formula: Formula) -> int:
        if (array := self.of(formula)).ndim:
            raise Fault(f"{quoted(excerpt(formula))} is {described(array.shape)}, not one number", WHOLE)
        return self._integer(array[()])

    def _integer(self, formula: Formula) -> int:
        if (value := self._value(formula)) is None or value.denominator != 1:
            raise Fault(f"{quoted(excerpt(formula))} is not a fixed whole number", WHOLE)
        return int(value)

    def _constant(self, formula: Formula, parts: list[Any]) -> Fraction | None:
        """The value of a formula of plain numbers and parameters."""
        statement, name = self._statement, formula.value
        if formula.operation == "name" and not parts:
            if name in statement.variables:
                advice = "To choose among values, make it a row_of a table, or use if(condition, a, b)."
                raise Fault(
                    f"the variable {quoted(name)} stands where a fixed whole number is needed", advice
                )
            if name in statement.tolerances or name in statement.ranges or name in self._swept:
                advice = "Solve the model once for each value, with --set or with_parameters."
                raise Fault(f"{quoted(name)} settles the layout of an array, so it cannot vary", advice)
            self.pinned.add(name)
            return None if name in statement.units else statement.parameters[name]
        if formula.operation == "cell" and formula.arguments[1].value.unit:
            return None
        if (value := typed_number(formula)) is None and None not in parts and formula.operation in ARITHMETIC:
            value = ARITHMETIC[formula.operation](parts)
        return (
            value if value is None or abs(value.numerator * value.denominator) >> LONGEST_WHOLE == 0 else None
        )


ARITHMETIC: dict[str, Any] = {
    "name": sum,
    "sum": sum,
    "product": math.prod,
    "neg": lambda parts: -parts[0],
    "reciprocal": lambda parts: 1 / parts[0] if parts[0] else None,
    "floor": lambda parts: Fraction(math.floor(parts[0])),
    "ceil": lambda parts: Fraction(math.ceil(parts[0])),
}


def _check_is_no_inverse(side: Formula, array: Elements) -> None:
    """In `K^-1 @ f`, NumPy inverts each element, and MATLAB the matrix."""
    if side.operation == "pow" and array.ndim == 2 and len(set(array.shape)) == 1:
        base, exponent = map(excerpt, side.arguments)
        if exponent == "-1":
            raise Fault(
                f"{quoted(excerpt(side))} could be the inverse matrix, or 1 over each element",
                f"Write solve({base}, f) for the inverse times f, or (1 / {base}) @ f.",
            )
