"""Catalogues and curves: columns of exact numbers, which may have gaps."""

import hashlib
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import Any

import sympy as sp

from rbb_sym.faults import Fault, quoted, shorten
from rbb_sym.model.arrays.shapes import whole_names
from rbb_sym.model.formula import Formula
from rbb_sym.model.limits import MAX_ROWS
from rbb_sym.model.numbers import exact, show
from rbb_sym.model.units.reading import is_quantity, unit_of
from rbb_sym.model.units.unit import Unit, convert

GAP = re.compile(r"[-‐‑‒–—―−]*|n/a|n\.? ?a\.?|<na>|nan", re.IGNORECASE)
NO_NUMBER = "Correct it, or put a dash there if it has no value."


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """In Python, `column[section]` is its cell in the row that a variable chooses, or at a place."""

    name: str
    cells: tuple[Fraction | None, ...]  # None is a gap
    unit: Unit | None = None
    table: str = ""  # its name in a model file
    rows: tuple[str, ...] = ()  # their names, by which Python's models tell one table from another

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(" ".join(map(str, (self.unit, *self.cells))).encode()).hexdigest()

    @cached_property
    def extent(self) -> tuple[Fraction | float, Fraction | float]:
        """Its least and its greatest value."""
        cells = [cell for cell in self.cells if cell is not None]
        return min(cells, default=-math.inf), max(cells, default=math.inf)

    def check_has_value(self, row: int) -> None:
        """Where the whole column is an array."""
        if self.cells[row] is None:
            named = f", {quoted(self.rows[row])}" if self.rows else ""
            cause = f"the column {quoted(self.name)} has no value in row {row + 1}{named}"
            raise Fault(cause, "Fill it in. A formula may leave that row out, with a slice.")

    def __str__(self) -> str:
        """All that gives it its meaning. Fingerprints hold this."""
        return self._digest

    def __repr__(self) -> str:
        return f"<Column {self.name!r}: {len(self.cells)} rows>"

    def __iter__(self) -> Any:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, row: Any) -> Any:
        if not isinstance(row, sp.Expr | Integral):
            advice = "Give its place, or a symbol that is declared as rbb.RowOf(table)."
            raise Fault(f"{quoted(row)} chooses no row", advice)
        return Cell(row, Data(self))


class Cell(sp.Function):
    nargs, is_real = 2, True


class Data(sp.AtomicExpr):
    """A whole column as one leaf of an expression."""

    __slots__ = ("column",)
    is_commutative, is_number = True, False

    def __new__(cls, column: Column) -> "Data":
        data = super().__new__(cls)
        data.column = column
        return data

    def __getnewargs__(self) -> tuple[Column]:
        return (self.column,)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.column.name, str(self.column), hash(self.column.rows)

    def _sympystr(self, printer: Any) -> str:
        return self.column.name


class Catalogue(ABC):
    """What a model needs of a table."""

    name = ""  # in a model file
    file = ""

    @property
    @abstractmethod
    def rows(self) -> tuple[str, ...]:
        """The names of the rows."""

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """On how it was read."""

    @abstractmethod
    def __getitem__(self, name: str) -> Column: ...


def is_gap(cell: Any) -> bool:
    """Nothing, a dash, "n/a", or a data frame's NaN."""
    cell = cell.magnitude if is_quantity(cell) else cell
    return cell is None or bool(GAP.fullmatch(str(cell).strip()))


def column_of(
    name: str, cells: Iterable[Any], unit: Unit | None = None, places: Sequence[str] = ()
) -> Column:
    """Cells may be quantities of pint's."""
    numbers: list[Fraction | None] = []
    for index, cell in enumerate(cells):
        try:
            if is_gap(cell):
                numbers.append(None)
            elif is_quantity(cell):
                unit = unit or unit_of(cell)
                numbers.append(convert(exact(cell.magnitude), unit_of(cell), unit))
            else:
                numbers.append(exact(cell))
        except Fault as fault:
            place = places[index] if places else f"row {index + 1}"
            cause = fault.cause.replace("finite ", "")
            raise Fault(f"{place}, column {quoted(name)}: {cause}", NO_NUMBER) from None
        check_rows(len(numbers))
    return Column(name, tuple(numbers), unit if unit and unit.text else None)


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise Fault(f"the table is over the limit of {MAX_ROWS:,} rows", "Keep the rows that may be chosen.")


def check_curve(xs: Column, ys: Column) -> None:
    counts = [sum(cell is not None for cell in column) for column in (xs, ys)]
    if len(xs) != len(ys) or min(counts) < 2:
        cause = f"a curve has {counts[0]} values of {quoted(xs.name)} and {counts[1]} of {quoted(ys.name)}"
        raise Fault(cause, "Give at least two points, each with both values.")
    for row, (x, y) in enumerate(zip(xs, ys, strict=True), 1):
        if x is None and y is not None:
            cause = f"row {row} of the curve has a value of {quoted(ys.name)}, but none of {quoted(xs.name)}"
            raise Fault(cause, "Give it both, or remove the row.")
    given = [(row, x) for row, x in enumerate(xs, 1) if x is not None]
    falls = given[0][1] > given[-1][1]
    for (_, first), (row, second) in pairwise(given):
        if first == second or (first > second) != falls:
            cause = f"the curve is out of order: in row {row} of {quoted(xs.name)}, "
            cause += f"{show(second)} follows {show(first)}"
            raise Fault(cause, "Sort the rows by that column, and give each value once.")


def points_of(xs: Column, ys: Column) -> list[tuple[Fraction, Fraction | None]]:
    """Of a curve that was checked, by rising x, from its first value to its last."""
    points = sorted((x, y) for x, y in zip(xs, ys, strict=True) if x is not None)
    known = [index for index, (_, y) in enumerate(points) if y is not None]
    return points[known[0] : known[-1] + 1]


def gap_notes(
    parts: Iterable[Formula], labels: Mapping[str, Sequence[str]], arrays: Container[str]
) -> Iterator[str]:
    """Where these parts of formulas read a gap. `labels` has the rows' names, by variable."""
    read: dict[str, dict[Column, None]] = {}
    curves: dict[tuple[Column, Column], None] = {}
    for part in parts:
        if part.operation == "cell" and part.arguments[0].operation == "name":
            read.setdefault(part.arguments[0].value, {})[part.arguments[1].value] = None
        elif part.operation == "interp":
            curves[part.arguments[1].value, part.arguments[2].value] = None
    for name, columns in read.items():
        if gapped := [column for column in columns if None in column.cells]:
            rows = [row for i, row in enumerate(labels[name]) if any(c.cells[i] is None for c in gapped)]
            yield (
                f"Of the {len(labels[name]):,} rows of {quoted(*whole_names([name], arrays))}, {len(rows):,} "
                f"{'has' if len(rows) == 1 else 'have'} no value for "
                f"{' or '.join(dict.fromkeys(quoted(column.name) for column in gapped))}: "
                f"{shorten(', '.join(rows), 60)}. A formula is undefined where it reads such a gap."
            )
    for xs, ys in curves:
        if gaps := [show(x) for x, y in points_of(xs, ys) if y is None]:
            yield (
                f"The curve {quoted(ys.name)} has no value where {quoted(xs.name)} is "
                f"{shorten(', '.join(gaps), 60)}, so it is undefined between the points on either side."
            )
