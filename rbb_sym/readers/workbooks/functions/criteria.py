"""What a cell must be to meet a criterion of SUMIF, or to equal a lookup's key."""

import fnmatch
import re
from collections.abc import Callable

from rbb_sym.readers.workbooks.expressions import ZERO, Condition, ExcelError, is_number, literal, negated
from rbb_sym.readers.workbooks.values import Value, kind_of, numeral, related

CRITERION = re.compile(r"(<=|>=|<>|<|>|=|)(.*)", re.DOTALL)
Test = Callable[[Value], Condition]


def equal_to(key: Value) -> Test:
    """In text, * and ? stand for any characters, unless ~ comes before them."""
    if not isinstance(key, str):
        return _in_order("==", key)
    escaped = re.sub(r"~([*?~])|(\[)", lambda match: f"[{match[1] or match[2]}]", key.casefold())
    pattern = re.compile(fnmatch.translate(escaped))
    return lambda cell: isinstance(cell, str) and bool(pattern.match(cell.casefold()))


def _in_order(sign: str, limit: Value) -> Test:
    """Only a cell of the same kind can pass."""
    kind = kind_of(limit)
    return lambda cell: (
        not isinstance(cell, ExcelError | None) and kind_of(cell) == kind and related(sign, cell, limit)
    )


def criterion(given: Value) -> Test:
    sign, limit = "=", ZERO if given is None else given
    if isinstance(given, str):
        sign, limit = CRITERION.fullmatch(given).groups()  # type: ignore[union-attr]
        if not limit and sign in ("", "=", "<>"):
            return lambda cell: (cell is None or (not sign and cell == "")) != (sign == "<>")
        number = numeral(limit)
        limit = (
            {"TRUE": True, "FALSE": False}.get(limit.upper(), limit) if number is None else literal(number)
        )
    if sign not in ("", "=", "<>"):
        return _in_order(sign, limit)
    equals = equal_to(limit)
    if sign == "<>":
        return lambda cell: negated(equals(cell))

    def is_met(cell: Value) -> Condition:
        number = numeral(cell) if isinstance(cell, str) and is_number(limit) else None
        return equals(cell if number is None else literal(number))

    return is_met
