"""Splits a formula's text into numbers, words and signs, however they were typed or pasted."""

import re
from collections.abc import Iterator
from itertools import takewhile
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
TEXT = r"""'[^'\n]*+'|"[^"\n]*+"|[‘’][^’\n]*+’|[“”][^”\n]*+”"""
TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:j(?![^\W{RAISED}]))?)
    |(?P<word>{WORD}|√)
    |(?P<header>\[\ *+(?:{TEXT})\ *+\])
    |(?P<unit>\[[^\[\]\n]{{0,100}}+\])
    |(?P<text>{TEXT})
    |(?P<raised>[⁻⁺]?[{RAISED}]+)
    |(?P<sign>\*\*|[<>=!]=|=[<>]|<>|&&|\|\||[^\s\u200b\u2060\ufeff])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """`kind` is "number", "word", "header", "unit", "text", "sign" or "end"."""

    kind: str
    text: str
    start: int
    end: int


def tokenize(text: str) -> Iterator[Token]:
    """Brackets hold a unit only after a number. Elsewhere they are signs, of a list or of an index."""
    position, after_number = 0, False
    while match := TOKEN.search(text, position):
        kind, position = str(match.lastgroup), match.end()
        if kind == "raised":
            yield Token("sign", "^", *match.span())
            yield Token("number", match[0].translate(LOWERED), *match.span())
        elif kind == "unit" and not after_number:
            yield Token("sign", "[", match.start(), position := match.start() + 1)
        else:
            yield Token(kind, SIGNS.get(match[0], match[0]), *match.span())
        after_number = kind in ("number", "raised")
    end = len(text.rstrip())
    while True:
        yield Token("end", "", end, end + 1)


def header_in(token: Token) -> str:
    """The 80C of ['80C']."""
    return token.text[1:-1].strip()[1:-1]


def selector(header: str) -> str:
    """What follows a row's or a table's name to choose this column."""
    return (
        f".{header}" if re.fullmatch(WORD, header) else f'["{header}"]' if "'" in header else f"['{header}']"
    )


def columns_in(text: str) -> Iterator[tuple[str, str]]:
    """Each word that a column is chosen from, with that column."""
    tokens = list(takewhile(lambda token: token.kind != "end", tokenize(text)))
    indexed: list[str] = []  # in part[0].area, the owner stands before the brackets
    for before, link, column in zip(tokens, tokens[1:], [*tokens[2:], None], strict=False):
        owner = indexed.pop() if before.text == "]" and indexed else before.text
        if link.text == "[":
            indexed.append(owner)
        elif link.kind == "header":
            yield owner, header_in(link)
        elif link.text == "." and column and column.kind == "word":
            yield owner, column.text
