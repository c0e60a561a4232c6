"""A copy of a workbook with a design in its cells.

Only the cells' values change in the file's XML, so charts, styles and macros stay as they are. minidom
keeps the prefixes of namespaces, which Excel insists on.
"""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from xml.dom import minidom
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl.utils import coordinate_to_tuple

from rbb_sym.faults import Fault, at
from rbb_sym.model.arrays.selection import LABELLED_CELL
from rbb_sym.readers.workbooks.addresses import Address
from rbb_sym.readers.workbooks.book import Book
from rbb_sym.readers.workbooks.calculator import Calculator
from rbb_sym.readers.workbooks.expressions import ExcelError, Expression, literal
from rbb_sym.readers.workbooks.solver import addresses_of, solver_sheet
from rbb_sym.readers.workbooks.values import Value
from rbb_sym.storage import write_atomically

FORMULAS_VALUE = re.compile(rb"(</f>|<f [^<>]*/>)<v>[^<]*</v>")
# The elements of a workbook that come after its settings for calculation.
AFTER_SETTINGS = ("oleSize", "customWorkbookViews", "pivotCaches", "smartTagPr", "smartTagTypes")
LAST = (*AFTER_SETTINGS, "webPublishing", "fileRecoveryPr", "webPublishObjects", "extLst")

Element = minidom.Element


def write_copy(source: Path, sheet: str | None, values: Mapping[str, float], target: str) -> None:
    """`values` are of variables and parameters, by the names that the model has for them."""
    book = Book(source.read_bytes())
    home, names = solver_sheet(book, sheet), Calculator(book, {})
    places = (cell[2] if (cell := LABELLED_CELL.fullmatch(name)) else name for name in values)
    given = dict(
        zip((addresses_of(names, place, home, 1)[0] for place in places), values.values(), strict=True)
    )
    given = {a: value for a, value in given.items() if value != book.saved(a) or book.formula(a)}
    calculator = Calculator(book, {address: literal(value) for address, value in given.items()})
    parts = {name: book.archive.read(name) for name in book.archive.namelist()}
    for title, part in book.parts.items():
        own = {address: value for address, value in given.items() if address.sheet == title}
        if own or re.search(rb"<(?:\w+:)?f[ >]", parts[part]):
            parts[part] = (
                _sheet_with(parts[part], title, own, calculator)
                if _is_readable(book, title)
                else FORMULAS_VALUE.sub(rb"\1", parts[part])
            )
    parts[book.main_part] = _recalculating(parts[book.main_part])
    if any(map(book.formula, given)):
        _drop_order_of_calculation(parts)
    with ZipFile(buffer := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    write_atomically(target, buffer.getvalue())


def _is_readable(book: Book, title: str) -> bool:
    """A sheet that the model does not use may be past the limits."""
    try:
        return bool(book.sheet(title))
    except Fault:
        return False


def _children(parent: Element, *names: str) -> list[Element]:
    return [child for child in parent.childNodes if isinstance(child, Element) and child.localName in names]


def _added(parent: Element, name: str, before: Element | None) -> Element:
    prefix = f"{parent.prefix}:" if parent.prefix else ""
    assert parent.ownerDocument is not None
    parent.insertBefore(
        child := parent.ownerDocument.createElementNS(parent.namespaceURI, prefix + name), before
    )
    return child


def _numbered(parent: Element, name: str, wanted: set[int]) -> dict[int, Element]:
    """The rows of a sheet, or the cells of a row, with those that are wanted but were never written."""
    found, place = dict[int, Element](), 0
    for child in _children(parent, name):
        typed = child.getAttribute("r")
        place = (
            place + 1 if not typed else coordinate_to_tuple(typed)[1] if name == "c" else int(float(typed))
        )
        found[place] = child
    following = next(iter(_children(parent, "extLst")), None)
    for place in sorted(wanted | found.keys(), reverse=True):
        following = found[place] = found[place] if place in found else _added(parent, name, following)
    return found


def _sheet_with(xml: bytes, title: str, given: Mapping[Address, float], calculator: Calculator) -> bytes:
    document, columns = minidom.parseString(xml), dict[int, set[int]]()
    for address in given:
        columns.setdefault(address.row, set()).add(address.column)
    rows = _numbered(document.getElementsByTagNameNS("*", "sheetData")[0], "row", {*columns})
    for line, row in sorted(rows.items()):
        row.setAttribute("r", str(line))
        for column, cell in _numbered(row, "c", columns.get(line, set())).items():
            cell.setAttribute("r", (address := Address(title, line, column)).local)
            if address in given:
                _remove_formula(cell, address, calculator.book)
                _set(cell, "n", repr(given[address]).removesuffix(".0"))
            elif calculator.book.formula(address):
                _set(cell, *_as_saved(_recalculated(calculator, address)))
    return document.toxml("UTF-8")


def _remove_formula(cell: Element, address: Address, book: Book) -> None:
    """Solver too writes over a formula in a variable cell."""
    formula = book.formula(address)
    if formula and (formula.spill or any(f.hasAttribute("ref") for f in _children(cell, "f"))):
        with at(str(address)):
            raise Fault("this variable cell shares its formula with others", "Put a number in it.")
    for child in _children(cell, "f"):
        cell.removeChild(child)


def _recalculated(calculator: Calculator, address: Address) -> Value:
    """None where only the spreadsheet can work it out, since a stale value would mislead."""
    try:
        return calculator.cell(address)
    except Fault:
        return None


def _as_saved(value: Value) -> tuple[str, str | None]:
    if isinstance(value, Expression) and value.known is not None:
        return "n", repr(float(value.known)).removesuffix(".0")
    if isinstance(value, bool):
        return "b", str(int(value))
    if isinstance(value, str) and value.isprintable():
        return "str", value
    return ("e", value.code) if isinstance(value, ExcelError) else ("n", None)


def _set(cell: Element, kind: str, text: str | None) -> None:
    for child in _children(cell, "v", "is"):
        cell.removeChild(child)
    cell.setAttribute("t", kind)
    if text is not None and cell.ownerDocument:
        value = _added(cell, "v", next(iter(_children(cell, "extLst")), None))
        value.appendChild(cell.ownerDocument.createTextNode(text))


def _recalculating(xml: bytes) -> bytes:
    document = minidom.parseString(xml)
    root = document.documentElement
    assert root is not None
    following = next(iter(_children(root, *LAST)), None)
    (_children(root, "calcPr") or [_added(root, "calcPr", following)])[0].setAttribute("fullCalcOnLoad", "1")
    return document.toxml("UTF-8")


def _drop_order_of_calculation(parts: dict[str, bytes]) -> None:
    """It lists the cells that had formulas. Excel makes it again."""
    for name in [*parts]:
        if name.endswith("calcChain.xml"):
            del parts[name]
        elif name.endswith(("[Content_Types].xml", "workbook.xml.rels")):
            parts[name] = re.sub(rb"<[^<>]*calcChain\.xml[^<>]*/>", b"", parts[name])
