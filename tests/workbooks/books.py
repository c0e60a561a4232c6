"""Workbooks as Excel saves them, with a Solver model in the hidden names."""

import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from openpyxl.utils import absolute_coordinate, quote_sheetname
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from rbb_sym.tape.floats import point_function

RELATIONS = {"<=": 1, "=": 2, ">=": 3, "int": 4, "bin": 5, "dif": 6}
GOALS = {"max": 1, "min": 2, "value": 3}
needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def _qualified(title, text):
    def whole(match):
        return f"{quote_sheetname(title)}!{absolute_coordinate(match[0])}"

    return re.sub(r"(?<![!\w$:])[A-Z]{1,2}\d+(?::[A-Z]{1,2}\d+)?\b", whole, text)


def fill(sheet, cells):
    """A list of rows starts at its key. A formula under a range, or in braces, is an array formula."""
    for place, value in cells.items():
        first = sheet[place.partition(":")[0]]
        if isinstance(value, list):
            for i, row in enumerate(value):
                for j, each in enumerate(row):
                    sheet.cell(first.row + i, first.column + j, each)
        elif ":" in place or str(value).startswith("{="):
            first.value = ArrayFormula(place, value[1:-1] if value.startswith("{") else value)
        else:
            first.value = value


def set_solver(sheet, variables, goal, constraints=(), **settings):
    """`goal` is as "max D5", and a constraint as "B2:B4 <= C2:C4" or "B2 int"."""
    names = {"adj": variables, "num": len(constraints), "neg": 1}
    if goal:
        sense, names["opt"], *target = goal.split()
        names |= {"typ": GOALS[sense], "val": target[0] if target else 0}
    for index, constraint in enumerate(constraints, 1):
        left, relation, right = [*constraint.split(" ", 2), '"ganzzahlig"'][:3]
        names |= {f"lhs{index}": left, f"rel{index}": RELATIONS[relation], f"rhs{index}": right}
    for key, text in (names | settings).items():
        name = DefinedName(f"solver_{key}", hidden=True, attr_text=_qualified(sheet.title, str(text)))
        sheet.defined_names.add(name)


def workbook(
    cells, variables, goal, constraints=(), title="Model", names=(), others=(), tables=(), **settings
):
    book = openpyxl.Workbook()
    book.active.title = title
    fill(book.active, cells)
    set_solver(book.active, variables, goal, constraints, **settings)
    for other, own in dict(others).items():
        fill(book.create_sheet(other), own)
    for name, text in dict(names).items():
        book.defined_names.add(DefinedName(name, attr_text=_qualified(title, text)))
    for name, area in dict(tables).items():
        book.active.add_table(Table(displayName=name, ref=area))
    return book


def edited(path, *replacements):
    """Patterns and their replacements, in the XML of the file."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for pattern, replacement in replacements:
        assert any(re.search(pattern, text) for text in parts.values()), pattern
        parts = {name: re.sub(pattern, replacement, text) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def with_saved(path, **values):
    """As if a spreadsheet had calculated these cells."""
    kinds = {str: ' t="str"', bool: ' t="b"'}
    cells = (
        (
            rf'<c r="{place}"[^>]*>(<f.*?</f>)<v ?/>',
            rf'<c r="{place}"{kinds.get(type(value), "")}>\1<v>{value * 1}</v>',
        )
        for place, value in values.items()
    )
    return edited(path, (' fullCalcOnLoad="1"', ""), *cells)


def recalculated(paths, folder):
    """The files as LibreOffice calculates and saves them."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True)
    return [folder / path.name for path in paths]


def outputs_at(model, point):
    """By address."""
    values = point_function(model.readings.tape)([point])[0]
    return {
        name.rpartition("(")[2].rstrip(")"): values[row] for name, row in model.readings.definitions.items()
    }


def chain(count):
    """A plan over many periods, with this many formulas."""
    rows = [["Period", "Demand", "Stock", "Cost"], [0, None, 10]]
    for k in range(3, count // 2 + 3):
        rows.append([k - 2, 5 + k % 7, f"=0.9*C{k - 1}+$G$1-B{k}", f"=IF(C{k}>0,$G$2*C{k},C{k}^2)"])
    cells = {"A1": rows, "F1": [["Order", 8], ["Holding", 0.5], ["Total", "=SUM(D:D)"]]}
    return workbook(cells, "G1", "min G3", ["G1 <= 20"])
