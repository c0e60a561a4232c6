"""What cells are called: by a defined name or by the text beside them, with their address."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container
from contextlib import suppress

from rbb_sym.faults import Fault
from rbb_sym.readers.workbooks.addresses import Address, Area
from rbb_sym.readers.workbooks.book import Book
from rbb_sym.readers.workbooks.parser import parsed
from rbb_sym.readers.workbooks.references import areas

MAX_LABEL = 32  # characters; a longer text is a title or a remark
MAX_NAMED_CELLS = 100_000
PLAIN = str.maketrans(",=[]", "  ()")
OWN_NAMES = ("solver_", "opensolver_", "_xl", "_filter", "print_")


class Labels:
    def __init__(self, book: Book, home: str, variables: Container[Address]) -> None:
        self._book, self._home, self._variables = book, home, variables
        self._texts: dict[str, dict[tuple[int, int], list[int]]] = {}
        self.defined: dict[Address, str] = {}  # the cells that have a name of their own
        self._within: dict[Address, str] = {}  # and those in a named range
        room = MAX_NAMED_CELLS
        for name, area in sorted(self._named_areas(), key=lambda pair: pair[1].size):
            if (room := room - area.size) >= 0:
                for address in area.addresses():
                    (self.defined if area.size == 1 else self._within).setdefault(address, name)

    def _named_areas(self) -> list[tuple[str, Area]]:
        found = []
        for (scope, key), (name, text) in self._book.names.items():
            with suppress(Fault, RecursionError):  # a name that is broken matters only where it is used
                tree = parsed(text)
                is_fixed = tree.kind == "area" and not any(edge.moves for edge in tree.value[1:])
                if is_fixed and not key.startswith(OWN_NAMES):
                    found.append((name, areas(self._book, tree.value, scope or self._home, (0, 0))[0]))
        return found

    def name(self, address: Address) -> str:
        place = address.local if address.sheet == self._home else str(address)
        return f"{label} ({place})" if (label := self.label(address)) else place

    def label(self, address: Address) -> str:
        if address in self.defined:
            return self.defined[address]
        left, above = self._nearest(address, 1), self._nearest(address, 0)
        is_in_row = any(self._is_number(address.moved(0, step)) for step in (-1, 1))
        is_in_column = any(self._is_number(address.moved(step, 0)) for step in (-1, 1))
        if (
            above
            and above.row == address.row - 1
            and not is_in_column
            and not self._is_filled(address.moved(0, -1))
        ):
            left = None  # it stands alone, under its own heading
        elif left and not is_in_row and left.column == address.column - 1:
            above = None  # it stands in a list of labels and values
        texts = [self._text(each) for each in (left, above) if each]
        if name := self._within.get(address):  # a heading is needed only where the range runs its way
            steps = ((1, 0), (-1, 0)), ((0, 1), (0, -1))
            runs = [any(self._within.get(address.moved(*step)) == name for step in pair) for pair in steps]
            texts = [
                name,
                *(self._text(each) for each, does in zip((left, above), runs, strict=True) if each and does),
            ]
        return " ".join(dict.fromkeys(texts))

    def is_single(self, address: Address) -> bool:
        """Whether it is an input of its own, and no entry of a table."""
        beside = self._text(address.moved(0, -1)) and not self._is_number(address.moved(0, 1))
        return address in self.defined or bool(beside)

    def _is_filled(self, address: Address) -> bool:
        return self._is_number(address) or bool(self._text(address))

    def _is_number(self, address: Address) -> bool:
        saved = self._book.saved(address)
        is_unsaved = saved is None and self._book.formula(address) is not None
        return isinstance(saved, float) or is_unsaved or address in self._variables

    def _text(self, address: Address) -> str:
        """A sign such as <= is no label. Commas and = would split a name on the command line."""
        saved = self._book.saved(address)
        if not isinstance(saved, str) or not re.search(r"[^\W\d_]", saved[:200]):
            return ""
        shown = "".join(c if c.isprintable() else " " for c in saved[:200]).translate(PLAIN)
        words = " ".join(shown.split()).strip(" :<>≤≥-+@")
        return words if len(words) <= MAX_LABEL else words[: MAX_LABEL + 1].rsplit(" ", 1)[0]

    def _nearest(self, address: Address, axis: int) -> Address | None:
        """The text before it in its column, or with the axis 1 in its row."""
        if address.sheet not in self._texts:
            lines = self._texts[address.sheet] = defaultdict(list)
            for each in sorted(filter(self._text, self._book.sheet(address.sheet).saved)):
                lines[0, each.column].append(each.row)
                lines[1, each.row].append(each.column)
        line, own = (address.row, address.column) if axis else (address.column, address.row)
        places = self._texts[address.sheet].get((axis, line), [])
        if not (count := bisect_left(places, own)):
            return None
        step = places[count - 1] - own
        return address.moved(0, step) if axis else address.moved(step, 0)
