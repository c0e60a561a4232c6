"""The names and units of a table's columns."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from rbb_sym.readers.spreadsheets.cells import BRACKETED

SUFFIX = re.compile(rf"(?<=.)(?:{BRACKETED})$")


class Column(NamedTuple):
    title: str  # as it stands in the file
    name: str  # without its unit
    unit: str | None


def columns_of(cells: list[str], delimiter: str) -> list[Column]:
    """Up to the last that has a title."""
    if delimiter == " ":
        cells = _rejoined(cells)
    return list(map(column_named, cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]))


def column_named(title: str) -> Column:
    suffix = SUFFIX.search(title)
    name, unit = (title[: suffix.start()].strip(), suffix[0][1:-1].strip()) if suffix else (title, None)
    return Column(title, name, unit)


def _rejoined(words: list[str]) -> list[str]:
    """Between spaces, neither a comment's mark nor a unit in brackets is a column."""
    titles: list[str] = []
    for word in words[words[:1] in (["#"], ["%"]) :]:
        unclosed = titles and sum(map(titles[-1].count, "([")) > sum(map(titles[-1].count, ")]"))
        if unclosed or (titles and word.startswith(("(", "["))):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles


def _plain(name: str) -> str:
    return re.sub(r"[\s_#-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def places_of(names: Sequence[str], columns: list[Column]) -> dict[str, list[int]]:
    """The columns of each name that has any: by its exact spelling, or else by its likeness."""
    likenesses = [_plain(name) for name in names]
    spellings: list[dict[str, list[int]]] = [{}, {}, {}, {}]
    for i, (title, name, _) in enumerate(columns):
        for places, key in zip(spellings, (title, name, _plain(title), _plain(name)), strict=True):
            places.setdefault(key, []).append(i)
    found = {}
    for name, likeness in zip(names, likenesses, strict=True):
        alike = spellings[2].get(likeness) or spellings[3].get(likeness)
        if (
            own := spellings[0].get(name)
            or spellings[1].get(name)
            or (alike and likenesses.count(likeness) == 1 and alike)
        ):
            found[name] = own
    return found
