import pytest
import sympy as sp

import rbb_sym as rbb
from rbb_sym.readers.spreadsheets import read_designs

width, load = sp.symbols("width load")
MODEL = rbb.Model(variables={width: (0, 5), load: (100, 9000)}, objectives=[width * load])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", model=MODEL):
        (path := tmp_path / "designs.csv").write_bytes(text.encode(encoding))
        return read_designs(path, model).tolist()

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "width,load\n0.25,1200\n1.125,800\n",
        "width;load\r\n0,25;1200\r\n1,125;800\r\n",
        "sep=;\nwidth;load\n0,25;1.200\n1,125;800",
        'width,load\r"0,25",1200\r"1,125",800',
        'width,load\n0.25,"1,200"\n1.125,800',
        'Läufe, März;;\n\nnote;Load (N);WIDTH [mm]\nfirst;1 200;2,5E-01\n;;\n"a;b";800;1,125\nchecked;;\n',
        "\twidth\tload\n0\t0.25\t1200\n1\t1.125\t800\n",
        '"width", "load",\n="0.25", +1200,\nwidth,load,\n1.125, 8e2,\n',
        "run,width,load\n,mm,N\na,０．２５,1200\nb,1.125,800\nTotal,1.375,2000\n",
        "# width,load\n0.25,1200\n1.125,800\n",
        "2.5e-01 1.2e+03\n1.125e+00 8e+02\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == [[0.25, 1200], [1.125, 800]]


def test_the_bounds_tell_decimals_from_thousands(read):
    assert read("width;load\n1,125;800") == [[1.125, 800]]
    assert read("width;load\n1;1.125") == [[1, 1125]]


def test_a_lone_column_may_have_decimal_commas(read):
    model = rbb.Model(variables={width: (0, 5)}, objectives=[width])
    assert read("width\n0,5\n2\n", model=model) == read("0,5\n2\n", model=model) == [[0.5], [2]]


def test_names_that_differ_only_in_case_stay_apart(read):
    d, big = sp.symbols("d D")
    assert read("D,d\n2,1", model=rbb.Model(variables={d: (0, 5), big: (0, 5)}, objectives=[d * big])) == [
        [1, 2]
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column is named width, load"),
        ("width,lode\n1,200", "no column is named load"),
        ("width,load\n", "no designs"),
        ("width,load,width\n1,200,2", 'line 1: several columns are named "width"'),
        ("width,load\n1,200\n\n1,#DIV/0!", 'line 4, load: "#DIV/0!" is not a number'),
        ("width,load\nnan,nan", "not a number"),
        ("width,load\n1,", "line 2, load"),
        ("width,load\n0,25,200", "line 2: there are 3 cells.*decimal commas"),
        ("width;load\n0,25;200\n0,5;200\n0.5;200", "line 4, width.*another decimal mark"),
        ("width;load\n1;200,125\n7,125;200", "decimal mark or thousands"),
        ("PK\x03\x04", "Save its sheet as CSV"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, message):
    with pytest.raises(rbb.InputError, match=message):
        read(text)
