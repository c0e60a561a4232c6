"""The places of cells and of rectangles of them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from openpyxl.utils import get_column_letter, range_boundaries

LAST_ROW, LAST_COLUMN = 2**20, 2**14


class Address(NamedTuple):
    sheet: str
    row: int  # from 1, as the column
    column: int

    @property
    def local(self) -> str:
        return f"{get_column_letter(self.column)}{self.row}"

    @property
    def area(self) -> "Area":
        return Area(self.sheet, self.row, self.column, self.row, self.column)

    def moved(self, rows: int, columns: int) -> "Address":
        return Address(self.sheet, self.row + rows, self.column + columns)

    def __str__(self) -> str:
        title = self.sheet if re.fullmatch(r"\w+", self.sheet) else "'" + self.sheet.replace("'", "''") + "'"
        return f"{title}!{self.local}"


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def first(self) -> Address:
        return Address(self.sheet, self.top, self.left)

    def addresses(self) -> Iterator[Address]:
        """Row by row."""
        columns = range(self.left, self.right + 1)
        return (Address(self.sheet, row, j) for row in range(self.top, self.bottom + 1) for j in columns)


def area_of(sheet: str, text: str) -> Area:
    """Of `B2:C5` or `B2`, as the file's own attributes have them."""
    left, top, right, bottom = range_boundaries(text)
    return Area(sheet, top, left, bottom, right)
