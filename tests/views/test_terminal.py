import io

from rbb_sym.views.terminal import show, table


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_table_too_wide_for_the_window_is_folded_and_loses_nothing(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "unknown")
    cells, screen = [f"{10**6 + column}" for column in range(9)], Terminal()
    show([table(["run", *"abcdefghi"], [["first", *cells]])], screen)
    lines = screen.getvalue().splitlines()
    assert max(map(len, lines)) <= 80
    rows = [line.split() for line in lines if "first" in line]
    assert len(rows) > 1 and [cell for row in rows for cell in row[1:]] == cells


def test_columns_are_aligned_by_their_width_on_the_screen():
    show([table(["name", "value"], [["幅", "1"], [], ["and 2 more"]])], screen := io.StringIO())
    rows = ["", "  name         value", " " + "─" * 20, "  幅               1", "", "  and 2 more", ""]
    assert screen.getvalue().splitlines() == rows
