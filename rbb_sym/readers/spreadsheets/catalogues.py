"""Catalogues and curves, from a file, a data frame or columns."""

import os
from collections.abc import Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from rbb_sym.errors import InputError
from rbb_sym.faults import Fault, quoted
from rbb_sym.model.limits import MAX_FILE_BYTES
from rbb_sym.model.tables import Catalogue, Source, check_rows
from rbb_sym.model.units.reading import is_quantity
from rbb_sym.readers.spreadsheets.cells import digits, number
from rbb_sym.readers.spreadsheets.grid import Grid, read_table
from rbb_sym.readers.spreadsheets.header import column_named

SCRIPT_FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)  # of the model that is being run


class Table(Catalogue):
    """A catalogue or a curve: a `.csv` or `.xlsx` file, a dict of columns, or a data frame.

    The first column names the rows, and a header may end in `[unit]`. `table["area"]` is a column, and
    `table["area"][section]` its cell in the row that `section`, a `RowOf(table)`, chooses.
    """

    def __init__(self, source: Any) -> None:
        if isinstance(source, str | os.PathLike):
            self._read(source)
        elif isinstance(source, Mapping) or hasattr(source, "columns"):
            sources = [_source(title, cells) for title, cells in _columns(source)]
            super().__init__(sources, [_row_name(cell) for source in sources[:1] for cell in source.cells])
        else:
            raise Fault(
                f"a {type(source).__name__} is no table", "Give a path, a dict of columns or a data frame."
            )

    def _read(self, given: str | os.PathLike[str]) -> None:
        path, folder = Path(given).expanduser(), SCRIPT_FOLDER.get()
        try:
            path = folder / path if folder and (folder / path).exists() else path
            if not path.is_file():
                raise InputError("there is no such file. Check its name and its folder.")
            if path.stat().st_size > MAX_FILE_BYTES:
                raise InputError(
                    f"is over the limit of {MAX_FILE_BYTES // 10**6} MB. Keep only what is needed."
                )
            grid = read_table(path)
            check_rows(len(grid.rows))
            sources, notes = _sources(grid)
            first = len(grid.columns) - len(sources)
            names, places = [row.cells[first] for row in grid.rows], [f"line {row.line}" for row in grid.rows]
            super().__init__(sources, names, places, [f"{path.name}: {note}" for note in notes])
        except Fault as fault:
            raise Fault(f"{quoted(given)}: {fault.cause}", fault.advice) from None
        except (InputError, OSError, ValueError) as error:
            raise Fault(f"{quoted(given)}: {getattr(error, 'strerror', None) or error}") from None
        self.file = str(path.resolve())


def _columns(source: Any) -> list[tuple[Any, Any]]:
    if isinstance(source, Mapping):
        return list(source.items())
    index = getattr(source, "index", None)
    named = index is not None and (index.name is not None or index.dtype.kind not in "iu")
    columns = list(source.items()) if hasattr(source, "items") else [(c, source[c]) for c in source.columns]
    return [(index.name or "", index)] * named + columns if index is not None else columns


def _source(title: Any, cells: Any) -> Source:
    if isinstance(cells, str | Mapping | set) or not hasattr(cells, "__iter__"):
        raise Fault(f"the column {quoted(title)} is not a list", "Give it a cell for every row, in [ ].")
    _, name, unit = column_named(str(title))
    return Source(name, unit, list(cells))


def _row_name(cell: Any) -> str:
    cell = cell.magnitude if is_quantity(cell) else cell
    return "" if cell is None or cell != cell else str(cell).strip()  # a data frame's gap is NaN


def _sources(grid: Grid) -> tuple[list[Source], list[str]]:
    mark, notes = _decimal_mark(grid), list(grid.notes)
    sources = [
        Source(
            column.name, column.unit, [digits(row.cells[j], mark) or _Text(row.cells[j]) for row in grid.rows]
        )
        for j, column in enumerate(grid.columns)
    ]
    if not grid.columns[0].title and sources[0].cells == list(map(str, range(len(grid.rows)))):
        return sources[1:], [*notes, "Skipped the first column: it numbers the rows, as pandas does."]
    return sources, notes


class _Text:
    """A cell that holds no number, even if Python could read one in it, as in 1/2 or 1_000."""

    def __init__(self, cell: str) -> None:
        self.cell = cell

    def __str__(self) -> str:
        return self.cell


def _decimal_mark(grid: Grid) -> str:
    """One holds for the whole file. A first column of names, such as 1,5x20 or 2.1, has no say."""
    cells = [(row.line, cell) for row in grid.rows for cell in row.cells[1:]]
    if all(
        number(row.cells[0], ".") is not None or number(row.cells[0], ",") is not None for row in grid.rows
    ):
        cells += [(row.line, row.cells[0]) for row in grid.rows]
    readings = [(line, cell, number(cell, "."), number(cell, ",")) for line, cell in cells]
    points = [(line, cell) for line, cell, point, comma in readings if comma is None and point is not None]
    commas = [(line, cell) for line, cell, point, comma in readings if point is None and comma is not None]
    if points and commas:
        line, cell = min(points, commas, key=len)[0]
        raise InputError(
            f"line {line}: {quoted(cell)} has another decimal mark than the rest. Use one throughout."
        )
    if points or commas:
        return "." if points else ","
    differing = [(line, cell) for line, cell, point, comma in readings if point != comma]
    if differing and (grid.delimiter == ";" or any("," in cell for _, cell in differing)):
        line, cell = differing[0]
        raise InputError(
            f"line {line}: {quoted(cell)} may hold a decimal mark or thousands. "
            "Save it with more or fewer decimals."
        )
    return "."
