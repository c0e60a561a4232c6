"""A workbook's value is what its sheet shows, in a table and in an audit."""

import datetime
import re
import zipfile

import openpyxl
import pytest
import sympy as sp
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.worksheet.formula import ArrayFormula

import rbb_sym as rbb
from rbb_sym.readers.spreadsheets.designs import read_designs

ROWS = [["name", "a", "b"], ["A", 1, 10], ["B", 2, 20], ["C", 4, 40]]
a = sp.Symbol("a")


@pytest.fixture
def save(tmp_path):
    """Saves sheets of rows. `change` edits the first; `xml` are replacements in the saved file."""

    def save(rows=ROWS, change=None, xml=(), **others):
        book, path = openpyxl.Workbook(), tmp_path / "parts.xlsx"
        for sheet, own in [(book.active, rows), *((book.create_sheet(t), r) for t, r in others.items())]:
            for cells in own:
                sheet.append(cells)
        if change:
            change(book.active)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                for old, new in xml:
                    data = re.sub(old.encode(), new.encode(), data)
                archive.writestr(name, data)
        return path

    return save


def formatted(*formats):
    def change(sheet):
        for line, number_format in enumerate(formats, 2):
            sheet.cell(line, 2).number_format = number_format

    return change


def cells(path, name="a", **keywords):
    column = rbb.Table(path, **keywords)[name]
    return [cell and float(cell) for cell in column], column.unit and column.unit.text


def designs(path, variable=(0, 1e9)):
    return read_designs(path, rbb.Model({a: variable}, [a]))[0].ravel().tolist()


@pytest.mark.parametrize(
    ("header", "stored", "number_format", "value", "unit"),
    [
        ("a [%]", 0.07, "0%", 7, "%"),
        ("a", 0.125, "0.0%", 12.5, "%"),
        ("a [%]", 12, '0"%"', 12, "%"),
        ("a", 12, r"0\%", 12, "%"),
        ("a [%]", 12, "General", 12, "%"),
        ("a", 1.256, "0.0", 1.256, None),
        ("a", 0.1 + 0.2, "General", 0.3, None),
        ("a", 1200, "#,##0.00", 1200, None),
        ("a", 1200, "0.00E+00", 1200, None),
        ("a", 0.375, "# ?/?", 0.375, None),
        ("a", 0.375, "# ??/16", 0.375, None),
        ("a", 5, "@", 5, None),
        ("a", -5, "0;[Red](0)", -5, None),
        ("a [kN]", 12500, "#,##0.0,", 12.5, "kN"),
        ("a", 12500, '0.0," kN"', 12.5, "kN"),
        ("a [N]", 12500, '0.0," kN"', 12500, "N"),
        ("a", 1200000, '0.0,,"M"', 1200000, None),
        ("a", 1200, '[>=1000]0.0,"k";0', 1200, None),
        ("a [m]", 25, '0" mm"', 0.025, "m"),
        ("a", 25, '0" mm"', 25, None),
        ("a [mm]", 25, '"DN"0', 25, "mm"),
        ("a [mm]", 25, '"Ø "0" mm"', 25, "mm"),
        ("a", 4.5, "#,##0.00\\ [$€-407]", 4.5, None),
        ("a [USD]", 4.5, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', 4.5, "USD"),
        ("a [kEUR]", 4500, '0.0,"k€"', 4.5, "kEUR"),
    ],
)
def test_a_number_is_what_its_format_shows(save, header, stored, number_format, value, unit):
    path = save([["name", header], ["A", stored]], formatted(number_format))
    assert cells(path) == ([value], unit)


def test_formats_with_different_units_are_converted(save):
    assert cells(save(ROWS, formatted('0" mm"', '0" in"', '0" m"'))) == ([1, 50.8, 4000], "mm")


def test_an_audit_reads_what_the_sheet_shows(save):
    path = save([["name", "a"], ["A", 0.07]], formatted("0%"))
    assert designs(path, rbb.Real(0, 100, unit="%")) == [7] and designs(path, (0, 1)) == [0.07]
    with pytest.raises(rbb.InputError, match=r"line 2, a: 7% may mean 7 or 0.07"):
        designs(path, (0, 100))
    assert designs(save([["name", "a (%)"], ["A", 0.07]], formatted("0%"))) == [7]
    assert designs(save(ROWS, formatted('0" in"', "0", '0" m"')), rbb.Real(0, 1e4, unit="mm")) == [
        25.4,
        2,
        4000,
    ]


def test_text_has_no_say_on_a_workbooks_numbers(save):
    path = save([["name", "a", "b"], ["A", 1.125, "1,5"], ["B", "2,5", "2,5"]])
    assert cells(path)[0] == designs(path) == [1.125, 2.5]


def with_cell(value, **style):
    def change(sheet):
        sheet["B3"] = value
        for key, each in style.items():
            setattr(sheet["B3"], key, each)

    return change


SAVED_0 = [(r"</f><v ?/>|</f><v></v>", "</f><v>0</v>")]


@pytest.mark.parametrize("read", [cells, designs])
@pytest.mark.parametrize(
    ("change", "xml", "words"),
    [
        (with_cell("=B2*2"), [], "formula has no saved value"),
        (with_cell("=B2*2"), SAVED_0, "formula was saved as 0"),
        (with_cell("#DIV/0!"), [], '"#DIV/0!" is an error'),
        (with_cell(datetime.date(2024, 1, 2)), [], '"2024-01-02" is a date'),
        (with_cell(2, font=Font(strike=True)), [], "struck through"),
        (with_cell("0.12", number_format="0%"), [], "text in a cell for percentages"),
        (with_cell(True), [], "not a number"),
    ],
)
def test_a_cell_that_does_not_tell_its_value_is_refused(save, read, change, xml, words):
    path = save(ROWS, change, xml)
    with pytest.raises(rbb.InputError, match=f"line 3, .*{words}"):
        read(path)
    assert cells(path, "b")[0] == [10, 20, 40]


def test_a_formula_counts_as_its_saved_value(save):
    assert cells(save(ROWS, with_cell("=B2-1"), [*SAVED_0, (' fullCalcOnLoad="1"', "")]))[0] == [1, 0, 4]
    assert cells(save(ROWS, with_cell("=B2*7"), [(SAVED_0[0][0], "</f><v>7</v>")]))[0] == [1, 7, 4]
    assert cells(save(ROWS, with_cell('=""'), [('<c r="B3"', '<c r="B3" t="str"')]))[0] == [1, None, 4]


def test_a_row_of_formulas_without_values_is_not_lost(save):
    with pytest.raises(rbb.InputError, match=r"line 5.*formula has no saved value"):
        cells(save([*ROWS, ['="D"', "=B2/2", "=C2*2"]]))


@pytest.mark.parametrize("label", ["Min", "Best"])
def test_a_formula_over_its_column_makes_a_summary(save, label):
    assert cells(save([*ROWS, [label, "=MIN(B2:B4)", "=MIN(C2:C4)"]]))[0] == [1, 2, 4]


def test_every_cell_of_an_array_formula_needs_its_value(save):
    rows = [["name", "b", "a"], ["A", 1, ArrayFormula("C2:C3", "=B2:B3*2")], ["B", 2]]
    with pytest.raises(rbb.InputError, match=r"line 3.*formula has no saved value"):
        cells(save(rows, lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True)))


def test_a_date_below_the_table_is_no_row(save):
    assert cells(save([*ROWS, [], ["Printed", datetime.date(2024, 1, 2)]]))[0] == [1, 2, 4]


def test_a_zero_that_shows_as_a_dash_is_in_doubt(save):
    with pytest.raises(rbb.InputError, match=r"line 3.*holds 0, but its format shows no number"):
        cells(save(ROWS, with_cell(0, number_format='0.0;-0.0;"-"??')))


def test_a_raised_footnote_is_no_digit(save):
    marked = CellRichText("4.5", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    assert cells(save(ROWS, with_cell(marked)))[0] == [1, 4.5, 4]


def test_a_hidden_row_is_left_out(save):
    path = save([*ROWS, ["Total", 7, 70]], lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert cells(path)[0] == designs(path) == [1, 4]
    assert "parts.xlsx: Skipped line 3: hidden." in rbb.Table(path).notes


def test_a_merged_cell_stands_in_each_of_its_places(save):
    rows = [
        ["Pipes"],
        ["material", "size", "wall (mm)", None, "price"],
        [None, None, "light", "heavy"],
        ["Drawn"],
        ["Cu", 10, 1, 2, 7],
        [None, 20, 3],
    ]
    ranges = ["A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "A4:E4", "A5:A6", "C6:D6", "E5:E6"]
    path = save(rows, lambda sheet: list(map(sheet.merge_cells, ranges)))
    assert rbb.Table(path).rows == ("Cu 10", "Cu 20")
    assert (cells(path, "heavy"), cells(path, "price")) == (([2, 3], "mm"), ([7, 7], None))


OTHER = [["name", "a", "c"], ["X", 5, 50]]


def test_the_sheet_is_the_one_with_the_columns(save):
    path = save([["Notes"], ["See the next sheet."]], One=ROWS, Two=OTHER)
    assert cells(path, "c")[0] == [50] and cells(path, sheet="two")[0] == [5]
    for read in (cells, designs):
        with pytest.raises(rbb.InputError, match='the sheets "One", "Two" all'):
            read(path)
    with pytest.raises(rbb.InputError, match='none of the sheets "One", "Two" has the column "z"'):
        cells(path, "z")
    with pytest.raises(rbb.InputError, match=r'no sheet "Three". Choose from "Sheet", "One", "Two"'):
        cells(path, sheet="Three")
    assert designs(save([["Notes"]], Data=ROWS)) == [1, 2, 4]


def test_a_hidden_sheet_is_read_only_by_its_name(save):
    path = save(ROWS, lambda sheet: setattr(sheet.parent["Old"], "sheet_state", "hidden"), Old=OTHER)
    assert cells(path)[0] == designs(path) == [1, 2, 4] and cells(path, sheet="Old")[0] == [5]


@pytest.mark.parametrize(
    ("entry", "formula", "rows"),
    [
        ('"parts.xlsx"', "part.a + part['c']", ("X",)),
        (
            '{ file = "parts.xlsx", sheet = "Sheet", names = ["name", "b"] }',
            "part.a",
            ("A 10", "B 20", "C 40"),
        ),
    ],
)
def test_a_model_file_chooses_the_sheet_by_all_its_formulas(save, entry, formula, rows):
    path = save(ROWS, Two=OTHER).with_suffix(".toml")
    path.write_text(f'tables.t = {entry}\nvariables.part.row_of = "t"\nminimize.f = "{formula}"')
    assert rbb.load_model(path).choices == {"part": rows}


def test_a_workbook_without_a_solver_model_is_no_model(save):
    with pytest.raises(rbb.InputError, match=r"no saved Solver model(?s:.*)\[tables\]"):
        rbb.load_model(save())
