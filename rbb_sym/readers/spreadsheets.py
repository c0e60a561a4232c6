"""Read designs from a CSV file, as spreadsheets and other optimisers save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.intervals.tape import Space
from rbb_sym.model.model import Model
from rbb_sym.readers.text import decode

Row = tuple[int, list[str]]  # with its line number

DELIMITERS = ";\t|, "  # commas and spaces last, as they also occur within numbers
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls files start
UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")
SUMMARY = re.compile(r"(grand |sub)?(total|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
MISSING = re.compile(r"[+-]?(nan|inf|infinity|n/a|na|null|none|#.*)", re.IGNORECASE)
PLAIN_SIGNS = {ord("−"): "-"} | {0xFEE0 + ord(sign): sign for sign in "0123456789+-.,"}  # and full-width ones
NUMBERS = {  # by decimal mark; the other mark may group thousands
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


def read_designs(path: Path, model: Model) -> Floats:
    """(k, n) the columns that are named like the model's variables."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if data.startswith(WORKBOOKS):
        raise InputError("is a workbook. Save its sheet as CSV.")
    names = model.variable_names
    delimiter, rows = _table(decode(data), names)
    if not rows:
        raise InputError("has no designs below its header")
    return _numbers(rows, delimiter, model)


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: is not CSV: {error}") from None
    return [row for row in rows if any(row[1])]


def _clean(cell: str) -> str:
    """Without padding, or the marks that keep a cell as text in a spreadsheet."""
    return re.sub(r'^="(.*)"$|^\'', r"\1", re.sub(r"\s", " ", cell).strip())


def _plain(name: str) -> str:
    return re.sub(r"[\s_#-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def _columns(cells: list[str], names: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each variable that has any: by its exact name, or else its likeness."""
    found = {name: [i for i, cell in enumerate(cells) if cell == name] for name in names}
    for trim in (str, lambda cell: UNIT.sub("", cell)):
        for name in [name for name in names if not found[name]]:
            if list(map(_plain, names)).count(_plain(name)) == 1:
                found[name] = [i for i, cell in enumerate(cells) if _plain(trim(cell)) == _plain(name)]
    return {name: columns for name, columns in found.items() if columns}


def _is_number(cell: str) -> bool:
    return any(_number(cell, mark) is not None for mark in NUMBERS)


def _table(text: str, names: Sequence[str]) -> tuple[str, list[Row]]:
    """The delimiter, and the variables' cells in each row of data."""
    most: dict[str, list[int]] = {}
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
    if len(names) == 1:
        delimiters.append(";")  # a lone column of decimal commas
    for delimiter in delimiters:
        rows = _rows(text, delimiter)
        for start, (line, header) in enumerate(rows):
            if all(map(_is_number, filter(None, header))):
                continue
            columns = _columns(header, names)
            most = max(most, columns, key=len)
            if len(columns) < len(names) or (len(header) == 1 and delimiter != delimiters[-1]):
                continue
            if twice := [name for name in names if len(columns[name]) > 1]:
                raise InputError(f'line {line}: several columns are named "{twice[0]}". Rename the others.')
            return delimiter, list(_body(rows[start + 1 :], header, [columns[name][0] for name in names]))
        if rows and all(len(cells) == len(names) and all(map(_is_number, cells)) for _, cells in rows):
            return delimiter, rows  # numbers alone, in the model's order
    missing = ", ".join(name for name in names if name not in most)
    raise InputError(f"no column is named {missing}. Give each variable a column, with its name on top.")


def _body(rows: list[Row], header: list[str], columns: list[int]) -> Iterator[Row]:
    """Without repeated headers, comments, totals, and a row of units under the header."""
    for line, cells in rows:
        own = [cells[i] if i < len(cells) else "" for i in columns]
        units = line == rows[0][0] and not any(re.match(r"\W?\d", c) or MISSING.fullmatch(c) for c in own)
        if units or cells == header or cells[0].startswith("# ") or SUMMARY.fullmatch(cells[0]):
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"line {line}: there are {len(cells)} cells, but {len(header)} in the header. "
                "With decimal commas, put semicolons between the cells."
            )
        if any(own):
            yield line, own


def _number(cell: str, mark: str) -> float | None:
    if not NUMBERS[mark].fullmatch(cell := cell.translate(PLAIN_SIGNS)):
        return None
    value = float(re.sub(rf"[^0-9eE{mark}+-]", "", cell).replace(",", "."))
    return value if math.isfinite(value) else None


def _numbers(rows: list[Row], delimiter: str, model: Model) -> Floats:
    """One decimal mark holds for the whole file. Where both would do, the variables' bounds decide."""
    point, comma = (
        np.array([[_number(c, mark) for c in cells] for _, cells in rows], float) for mark in ".,"
    )

    def complain(where: np.ndarray, problem: str) -> InputError:
        i, j = np.argwhere(where)[0]
        return InputError(f'line {rows[i][0]}, {model.variable_names[j]}: "{rows[i][1][j][:40]}" {problem}')

    if (unread := np.isnan(point) & np.isnan(comma)).any():
        raise complain(unread, "is not a number. Correct it, or remove the row.")
    readings = [reading for reading in (point, comma) if not np.isnan(reading).any()]
    if not readings:
        rarer = min(np.isnan(point), np.isnan(comma), key=np.sum)
        raise complain(rarer, "has another decimal mark than the rest. Use one throughout.")
    differ = point != comma
    commas = any("," in cell for _, cells in rows for cell in cells)
    if len(readings) == 1 or not differ.any() or not (commas or delimiter == ";"):
        return readings[0]
    space = Space(model.tape.domains)
    fitting = [r for r in readings if ((space.lower <= r) & (r <= space.upper))[differ].all()]
    if len(fitting) != 1:
        raise complain(differ, "may hold a decimal mark or thousands. Save it with more or fewer decimals.")
    return fitting[0]
