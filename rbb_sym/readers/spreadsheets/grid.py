"""A file's header and its rows of cells, with all that is no part of the table set aside by name."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from rbb_sym.errors import InputError
from rbb_sym.readers.spreadsheets.cells import UNIT, clean, is_number
from rbb_sym.readers.spreadsheets.header import Column, columns_of, places_of
from rbb_sym.readers.spreadsheets.workbooks import read_sheet
from rbb_sym.readers.text import decode

DELIMITERS = ";\t|, "  # commas and spaces last, as they also occur within numbers
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls files start
SUMMARY = re.compile(r"(grand |sub)?(total|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
UNITS_LABEL = re.compile(r"(units?|einheit(en)?):?", re.IGNORECASE)
SPREADSHEET_ERROR = re.compile(r"#+|#[A-Z/0]+[!?]|#N/?[AV]")  # such as #DIV/0!, which is no comment
END = "\uffff"  # no character, so no file ends in it


class Row(NamedTuple):
    line: int  # where it begins
    cells: list[str]
    lines: int = 1  # a quoted cell may run over several


@dataclass(frozen=True)
class Grid:
    delimiter: str
    columns: list[Column]
    places: list[int]  # of the columns that were asked for, in that order
    rows: list[Row]  # each has a cell for every column
    notes: tuple[str, ...]
    names: tuple[str, ...] = ()  # of the columns at `places`


class _Reading(NamedTuple):
    """A file's rows, if it has this delimiter."""

    delimiter: str
    rows: list[Row]
    unclosed: bool = False  # it ends inside a quoted cell
    last: bool = True  # no other delimiter is left to try
    notes: Sequence[str] = ()

    def grid(self, start: int, columns: list[Column], places: list[int]) -> Grid:
        """With the header in this row."""
        if self.unclosed:
            raise InputError(
                f"line {self.rows[-1].line}: a quotation mark is never closed. Remove it, or close it."
            )
        grid = _Body(self.delimiter, self.rows[start], columns, places).grid(self.rows, start)
        return replace(grid, notes=(*self.notes, *grid.notes))


def _readings(path: Path, lone: bool = False) -> Iterator[_Reading]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if data.startswith(WORKBOOKS):
        cells, notes = read_sheet(data)
        rows = [Row(line, row) for line, row in enumerate(cells, 1)]
        yield _Reading("\t", _trimmed(rows), notes=notes)
        return
    text = decode(data)
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
    if lone:
        delimiters.append(";")  # a lone column of decimal commas
    for delimiter in delimiters:
        yield _Reading(delimiter, *_rows(text, delimiter), last=delimiter == delimiters[-1])


def read_table(path: Path) -> Grid:
    """A table whose columns are not known beforehand. Its header stands above its first full row of data."""
    for reading in _readings(path):
        margin = min((_indent(row) for row in reading.rows if any(row.cells)), default=0)  # empty columns
        rows = [row._replace(cells=row.cells[margin:]) for row in reading.rows]
        widths = Counter(_width(row) for row in rows if any(map(is_number, row.cells)))
        width = max(widths, key=lambda each: (widths[each], each), default=0)
        shaped = [i for i, row in enumerate(rows) if _width(row) >= width > 1]
        if (start := _header(rows, shaped)) is not None:
            columns = columns_of(rows[start].cells, reading.delimiter)
            return reading._replace(rows=rows).grid(start, columns, list(range(1, len(columns))))
    raise InputError("has no table. Give it two or more columns, with their names on top and numbers below.")


def _header(rows: list[Row], shaped: list[int]) -> int | None:
    """Of the rows of words above the data, the fullest and last, unless it has units or only gaps."""
    words = list(takewhile(lambda i: not any(map(is_number, rows[i].cells[1:])), shaped))
    titles = [i for i in words if not _has_no_titles(rows[i].cells)] or words[:1]
    return max(reversed(titles), key=lambda i: sum(map(bool, rows[i].cells)), default=None)


def _indent(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell)


def _width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row.cells) if cell), default=0)


def _has_no_titles(cells: list[str]) -> bool:
    stated = [cell for cell in cells[1:] if cell.strip("-–")]
    is_unnamed = not cells[0].strip("-–") or UNIT.fullmatch(cells[0])
    return bool(
        UNITS_LABEL.fullmatch(cells[0])
        or (is_unnamed and all(map(UNIT.fullmatch, stated)))
        or len(set(stated)) < len(stated)
    )


def read_grid(path: Path, names: Sequence[str], optional: Sequence[str] = ()) -> Grid:
    """The table whose header has all of these names; or numbers alone, with a column for each of them.

    Those that are `optional` may be missing.
    """
    most: dict[str, list[int]] = {}
    needed = [name for name in names if name not in optional]
    for reading in _readings(path, lone=len(needed) <= 1):
        delimiter, rows = reading.delimiter, reading.rows
        for start, (line, header, _) in enumerate(rows):
            if all(map(is_number, filter(None, header))):
                continue
            columns = columns_of(header, delimiter)
            found = places_of(names, columns)
            most = max(most, found, key=len)
            if not found or not set(needed) <= set(found) or (len(header) == 1 and not reading.last):
                continue
            if twice := [name for name in found if len(found[name]) > 1]:
                raise InputError(f'line {line}: several columns are named "{twice[0]}". Rename the others.')
            return replace(
                reading.grid(start, columns, [found[name][0] for name in found]), names=tuple(found)
            )
        filled = [row for row in rows if any(row.cells)]
        for given in (names, needed):
            if filled and all(
                len(row.cells) == len(given) and all(map(is_number, row.cells)) for row in filled
            ):
                return replace(_without_header(delimiter, rows, given), names=tuple(given))
    missing = ", ".join(name for name in needed or names if name not in most)
    raise InputError(f"no column is named {missing}. Give each variable a column, with its name on top.")


def _rows(text: str, delimiter: str) -> tuple[list[Row], bool]:
    """Up to the last that holds anything; and whether the file ends inside a quoted cell."""
    reader = csv.reader(io.StringIO(f"{text}\n{END}", newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, done = [], 0
    try:
        for cells in reader:
            cells = list(map(clean, cells))
            if delimiter == " " and cells[-1:] == [""]:
                cells.pop()  # a space at the end of the line
            rows.append(Row(done + 1, cells, reader.line_num - done))
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: is not CSV: {error}") from None
    if rows[-1].lines > 1:
        return rows, True
    return _trimmed(rows[:-1]), False


def _trimmed(rows: list[Row]) -> list[Row]:
    while rows and not any(rows[-1].cells):
        rows.pop()
    return rows


def _without_header(delimiter: str, rows: list[Row], names: Sequence[str]) -> Grid:
    filled = [row for row in rows if any(row.cells)]
    if len(filled) > 1 and filled[0].cells == [str(i) for i in range(len(names))]:
        raise InputError(
            f"line {filled[0].line}: this may be data, or the column numbers that pandas writes as a header. "
            f"Put the names on top, in its place or above it: {', '.join(names)}."
        )
    blank = [row.line for row in rows if row.line > filled[0].line and not any(row.cells)]
    notes = (
        f"There is no header, so the columns are taken as {', '.join(names)}.",
        *_skips({"empty": blank}),
    )
    return Grid(
        delimiter, [Column(name, name, None) for name in names], list(range(len(names))), filled, notes
    )


class _Body:
    """Tells the rows of data from the rest."""

    def __init__(self, delimiter: str, header: Row, columns: list[Column], places: list[int]) -> None:
        self.delimiter, self.header, self.columns, self.places = delimiter, header, columns, places

    def grid(self, rows: list[Row], start: int) -> Grid:
        skipped = {"above the header": [row.line for row in rows[:start] if any(row.cells)]}
        below, kept = rows[start + 1 :], list[Row]()
        end = self._end(below)
        for row in below[:end]:
            if not kept and self._is_units(row):
                units = zip(self.columns, row.cells + [""] * len(self.columns), strict=False)
                self.columns = [c._replace(unit=c.unit or unit.strip("()[]") or None) for c, unit in units]
                skipped.setdefault("units", []).append(row.line)
            elif reason := self._reason_to_skip(row):
                skipped.setdefault(reason, []).append(row.line)
            else:
                kept.append(self._checked(row))
        skipped["text below the table"] = [row.line for row in below[end:] if any(row.cells)]
        joined = [
            f"Lines {row.line} to {row.line + row.lines - 1} are one row, since a quoted cell runs over them."
            for row in kept
            if row.lines > 1
        ]
        return Grid(self.delimiter, self.columns, self.places, kept, (*_skips(skipped), *joined))

    def _own(self, row: Row) -> list[str]:
        return [row.cells[i] if i < len(row.cells) else "" for i in self.places]

    def _end(self, rows: list[Row]) -> int:
        """Where the footnotes begin: text with no values, after an empty row or alone on its line."""
        end = len(rows)
        for index in range(len(rows) - 1, 0, -1):
            cells = rows[index].cells
            if any(map(is_number, self._own(rows[index]))):
                break
            if not any(cells) or (len(cells) == 1 < len(self.columns) and index == end - 1):
                end = index
            elif sum(map(bool, cells)) > 1 and len(cells) == len(self.columns):
                break
        return end

    def _is_units(self, row: Row) -> bool:
        own = self._own(row)
        if not any(own) or any(map(is_number, own)):
            return False
        stated = [cell for cell in own if cell.strip("-–")]
        if UNITS_LABEL.fullmatch(row.cells[0]):
            return True
        # Dashes mean "no unit", but beside a label they mean a design with no values.
        return all(map(UNIT.fullmatch, stated)) if stated else not row.cells[0].strip("-–")

    def _reason_to_skip(self, row: Row) -> str | None:
        cells = row.cells
        if not any(cells):
            return "empty"
        if cells == self.header.cells:
            return "the header again"
        if SUMMARY.fullmatch(cells[0]):
            return "a total or a mean"
        # In a column of labels, "# 1" is a label.
        if cells[0].startswith("#") and not (
            len(cells) == len(self.columns) and SPREADSHEET_ERROR.fullmatch(cells[0])
        ):
            shaped = len(cells) == len(self.columns) or all(map(is_number, self._own(row)))
            return "a comment" if 0 in self.places or not shaped else None
        return None

    def _checked(self, row: Row) -> Row:
        count, width = len(row.cells), len(self.columns)
        # Under an untitled column there may be remarks. A number there may be half of one that was split.
        splits = self.delimiter in ", " and any(map(is_number, row.cells[width:]))
        remarks = width if self.delimiter == " " else len(self.header.cells)
        if count < width or splits or any(row.cells[remarks:]):
            advice = "Give it one for each column."
            if self.delimiter == " ":
                advice = "If a name or a value has spaces in it, put commas between the cells."
            elif count > width:
                advice = "Give each column a title. With decimal commas, put semicolons between the cells."
            cells = "is 1 cell" if count == 1 else f"are {count} cells"
            raise InputError(f"line {row.line}: there {cells}, but {width} in the header. {advice}")
        return row._replace(cells=row.cells[:width])


def _skips(skipped: dict[str, list[int]]) -> list[str]:
    return [f"Skipped {_lines(lines)}: {reason}." for reason, lines in skipped.items() if lines]


def _lines(lines: list[int]) -> str:
    known = set(lines)
    starts, ends = ([line for line in lines if line + step not in known] for step in (-1, 1))
    runs = (
        str(start) if start == end else f"{start} to {end}" for start, end in zip(starts, ends, strict=True)
    )
    return f"line{'s' * (len(lines) > 1)} {', '.join(runs)}"
