"""What a formula may give: a number, a logical value, text, nothing, an error, or an array of these."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rbb_sym.faults import Fault
from rbb_sym.model.arrays.operations import elementwise
from rbb_sym.model.arrays.shapes import Elements, filled
from rbb_sym.readers.workbooks.addresses import LAST_COLUMN, LAST_ROW, Address, Area
from rbb_sym.readers.workbooks.expressions import (
    ONE,
    RELATIONS,
    ZERO,
    Condition,
    ExcelError,
    Expression,
    compared,
    every,
    is_logical,
    is_number,
    literal,
    negated,
    pinned,
    selected,
    some,
    undefined,
)

MAX_CASES = 5_000  # of one value
MAX_TEXT = 32_767  # Excel's own limit
NUMERAL = re.compile(r"\s*([-+]?(?:\d{1,99}(?:\.\d{0,99})?|\.\d{1,99})(?:[eE][-+]?\d{1,2})?)\s*(%?)\s*")

# An `Expression`, a bool, a str, None for an empty cell, an `ExcelError` or an `Either`; or else several of
# them, as a `Range`, a list of ranges, or an array with two axes.
Value = Any


class Either(NamedTuple):
    """A value whose very kind depends on a variable, as that of IF(x > 0, x, "") does."""

    condition: Expression
    yes: Value
    no: Value
    cases: int


class Unread(Exception):
    """These cells must be worked out first. A chain of cells may be far longer than Python's stack."""

    def __init__(self, addresses: list[Address]) -> None:
        self.addresses = addresses


def together(works: Iterable[Callable[[], Value]]) -> list[Value]:
    """All that they wait for is asked for at once, or a long formula would start again for each cell."""
    values, unread = [], []
    for work in works:
        try:
            values.append(work())
        except Unread as more:
            unread += more.addresses
    if unread:
        raise Unread(unread)
    return values


@dataclass(frozen=True)
class Range:
    """A reference. Its cells are read only when they are needed."""

    area: Area
    read: Callable[[Area], Elements]

    @property
    def shape(self) -> tuple[int, int]:
        return self.area.shape

    def moved(self, rows: int, columns: int, shape: tuple[int, int]) -> "Range":
        top, left = self.area.top + rows, self.area.left + columns
        area = Area(self.area.sheet, top, left, top + shape[0] - 1, left + shape[1] - 1)
        if min(top, left, *shape) < 1 or area.bottom > LAST_ROW or area.right > LAST_COLUMN:
            raise ExcelError("#REF!")
        return Range(area, self.read)

    def picked(self, places: Iterable[tuple[int, int]]) -> list[Value]:
        return together(partial(first, self.moved(*place, (1, 1))) for place in places)


def is_many(value: Value) -> bool:
    return isinstance(value, Range | np.ndarray | list)


def block(value: Value) -> Range | Elements:
    """Anything as a rectangle, still unread."""
    if isinstance(value, list):
        raise Fault("several ranges stand where one is needed", "Give one range.")
    if isinstance(value, ExcelError):
        raise value
    return value if is_many(value) else filled([value], (1, 1))


def part_of(table: Range | Elements, row: int, column: int, shape: tuple[int, int] = (1, 1)) -> Value:
    if isinstance(table, Range):
        return table.moved(row, column, shape)
    return table[row : row + shape[0], column : column + shape[1]]


def grid(value: Value) -> Elements:
    table = block(value)
    return table.read(table.area) if isinstance(table, Range) else table


def plain(value: Value) -> Value:
    """A single value, or else an array."""
    if not is_many(value):
        return value
    cells = grid(value)
    return cells[0, 0] if cells.size == 1 else cells


def first(value: Value) -> Value:
    if not is_many(value):
        return value
    table = block(value)
    return grid(table if table.shape == (1, 1) else part_of(table, 0, 0))[0, 0]


def chosen(condition: Condition, yes: Value, no: Value) -> Value:
    if isinstance(condition, bool):
        return yes if condition else no
    if is_many(yes) or is_many(no):
        return each(lambda a, b: chosen(condition, a, b), plain(yes), plain(no), split=False)
    if yes is no or (isinstance(yes, str) and isinstance(no, str) and yes == no):
        return yes
    sides = [undefined(side) if isinstance(side, ExcelError) else side for side in (yes, no)]
    if all(map(is_number, sides)):
        return selected(condition, *sides)
    if is_logical(yes) and is_logical(no):
        return some([every([condition, yes]), every([negated(condition), no])])
    if (cases := sum(side.cases if isinstance(side, Either) else 1 for side in (yes, no))) > MAX_CASES:
        cause = f"the variables choose among over the limit of {MAX_CASES:,} texts"
        raise Fault(cause, "Let the formulas give numbers in their place.")
    return Either(condition, yes, no, cases)


def caught(function: Callable[..., Value], *values: Value) -> Value:
    try:
        return function(*values)
    except ExcelError as error:
        return error.with_traceback(None)


def by_cases(function: Callable[..., Value], *values: Value) -> Value:
    """The function of single values, of which it sees no `Either`."""
    for place, value in enumerate(values):
        if isinstance(value, Either):
            sides = (by_cases(function, *values[:place], side, *values[place + 1 :]) for side in value[1:3])
            return chosen(value.condition, *sides)
    return caught(function, *values)


def each(function: Callable[..., Value], *values: Value, split: bool = True) -> Value:
    """Element by element, of single values and arrays."""
    call = by_cases if split else caught
    if not any(isinstance(value, np.ndarray) for value in values):
        return call(function, *values)
    arrays = (value if isinstance(value, np.ndarray) else filled([value], ()) for value in values)
    return elementwise(lambda *items: first(call(function, *items)), *arrays)


def numeral(text: str) -> Fraction | None:
    match = NUMERAL.fullmatch(text)
    return Fraction(match[1]) / (100 if match[2] else 1) if match else None


def to_number(value: Value) -> Expression:
    if is_number(value):
        return value
    if value is None or is_logical(value):
        return selected(value or False, ONE, ZERO)
    if isinstance(value, Either):
        return to_number(by_cases(to_number, value))
    if isinstance(value, str) and (found := numeral(value)) is not None:
        return literal(found)
    raise value if isinstance(value, ExcelError) else ExcelError("#VALUE!")


def to_logical(value: Value) -> Condition:
    if is_logical(value):
        return value
    if isinstance(value, str) and value.upper() in ("TRUE", "FALSE"):
        return value.upper() == "TRUE"
    if isinstance(value, str):
        raise ExcelError("#VALUE!")
    return compared("!=", to_number(value), 0)


def to_text(value: Value) -> str:
    if isinstance(value, ExcelError):
        raise value
    if isinstance(value, Expression):
        return f"{float(pinned(value, 'a number that is made into text')):.15G}"
    return str(value).upper() if isinstance(value, bool) else value or ""


def to_whole(value: Value, what: str) -> int:
    return int(round(Fraction(pinned(to_number(value), what)), 12))


def joined(*values: Value) -> str:
    if len(text := "".join(map(to_text, values))) > MAX_TEXT:
        raise ExcelError("#VALUE!")
    return text


def kind_of(value: Value) -> int:
    """Any number is less than any text, and any text less than FALSE."""
    if isinstance(value, ExcelError):
        raise value
    return 1 if isinstance(value, str) else 2 if is_logical(value) else 0


def related(sign: str, left: Value, right: Value) -> Condition:
    """An empty cell is 0, "" or FALSE, as the other side asks."""
    blanks = (ZERO, "", False)
    left = blanks[kind_of(right)] if left is None else left
    right = blanks[kind_of(left)] if right is None else right
    if kind_of(left) != kind_of(right):
        return RELATIONS[sign](kind_of(left), kind_of(right))
    if isinstance(left, str):
        return RELATIONS[sign](left.casefold(), right.casefold())
    return compared(sign, to_number(left), to_number(right))
