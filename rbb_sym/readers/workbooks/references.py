"""Which cells a reference means."""

import re
from typing import Any

from rbb_sym.faults import Fault, quoted, suggest
from rbb_sym.readers.workbooks.addresses import LAST_COLUMN, LAST_ROW, Address, Area
from rbb_sym.readers.workbooks.book import Book, ListObject
from rbb_sym.readers.workbooks.expressions import ExcelError
from rbb_sym.readers.workbooks.values import Range, Value

SPECIFIER = re.compile(r"\[((?:'.|[^\[\]'])*+)\]", re.DOTALL)


def areas(book: Book, written: tuple[Any, ...], home: str, shift: tuple[int, int]) -> list[Area]:
    """One for each sheet, since Jan:Mar!B2 runs through several."""
    sheets, *edges = written
    top, left, bottom, right = (
        (edge.place + by * edge.moves - 1) % last + 1
        for edge, by, last in zip(edges, shift * 2, (LAST_ROW, LAST_COLUMN) * 2, strict=True)
    )
    titles = [_title(book, typed) for typed in sheets.split(":")] if sheets else [home]
    if len(titles) > 1:
        start, *_, end = sorted(map([*book.parts].index, titles))
        titles = [*book.parts][start : end + 1]
    corners = min(top, bottom), min(left, right), max(top, bottom), max(left, right)
    return [Area(title, *corners) for title in titles]


def _title(book: Book, typed: str) -> str:
    if (title := book.title(typed)) is None:
        raise Fault(f"there is no sheet {quoted(typed)}", suggest(typed, book.parts))
    return title


def only(value: Value) -> Range:
    if isinstance(value, ExcelError):
        raise value
    if not isinstance(value, Range):
        raise Fault("one fixed range is needed here", "Give a range that no variable cell moves.")
    return value


def combined(sign: str, parts: list[Value]) -> Value:
    """A comma lists ranges, a colon spans them, and a space takes what they share."""
    if sign == ",":
        return [only(each) for part in parts for each in (part if isinstance(part, list) else [part])]
    sheets, tops, lefts, bottoms, rights = zip(*(only(part).area for part in parts), strict=True)
    near, far = (min, max) if sign == ":" else (max, min)
    area = Area(sheets[0], near(tops), near(lefts), far(bottoms), far(rights))
    if len(set(sheets)) > 1 or min(area.shape) < 1:
        raise ExcelError("#VALUE!" if sign == ":" else "#NULL!")
    return Range(area, parts[0].read)


def in_line(cells: Range, address: Address) -> Range:
    """The cell in the row or the column of a formula: Excel's implicit intersection."""
    height, width = cells.shape
    row = address.row - cells.area.top if height > 1 else 0
    column = address.column - cells.area.left if width > 1 else 0
    if not (0 <= row < height and 0 <= column < width):
        raise ExcelError("#VALUE!")
    return cells.moved(row, column, (1, 1)) if height * width > 1 else cells


def structured(book: Book, text: str, address: Address) -> Area:
    """Of `Parts`, `Parts[mass]`, `Parts[[#This Row],[mass]]` or `Parts[[#All],[mass]:[cost]]`."""
    name, bracket, rest = text.partition("[")
    table = book.tables.get(name.casefold()) if name else _around(book, address)
    if table is None:
        known = [spelt for spelt, _ in book.names.values() if not spelt.startswith(("solver_", "_xl"))]
        raise Fault(f"unknown name {quoted(name or text)}", suggest(name, known, "Define it, or correct it."))
    area, rows, columns = table.area, [], []
    top, bottom = area.top + table.headers, area.bottom - table.totals
    spans = {"#all": (area.top, area.bottom), "#data": (top, bottom), "#headers": (area.top, top - 1)}
    spans |= {"#totals": (bottom + 1, area.bottom), "#this row": (address.row, address.row)}
    if rest.startswith("@"):
        rows, rest = [spans["#this row"]], rest[1:]
    for item in filter(None, SPECIFIER.findall(bracket + rest)):
        header = " ".join(re.sub(r"'(.)", r"\1", item).casefold().split())
        if item.casefold() in spans:
            rows.append(spans[item.casefold()])
        elif header in table.columns:
            columns.append(area.left + table.columns.index(header))
        else:
            raise Fault(f"the table has no column {quoted(item)}", suggest(header, table.columns))
    starts, ends = zip(*rows or [(top, bottom)], strict=True)
    if not area.top <= min(starts) <= max(ends) <= area.bottom:
        raise ExcelError("#REF!")
    return Area(area.sheet, min(starts), min(columns or [area.left]), max(ends), max(columns or [area.right]))


def _around(book: Book, address: Address) -> ListObject | None:
    for table in book.tables.values():
        sheet, top, left, bottom, right = table.area
        if sheet == address.sheet and top <= address.row <= bottom and left <= address.column <= right:
            return table
    return None
