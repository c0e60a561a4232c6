"""Lines and tables for a terminal. No text is read as markup, and no number is cut to fit."""

import io
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

Screen = list[Text | Padding | Table]

# Sentences wrap here at the latest, however wide the window.
PROSE_WIDTH = 100


def printable(text: str) -> str:
    """Control characters spelt out, so that a name cannot move the cursor or retitle the window."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def line(text: str = "", style: str = "") -> Text:
    return Text(printable(text), style)


def indented(sentences: Iterable[str]) -> Screen:
    return [Padding(line(sentence), (0, 0, 0, 2), expand=False) for sentence in sentences]


def table(header: Sequence[str], rows: Iterable[Sequence[str]], words: Sequence[int] = (0,)) -> Table:
    """The columns in `words` are set flush left, and the rest, which hold numbers, flush right."""
    grid = Table(box=box.SIMPLE_HEAD)
    for index, title in enumerate(header):
        grid.add_column(line(title), justify="left" if index in words else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*map(line, row))
    return grid


def _folded(grid: Table, window: float) -> list[Table]:
    """A table too wide for the window becomes several, each with its first column."""
    widths = [max(cell_len(str(cell)) for cell in (c.header, *c.cells)) + 3 for c in grid.columns]
    groups = [[0]]
    for index, width in enumerate(widths[1:], 1):
        if len(groups[-1]) > 1 and sum(widths[i] for i in groups[-1]) + width + 1 > window:
            groups.append([0])
        groups[-1].append(index)
    if len(groups) == 1:
        return [grid]
    pieces = []
    for columns in ([grid.columns[i] for i in group] for group in groups):
        pieces.append(Table(*(column.copy() for column in columns), box=grid.box))
        for row in zip(*(column.cells for column in columns), strict=True):
            pieces[-1].add_row(*row)
    return pieces


def show(screen: Screen, stream: TextIO) -> None:
    console = Console(file=stream, force_jupyter=False)
    if console.legacy_windows:  # it would show the codes of colours as text
        console = Console(file=stream, force_jupyter=False, color_system=None)
    prose = min(console.width, PROSE_WIDTH) if console.is_terminal else PROSE_WIDTH
    window = console.width if console.is_terminal else math.inf
    with console.capture() as capture:
        for part in screen:
            console.size = (1_000_000 if isinstance(part, Table) else prose, console.height)
            for piece in _folded(part, window) if isinstance(part, Table) else [part]:
                console.print(piece)
    text = "".join(row.rstrip() + "\n" for row in capture.get().splitlines())
    stream.write(text.replace("\n\n\n", "\n\n"))  # a table brings its own blank lines


def plain(screen: Screen) -> str:
    """Text that `print` can write: the rules are ASCII, and a name is escaped if it has to be."""
    stream = io.StringIO()
    show(screen, stream)
    text = stream.getvalue().rstrip().replace(box.SIMPLE_HEAD.head_row_horizontal, "-")
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
