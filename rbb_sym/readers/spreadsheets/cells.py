"""What one cell holds."""

import math
import re

PLAIN_SIGNS = {ord("−"): "-"} | {0xFEE0 + ord(sign): sign for sign in "0123456789+-.,"}  # and full-width ones
NUMBERS = {  # by decimal mark; the other mark may group thousands
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
BRACKETED = r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]"
# Enough of the common units to tell a row of them from a design whose values are words, such as "tbd".
_SYMBOL = (
    r"(?:[pnuµμmcdhkMGT]?(?:m|g|s|N|Pa|J|Wh?|V|Ah?|K|F|H|Hz|Ω|ohm|mol|[lL]|rad|bar|t|Nm)"
    r"|h|min|in|inch|ft|lbf?|lbs|kip|psi|ksi|deg|rpm|°[CF]?|%|€|\$|USD|EUR|pcs)(?:\^?-?[0-9]|[²³])?"
)
UNIT = re.compile(rf"{BRACKETED}|(?:1/)?{_SYMBOL}(?:[/*·. ]{_SYMBOL})*")


def clean(cell: str) -> str:
    """Without padding, or the marks that keep a cell as text in a spreadsheet."""
    return re.sub(r'^="(.*)"$|^\'', r"\1", re.sub(r"\s", " ", cell).strip())


def digits(cell: str, mark: str) -> str | None:
    """Its number with this decimal mark, as Python writes one; if it has one."""
    if not NUMBERS[mark].fullmatch(cell := cell.translate(PLAIN_SIGNS)):
        return None
    return re.sub(rf"[^0-9eE{mark}+-]", "", cell).replace(",", ".")


def number(cell: str, mark: str) -> float | None:
    value = float(digits(cell, mark) or math.nan)
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return any(number(cell, mark) is not None for mark in NUMBERS)
