"""Splits a formula's text into numbers, words and signs, however they were typed or pasted."""

import re
from collections.abc import Iterator
from typing import NamedTuple

BRACKET, OR, AND, NOT, RELATION, SUM, PRODUCT, NEGATION, POWER = range(9)  # binding, loose to tight

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
LOWERED = str.maketrans(RAISED + "⁻⁺", "0123456789-+")
WORD = rf"[^\W\d{RAISED}](?:[^\W{RAISED}]|[\u0300-\u036f])*"
SPELLINGS = {
    "-": "− – — ‐ ‑",
    "*": "× · ⋅ ∙ ∗ •",
    "/": "÷ ∕ ⁄",
    "^": "** ˆ",
    "<=": "≤ ⩽ ≦ =<",
    ">=": "≥ ⩾ ≧ =>",
    "==": "=",
    "!=": "≠ <>",
    "and": "&& &",
    "or": "||",
}
SIGNS = {spelling: sign for sign, spellings in SPELLINGS.items() for spelling in spellings.split()}
TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<word>{WORD}|√)
    |(?P<unit>\[[^\[\]\n]{{0,100}}+\])
    |(?P<text>'[^'\n]*+'|"[^"\n]*+"|‘[^’\n]*+’)
    |(?P<raised>[⁻⁺]?[{RAISED}]+)
    |(?P<sign>\*\*|[<>=!]=|=[<>]|<>|&&|\|\||[^\s\u200b\u2060\ufeff])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """`kind` is "number", "word", "unit", "text", "sign" or "end"."""

    kind: str
    text: str
    start: int
    end: int


def tokenize(text: str) -> Iterator[Token]:
    for match in TOKEN.finditer(text):
        if match.lastgroup == "raised":
            yield Token("sign", "^", *match.span())
            yield Token("number", match[0].translate(LOWERED), *match.span())
        else:
            yield Token(str(match.lastgroup), SIGNS.get(match[0], match[0]), *match.span())
    end = len(text.rstrip())
    while True:
        yield Token("end", "", end, end + 1)
