"""SymPy's symbols and expressions, as names and messages have them."""

from typing import Any

import sympy as sp

from rbb_sym.faults import Fault, quoted

MAX_QUOTED = 200  # parts; printing a shared expression in full can take for ever


def symbol_name(symbol: Any) -> str:
    return symbol.name if isinstance(symbol, sp.Symbol | sp.IndexedBase | sp.MatrixSymbol) else str(symbol)


def shared_name(name: str) -> Fault:
    return Fault(
        f"two different symbols share the name {quoted(name)}",
        "SymPy tells symbols apart by their assumptions too. Make the symbol once, and use it everywhere.",
    )


def describe(part: Any) -> str:
    part = part.as_immutable() if isinstance(part, sp.MatrixBase) else part
    small = not isinstance(part, sp.Basic) or all(
        count < MAX_QUOTED for count, _ in enumerate(sp.preorder_traversal(part))
    )
    return str(part).replace("\n", "") if small else f"{type(part).__name__}(...)"
