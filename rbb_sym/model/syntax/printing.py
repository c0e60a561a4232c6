"""Formulas as plain text, in the notation of model files."""

from collections.abc import Callable
from typing import Any

from rbb_sym.faults import QUOTE_WIDTH, Fault, shorten
from rbb_sym.model.arrays.notation import TYPED
from rbb_sym.model.arrays.shapes import element_names
from rbb_sym.model.formula import RELATIONS, UNORDERED, Fold, Formula
from rbb_sym.model.matrices import order_of
from rbb_sym.model.numbers import show
from rbb_sym.model.syntax.tokens import AND, NEGATION, NOT, OR, POWER, PRODUCT, RELATION, SUM, selector

ATOM = POWER + 1
Printed = tuple[str, int]  # the text, and how tightly its outermost operator binds


def text(formula: Formula) -> str:
    return Fold(_print)(formula)[0]


def excerpt(formula: Formula) -> str:
    """The start of the text, cheaply, however often the formula uses its parts."""

    def start(part: Formula, arguments: list[Printed]) -> Printed:
        printed, binding = _print(part, arguments)
        return printed[: QUOTE_WIDTH + 1], binding

    return shorten(Fold(start)(formula)[0])


def quoting(combine: Callable[[Formula, list[Any]], Any]) -> Callable[[Formula, list[Any]], Any]:
    """The same step of a fold, whose faults quote the part at which they arise."""

    def quoted(formula: Formula, parts: list[Any]) -> Any:
        try:
            return combine(formula, parts)
        except Fault as fault:
            fault.text = excerpt(formula)
            raise

    return quoted


def _print(formula: Formula, arguments: list[Printed]) -> Printed:
    def within(binding: int) -> list[str]:
        return [printed if own > binding else f"({printed})" for printed, own in arguments]

    match operation := UNORDERED.get(formula.operation, formula.operation):
        case "number":
            printed = show(formula.value)
            return printed, PRODUCT if "/" in printed else NEGATION if formula.value < 0 else ATOM
        case "imaginary":
            return f"{within(POWER)[0]}j", ATOM
        case "name" | "pi":
            return formula.value if operation == "name" else "pi", ATOM
        case "unit":
            return f"1 [{formula.value.text}]", POWER - 1
        case "quantity":
            return f"{within(PRODUCT)[0]} [{formula.arguments[1].value.text}]", POWER - 1
        case "text":
            return f"'{formula.value.text}'", ATOM
        case "column":
            table, name = formula.value.table, formula.value.name
            return table + selector(name) if table else name, ATOM
        case "cell" if formula.arguments[0].operation == "number":
            return f"{arguments[1][0]}[{arguments[0][0]}]", ATOM
        case "cell":
            return arguments[0][0] + selector(formula.arguments[1].value.name), ATOM
        case "sum":
            first, *rest = within(SUM)
            return first + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in rest), SUM
        case "product":
            factors = within(PRODUCT if formula.arguments[0].operation == "matmul" else SUM)[:1]
            for factor, (own, _), wrapped in list(
                zip(formula.arguments, arguments, within(PRODUCT), strict=True)
            )[1:]:
                factors.append(own.removeprefix("1 ") if factor.operation == "reciprocal" else f"* {wrapped}")
            return " ".join(factors), PRODUCT
        case "reciprocal":
            return f"1 / {within(PRODUCT)[0]}", PRODUCT
        case "neg":
            return f"-{within(SUM)[0]}", min(NEGATION, max(PRODUCT, arguments[0][1]))
        case "pow":
            return "^".join(within(POWER)), POWER
        case "not":
            return f"not {within(NOT)[0]}", NOT
        case _ if operation in (*RELATIONS, "and", "or"):
            binding = {"and": AND, "or": OR}.get(operation, RELATION)
            return f" {operation} ".join(within(binding)), binding
        case "matmul":
            return f"{within(SUM)[0]} @ {within(PRODUCT)[1]}", PRODUCT
        case "index" | "component":
            return f"{within(POWER)[0]}[{', '.join(printed for printed, _ in arguments[1:])}]", ATOM
    return _listing(formula, [printed for printed, _ in arguments]), ATOM


def _listing(formula: Formula, parts: list[str]) -> str:
    """Of a function, or of any other operation whose arguments need no brackets."""
    match formula.operation:
        case "none":
            return "None"
        case "slice":
            ends = (
                end * (own.operation != "none") for end, own in zip(parts, formula.arguments, strict=True)
            )
            return ":".join(ends).removesuffix(":")
        case "axis":
            return f"axis={parts[0]}"
        case "list":
            return f"[{', '.join(parts)}]"
        case "matrix":
            order, stem = order_of(formula), parts[0].removesuffix("[0,0]")
            rows = (", ".join(parts[start : start + order]) for start in range(0, len(parts), order))
            return stem if parts == element_names(stem, (order, order)) else f"[[{'], ['.join(rows)}]]"
        case "eigmin":
            mass = formula.arguments[1]
            identity = [int(k % (order_of(mass) + 1) == 0) for k in range(len(mass.arguments))]
            parts = parts[:1] if [entry.value for entry in mass.arguments] == identity else parts
        case "solve":
            stem = parts[1].removesuffix("[0]")
            is_whole = parts[1:] == element_names(stem, (len(parts) - 1,))
            parts[1:] = [stem if is_whole else f"[{', '.join(parts[1:])}]"]
        case "concatenate":
            count = len(parts) - (formula.arguments[-1].operation == "axis")
            parts = [f"[{', '.join(parts[:count])}]", *parts[count:]]
    return f"{TYPED.get(formula.operation, formula.operation)}({', '.join(parts)})"
