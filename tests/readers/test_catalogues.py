"""Catalogues as they are published, in text. Workbooks have their own file."""

from fractions import Fraction

import pandas as pd
import pytest

import rbb_sym as rbb
from rbb_sym.readers.text import decode


@pytest.fixture
def table(tmp_path):
    def table(text, **keywords):
        (tmp_path / "parts.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return rbb.Table(tmp_path / "parts.csv", **keywords)

    return table


def shown(column):
    cells = " ".join("-" if cell is None else f"{float(cell):.12g}" for cell in column)
    return f"{cells} [{column.unit.text}]" if column.unit else cells


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        # Gaps
        ("n,a,b / A,,1 / B,2,– / C,n/a,3", "a", "- 2 -"),
        ("n,a,b / A,-,- / B,2,5", "a", "- 2"),
        ("n,a,b / A,—,steel / B,2,iron", "a", "- 2"),
        ("n,a,b / none,, / B,2,5", "a", "- 2"),
        ("n,a,b / B,2,5 / none,,", "a", "2 -"),
        ("n,a,b,c / A,1,, / B,2,, / C,3,4,5", "c", "- - 5"),
        # What stands around the table
        ("Pipes,, / Issue,2024, / ,, / n,a,b / A,1,2 / B,3,4", "a", "1 3"),
        ("Exported by,Kim / Rows,2 /  / n,a / A,1 / B,3", "a", "1 3"),
        ("Pipes,,, / ,n,a,b / ,A,1,2 / ,B,3,4", "a", "1 3"),
        ("n,a,b / A,1,2 / B,3,4 / * on request,, / Source: our own,,", "a", "1 3"),
        ("n,a,b / A,1,2 / B,3,4 / All sizes are made to order,,", "a", "1 3"),
        ("n,a,b / Steel / A,1,2 / Copper: ,, / B,3,4", "a", "1 3"),
        ("d,a,b / Steel,, / 10,1,2 / Copper,, / 20,3,4", "d", "10 20"),
        ("n,a, / A,1,new / B,3,old", "a", "1 3"),
        ("n,a / ,mm / A,1 / n,a / ,mm / B,3", "a", "1 3 [mm]"),
        # Headers
        ("pipe,price,20C,80C / P,4,16,6", "80C", "6"),
        ("pipe,20,80 / P,16,6 / Q,25,11", "80", "6 11"),
        ("pipe,1.5,15 / P,16,6", "1.5", "16"),
        ("motor,price,50%,75% / P,4,90,92", "75%", "92"),
        ("n,bore (in),bore (mm) / A,1,25.4", "bore (mm)", "25.4 [mm]"),
        ("n,bore (in),bore (mm) / A,1,25.4", "bore_in", "1 [in]"),
        ("n,bore (mm) / A,25.4", "bore", "25.4 [mm]"),
        ("n,price (net),price (gross) / A,10,12", "price (net)", "10"),
        ("n,wall (min),wall (max) / A,1,2", "wall (min)", "1"),
        ("n,time (min) / A,1", "time", "1 [min]"),
        ("n,I (10^6 mm^4) / A,1.5", "I", "1500000 [mm^4]"),
        ("n,I,m / ,×10⁶ mm⁴,kg / A,1.5,2", "I", "1500000 [mm⁴]"),
        (",Mass,Area / Name,kg/m,cm2 / A,1,2", "area", "2 [cm2]"),
        ("Name,Mass,Depth / ,G,h / ,kg/m,mm / A,1,2", "h", "2 [mm]"),
        ("Name,Mass,Depth / ,G,h / ,kg/m,mm / A,1,2", "Mass", "1 [kg/m]"),
        ("Name,Mass,Depth / ,kg/m,mm / ,G,h / A,1,2", "h", "2 [mm]"),
        ("n,a,b / ,mm,kgf / A,1,2", "b", "2 [kgf]"),
        ("n,price,bore (mm),,wall (mm), / ,,min,max,min,max / A,9,1,2,3,4", "wall_max", "4 [mm]"),
        ("n,price,bore (mm),,wall (mm), / ,,min,max,min,max / A,9,1,2,3,4", "price", "9"),
        ("n,bore,,price / ,min,max,EUR / A,1,2,9", "bore min", "1"),
        ("n,bore,,price / ,min,max,EUR / A,1,2,9", "price", "9 [EUR]"),
        ("n,wall,,price / ,40,80, / A,1,2,9", "wall 80", "2"),
        ("n,price,wall, / ,,40,80 / A,9,1,2", "wall 40", "1"),
        (",Sizes (mm), / n,h,b / A,1,2", "h", "1"),
        # Cells
        (",a,b / A,25 mm,3 kg / B,30 mm,4 kg", "a", "25 30 [mm]"),
        (",a,b / A,25 mm,3 kg / B,30 mm,4", "a", "25 30 [mm]"),
        ("NAME,MASS (KG/M) / A,2", "mass", "2 [kg/m]"),
        ("NAME,AREA / ,CM2 / A,2", "area", "2 [cm2]"),
        ("Part,Sizes,Power / n,a,50 Hz / A,1,2", "a", "1"),
        ("Issue,3 / n,a / A,1 / B,2 /  / Source,own", "a", "1 2"),
        ("n a / 3 25,99 / 4 11,09", "a", "25.99 11.09"),
        ("n,a,b / A,1, / n,a,b / B,2,3", "a", "1 2"),
        ("n,a, / A,1, / B,2,new / C,3,old", "a", "1 2 3"),
        (",,Power / n,price,50 Hz / A,1,2", "50 Hz", "2"),
        ("n,torque (1000 rpm) / A,2", "torque (1000 rpm)", "2"),
        ("n,a (1000 EUR) / A,2", "a", "2000 [EUR]"),
        ("n,depth (h) / ,mm / A,2", "depth", "2 [mm]"),
        ("n,a,remark / A,1,x; 5 / B,2,y; 6 / C,3, / D,4, / E,5,", "a", "1 2 3 4 5"),
        ("n,a,b / Cu,10,1 / ,20,2 / ,30,3", "b", "1 2 3"),
        ("n,a / A,12% / B,8 %", "a", "12 8 [%]"),
        ("n,a [%] / A,12% / B,8", "a", "12 8 [%]"),
        ("n,a [-] / A,12% / B,8%", "a", "12 8 [%]"),
        ("n,a / A,25 mm / B,2 in", "a", "25 50.8 [mm]"),
        ("n,a [m] / A,25mm / B,2", "a", "0.025 2 [m]"),
        ('n,a / A,$4.50 / B,"$1,200.00"', "a", "4.5 1200"),
        ("n;a [EUR/kg] / A;4,50 € / B;5 €", "a", "4.5 5 [EUR/kg]"),
        ("n,a / A,4.5* / B,5 1) / C,6²⁾ / D,–7", "a", "4.5 5 6 -7"),
        ("n,a (in) / A,3/8 / B,1 1/2 / C,2-1/4 / D,1½", "a", "0.375 1.5 2.25 1.5 [in]"),
        ('n,a / A,950 / B,"1,200" / C,"12,345"', "a", "950 1200 12345"),
        ("n;a / A;950 / B;1.200", "a", "950 1200"),
        ("n;a;b / A;1.125;2,5 / B;2.375;3", "a", "1125 2375"),
        ('n,a,remark / A,1.125,"1,5" / B,2.375,new', "a", "1.125 2.375"),
        ('n,a,remark / A,1.125,"1,5" / B,2.375,', "a", "1.125 2.375"),
    ],
)
def test_a_column_is_what_the_catalogue_shows(table, text, name, expected):
    assert shown(table(text)[name]) == expected


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("n,bore (in),bore (mm) / A,1,25.4", "bore", r"\['bore \(in\)'\] or \['bore \(mm\)'\]"),
        ("n,price (net) / A,10", "price", r"whole header: \['price \(net\)'\]"),
        ("NAME,LENGTH (M) / A,2", "length", "metres or molar"),
        ("n,a,b / #3,1 / #4,2,3", "a", "line 2: there are 2 cells"),
        ("n,15,x / A,1,2", "1.5", "no column"),
        ("n,20C / A,1", "-20C", "no column"),
        ("n,a,b / A,-,1 / B,,2", "a", 'column "a": it has no values'),
        ("n,a / A,1 / B,on request", "a", 'line 3, column "a": "on request" is not a number'),
        ("n,a / A,1 / B,#N/A", "a", "line 3"),
        ("n,a / A,1 / B,10²", "a", "not a number"),
        ("n,a / A,1 / B,(4.5)", "a", "not a number"),
        ("n,a / A,1 / B,12K", "a", "not a number"),
        ("n,a / A,25 / B,2 in", "a", 'line 2.*"25" has no unit'),
        ("n,a / A,12% / B,0.5", "a", 'line 3.*"0.5" has no unit'),
        ("n,a [mm] / A,12% / B,5", "a", 'line 2.*shows "%"'),
        ("n,a [USD] / A,12 € / B,5", "a", 'line 2.*shows "€"'),
        ("n,a / A,12 € / B,£5", "a", 'line 3.*shows "£"'),
        ('n,a / A,"1,125" / B,2', "a", "decimal mark or thousands"),
        ('n,a,b / A,1.125,"1,5" / B,2.375,"2,5"', "a", "decimal mark or thousands"),
        ("n,a / A,1 / #B,2 / C,3", "a", "line 3.*may be data, or a comment"),
        ("n,a, / A,1,2 / B,3,4", "a", "line 2: there are 3 cells"),
        ("n,a / A,1 / B,2 /  / n,b / C,3", "a", 'line 5, column "a": "b" is not a number'),
    ],
)
def test_what_has_no_one_reading_is_refused(table, text, name, words):
    with pytest.raises(rbb.InputError, match=words):
        table(text)[name]


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("Poor,12,100 / Average,4,150 / Good,3,400", "Poor Average Good"),
        ("Poor,12,100 / Average,8,200 / Good,4,300", "Poor Average Good"),
        ("Average,4,150 / Good,3,400 / Poor,12,100", "Average Good Poor"),
        ("Poor,12,100 / Average,4,150", "Poor Average"),
        ("Min,1,10 / Mid,2,20 / Max,3,30", "Min Mid Max"),
        ("Min,5,10 / Mid,5,20 / Max,5,30", "Min Mid Max"),
        ("Shell,1,10 / Total,2,20 / BP,3,30", "Shell Total BP"),
        ("A,1,10 / B,3,20 / Pro Max,3,30", "A B Pro Max"),
        ("#3,1,10 / #4,2,20 / 1/4,3,30", "#3 #4 1/4"),
        ("A,1,40 / B,3,20 / Min,1,20", "A B"),
        ("A,1,40 / B,3,20 / ,, / Min.,1,20 / Max.,3,40 / Mean,2,30 / Std dev,1.41,14.1 / Count,2,2", "A B"),
        ("A,1,40 / B,3,20 / C,3,20 / Average,2.33,26.7", "A B C"),
        ("A,1,40 / B,3,20 / Total,,60", "A B"),
        ("A,1,40 / B,3,20 / Total cost,4,60", "A B"),
        ("A,1,40 / B,3,20 / ,4,60", "A B"),
        ("Total,4,60 / A,1,40 / B,3,20", "A B"),
        ("A,1,4 / B,3,2 / Subtotal,4,6 / C,1,1 / D,2,2 / Subtotal,3,3 / Total,7,9", "A B C D"),
        ("10,1,40 / 20,3,20 / Mean,9,9", "10 20"),
    ],
)
def test_data_is_data_and_a_summary_is_none(table, rows, kept):
    assert " ".join(table("n,a,b / " + rows).rows) == kept


@pytest.mark.parametrize(
    "rows",
    [
        "A,1,40 / B,3,20 / Average,2.5,25",
        "A,1,40 / B,3,20 / Min,1,15",
        "A,1,40 / B,3,20 / Total,5,70",
        "A,1,40 / B,3,20 / Average,2,30 / C,5,5",
    ],
)
def test_a_row_that_may_be_a_summary_is_refused(table, rows):
    with pytest.raises(rbb.InputError, match=r"line 4: the row .* may be data, or may sum up"):
        table("n,a,b / " + rows)


@pytest.mark.parametrize("last", ["Totaal,12,66,21", "合計,12,66,21", "Moyenne,4,22,7"])
def test_a_closing_summary_in_another_language_is_refused(table, last):
    with pytest.raises(rbb.InputError, match=r"line 5: the row .* may be data, or may sum up"):
        table("n,a,b,c / A,1,40,5 / B,3,20,7 / C,8,6,9 / " + last)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("area,label,m / 3.0,T1,1 / 4.6,T2,2 / 4.6,T3,3", ("T1", "T2", "T3")),
        ("material,size,m / Cu,10,1 / Cu,20,2 / Fe,10,3", ("Cu 10", "Cu 20", "Fe 10")),
        ("material,size,m / Cu,10,1 / ,20,2 / Fe,10,9", ("Cu 10", "Cu 20", "Fe 10")),
        ("size,m / Cu: / S,1 / Fe: / S,3", ("Cu S", "Fe S")),
        ("b,h,m / 5,10,1 / 5,20,2", ("5 10", "5 20")),
        ("n,a / A,1 / A,1", ("line 2", "line 3")),
    ],
)
def test_rows_are_named_by_what_tells_them_apart(table, text, names):
    assert table(text).rows == names


def test_names_choose_the_columns_that_name_the_rows(table):
    text = "code,material,size / 1,Cu,10 / 2,Cu,20"
    assert table(text, names=["material", "size"]).rows == ("Cu 10", "Cu 20")
    with pytest.raises(rbb.InputError, match='line 3: the row name "Cu" is repeated from line 2'):
        len(table(text, names="material"))


def test_a_frame_has_gaps_and_names_too():
    frame = pd.DataFrame({"kind": ["a", "a"], "size": [1, 2], "x": [0.1, None], "y": pd.array([None, 3])})
    table = rbb.Table(frame)
    assert table.rows == ("a 1", "a 2")
    assert (table["x"].cells, table["y"].cells) == ((Fraction(1, 10), None), (None, 3))


@pytest.mark.parametrize("text", ["name,a [σ]\nB,405\n", "n;v\n½×¾;2\n¼×¾;3\n", "name,Ø,±\nM8×1,±5,°\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_short_texts_full_of_signs_keep_their_encoding(text, encoding):
    data = text.encode(encoding, "replace")
    assert decode(data) == data.decode(encoding)
