"""Catalogues and curves: tables of exact numbers, whose first column names the rows."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from rbb_sym.faults import Fault, quoted, suggest
from rbb_sym.model.limits import MAX_ROWS
from rbb_sym.model.numbers import decimal, show
from rbb_sym.model.units.reading import declared_unit, is_quantity, unit_of
from rbb_sym.model.units.unit import Unit, convert


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """In Python, `column[section]` is its cell in the row that the variable `section` chooses."""

    name: str
    cells: tuple[Fraction, ...]
    unit: Unit | None = None
    table: str = ""  # its name in a model file
    rows: tuple[str, ...] = ()  # their names, by which Python's models tell one table from another

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(" ".join(map(str, (self.unit, *self.cells))).encode()).hexdigest()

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
        from rbb_sym.model.from_sympy.functions import cell

        return cell(self, row)


class Source(NamedTuple):
    """A column as it was given. A cell is a number, or else its text."""

    name: str
    unit: Any
    cells: Sequence[Any]


def column_of(
    name: str, cells: Iterable[Any], unit: Unit | None = None, places: Sequence[str] = ()
) -> Column:
    """Floats count as their shortest decimals. Cells may be quantities of pint's."""
    numbers = []
    for index, cell in enumerate(cells):
        try:
            if is_quantity(cell):
                unit = unit or unit_of(cell)
                numbers.append(convert(decimal(cell.magnitude), unit_of(cell), unit))
            else:
                numbers.append(decimal(cell))
        except Fault as fault:
            place = places[index] if places else f"row {index + 1}"
            cause = fault.cause.replace("finite ", "") if str(cell) else "an empty cell is not a number"
            raise Fault(
                f"{place}, column {quoted(name)}: {cause}", "Correct it, or remove the row."
            ) from None
        check_rows(len(numbers))
    return Column(name, tuple(numbers), unit if unit and unit.text else None)


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise Fault(f"the table is over the limit of {MAX_ROWS:,} rows", "Keep the rows that may be chosen.")


def check_curve(xs: Column, ys: Column) -> None:
    if len(xs) != len(ys) or len(xs) < 2:
        cause = f"a curve has {len(xs)} values of {quoted(xs.name)} and {len(ys)} of {quoted(ys.name)}"
        raise Fault(cause, "Give at least two points, each with both values.")
    falls = xs.cells[0] > xs.cells[-1]
    for row, (first, second) in enumerate(pairwise(xs.cells), 2):
        if first == second or (first > second) != falls:
            cause = f"the curve is out of order: in row {row} of {quoted(xs.name)}, "
            cause += f"{show(second)} follows {show(first)}"
            raise Fault(cause, "Sort the rows by that column, and give each value once.")


class Catalogue:
    """A column is checked when it is first used, so remarks and gaps in the others do no harm."""

    def __init__(
        self,
        sources: Sequence[Source],
        names: Sequence[str],
        places: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        """`names` are the first column's cells as text, and `places` say where each row stands."""
        if not sources or not names:
            raise Fault("the table is empty", "Give it a column, and a row below its header.")
        check_rows(len(names))
        for source in sources:
            if len(source.cells) != len(names):
                cause = f"the column {quoted(source.name)} has {len(source.cells)} cells, not {len(names)}"
                raise Fault(cause, "Give each column a cell for every row.")
        self.name, self.file, self.notes = "", "", tuple(notes)
        self._sources, self._names = sources, tuple(names)
        self._places = places or [f"row {index}" for index in range(1, len(names) + 1)]
        self._columns: dict[str, Column] = {}

    @property
    def _prefix(self) -> str:
        return f"{os.path.basename(self.file)}, " if self.file else ""

    @cached_property
    def rows(self) -> tuple[str, ...]:
        """The names of the rows."""
        seen: dict[str, str] = {}
        for name, place in zip(self._names, self._places, strict=True):
            if not name:
                raise Fault(f"{self._prefix}{place}: the row has no name", "Name it in the first column.")
            if name in seen:
                cause = f"{self._prefix}{place}: the row name {quoted(name)} is repeated from {seen[name]}"
                raise Fault(cause, "Give each row a name of its own, in the first column.")
            seen[name] = place
        return self._names

    def __getitem__(self, name: str) -> Column:
        if name not in self._columns:
            source = self._source(str(name))
            try:
                unit = declared_unit(source.unit)
            except Fault as fault:
                raise Fault(
                    f"{self._prefix}column {quoted(source.name)}: {fault.cause}", fault.advice
                ) from None
            read = column_of(source.name, source.cells, unit, [self._prefix + p for p in self._places])
            self._columns[name] = Column(str(name), read.cells, read.unit, self.name, self._names)
        return self._columns[name]

    def _source(self, name: str) -> Source:
        """By its exact name; or else whatever the letter case, and with _ for a space."""
        found = [source for source in self._sources if source.name == name]
        found = found or [source for source in self._sources if _plain(source.name) == _plain(name)]
        if len(found) > 1:
            raise Fault(f"several columns are named {quoted(name)}", "Rename the others.")
        if not found:
            names = ["_".join(source.name.split()) for source in self._sources]
            raise Fault(f"the table has no column {quoted(name)}", suggest(name, names))
        return found[0]

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(source.name for source in self._sources)}>"


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()
