"""What a user gives for a name that may be a whole array, a slice of one, or an element."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.arrays.operations import indexed
from rbb_sym.model.arrays.shapes import Elements, Shape, element_names, filled, is_list, spread
from rbb_sym.model.tolerances import Allowance, read_allowance
from rbb_sym.model.units.unit import Unit

WHOLE = r" *(?:-?\d{1,9} *)?"
SUBSCRIPT = rf"(?: *-?\d{{1,9}} *|{WHOLE}:{WHOLE}(?::{WHOLE})?)"
SELECTED = re.compile(rf"(.+?) *\[({SUBSCRIPT}(?:,{SUBSCRIPT})*)\]")
ELEMENT = re.compile(r"(.+)\[(\d{1,9}(?:,\d{1,9})*)\]")
LABELLED_CELL = re.compile(r"(.+?) \(((?:(?:'(?:[^']|'')+'|\w+)!)?[A-Z]{1,3}\d+)\)")
ITEM = re.compile(r"\s*(?:(?P<sign>[\[\],])|(?P<value>[^\[\],]+(?:\[[^\[\]]*\])?))")


def key_text(key: Any, known: Collection[str]) -> str:
    """Of a name or a symbol. SymPy gives a vector's entry two indices, as in `load[3, 0]`.

    A workbook's `Price (B3)` is also known by its address, or by its label if no other has that.
    """
    if isinstance(key, str) and key not in known:
        typed, cells = key.casefold(), filter(None, map(LABELLED_CELL.fullmatch, known))
        spellings = [(cell[0], cell[1].casefold(), cell[2].casefold()) for cell in cells]
        found = [name for name, _, place in spellings if place == typed.replace("$", "")]
        found = found or [name for name, label, _ in spellings if label == typed]
        return found[0] if len(found) == 1 else key
    shape = getattr(getattr(key, "parent", None), "shape", ())
    return f"{key.parent}[{key.i + key.j}]" if 1 in shape and str(key) not in known else str(key)


def selected(key: str, shapes: Mapping[str, Shape]) -> Elements | None:
    """The names for `load`, `load[-1]`, `load[1:]` or `K[2, 0]`; None if there is no such array."""
    match = None if key in shapes else SELECTED.fullmatch(key)
    if (name := match[1] if match else key) not in shapes:
        return None
    names = filled(element_names(name, shapes[name]), shapes[name])
    try:
        return indexed(names, [*map(_subscript, match[2].split(","))]) if match else names
    except Fault as fault:
        fault.text = key
        raise


def shapes_among(names: Collection[str]) -> dict[str, Shape]:
    """Of the arrays that have all their elements among these names, in order."""
    lasts = {match[1]: match[2] for name in names if (match := ELEMENT.fullmatch(name))}
    shapes = {stem: tuple(int(index) + 1 for index in last.split(",")) for stem, last in lasts.items()}
    return {
        stem: shape
        for stem, shape in shapes.items()
        if math.prod(shape) <= len(names) and all(name in names for name in element_names(stem, shape))
    }


def _subscript(text: str) -> int | slice:
    ends = [int(end) if end.strip() else None for end in text.split(":")]
    return slice(*ends) if len(ends) > 1 else int(text)


def assigned(names: Elements, given: Any) -> Iterator[tuple[str, Any]]:
    """Each element with its value. One value counts for all, and a list may be text: "[0, -100]"."""
    if not names.ndim:
        return zip(names.flat, [given], strict=True)
    if getattr(given, "is_Matrix", False):  # of SymPy's, whose column is a vector
        given = given.flat() if names.ndim == 1 and 1 in given.shape else given.tolist()
    is_text = isinstance(given, str) and given.lstrip().startswith("[")
    return zip(names.flat, spread(list_in(given) if is_text else given, names.shape), strict=True)


def allowances(names: Elements, given: Any, unit: Unit | None) -> dict[str, Allowance]:
    """One tolerance for each element. As with bounds, each of a pair of ends may be a list."""
    if not (names.ndim and is_list(given) and len(given) == 2 and any(map(is_list, given))):
        return dict.fromkeys(names.flat, read_allowance(given, unit))
    pairs = zip(*(spread(end, names.shape) for end in given), strict=True)
    return {name: read_allowance(ends, unit) for name, ends in zip(names.flat, pairs, strict=True)}


def list_in(text: str) -> Any:
    """Nested lists of text. A value may end in its unit: [1 [kN], 2 [kN]]."""
    stack: list[list[Any]] = [[]]
    for item in ITEM.finditer(text.strip()):
        if item["sign"] == "[":
            stack[-1].append(inner := [])  # type: ignore[var-annotated]
            stack.append(inner)
        elif item["sign"] == "]" and len(stack) > 1:
            stack.pop()
        elif item["sign"] != ",":
            stack[-1].append(item[0].strip())
    if len(stack) > 1 or len(stack[0]) != 1:
        raise Fault(f"{quoted(text)} is not a list", "Write it as in [0, -100], or [[1, 0], [0, 1]].")
    return stack[0][0]
