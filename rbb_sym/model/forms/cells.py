"""The cells that a design's chosen rows put into the formulas."""

from functools import lru_cache

from rbb_sym.model.formula import walk
from rbb_sym.model.model import Model
from rbb_sym.model.tables import Column


@lru_cache(maxsize=1)  # a page asks for each design
def columns_read(model: Model) -> dict[str, tuple[Column, ...]]:
    """For each variable that chooses a row of a table, the columns that some formula reads in that row."""
    read: dict[str, dict[Column, None]] = {}
    for part in walk(model._statement.roots) if model.choices else ():
        if part.operation == "cell":
            read.setdefault(part.arguments[0].value, {})[part.arguments[1].value] = None
    return {name: tuple(read[name]) for name in model.choices if name in read}
