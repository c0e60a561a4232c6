"""A cell's formula as a tree, with Excel's precedence: `-x^2` is `(-x)^2`, and `2^3^2` is 64."""

import re
from typing import Any, NamedTuple

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import column_index_from_string

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.numbers import exact
from rbb_sym.readers.workbooks.addresses import LAST_COLUMN, LAST_ROW
from rbb_sym.readers.workbooks.expressions import ExcelError, literal, stored

MAX_LENGTH = 8192  # Excel's own limit
# From loose to tight. Each reads from left to right. The signs before and after a value come after "^".
LEVELS = (("=", "<>", "<", "<=", ">", ">="), ("&",), ("+", "-"), ("*", "/"), ("^",), (",",), (" ",), (":",))
LEVEL_OF = {sign: level for level, signs in enumerate(LEVELS) for sign in signs}
OF_REFERENCES = LEVEL_OF[","]
NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
SHEET = re.compile(r"(?:'((?:[^']|'')+)'|([^'!]+))!(.+)", re.DOTALL)
CORNER = re.compile(r"(?:(\$?)([A-Za-z]{1,3}))?(?:(\$?)([1-9]\d{0,6}))?")
PIECE = re.compile(r"(?:'(?:[^']|'')*+'|\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*+\])*+\]|[^:'\[])++", re.DOTALL)
PREFIXES = re.compile(r"^(?:_XLFN\.|_XLWS\.)+")


class Syntax(NamedTuple):
    """`kind` and its `value`:

    "value", a constant; "area", its sheet or None and four `Edge`s; "name", its sheet or None and its text;
    "chain", the signs between the parts; "call", the function; "array", its width; "-" and "%", nothing.
    """

    kind: str
    value: Any = None
    parts: tuple["Syntax", ...] = ()


class Edge(NamedTuple):
    place: int
    moves: bool  # it has no $


def parsed(text: str) -> Syntax:
    if len(text) > MAX_LENGTH:
        raise Fault(f"the formula is over the limit of {MAX_LENGTH:,} characters", "Split it among cells.")
    try:
        return _FormulaParser(_tokens("=" + text.removeprefix("="))).whole()
    except (TokenizerError, IndexError):
        raise Fault("the formula cannot be read", "Type it again in a spreadsheet, and save it.") from None


def _tokens(text: str) -> list[Token]:
    """A space between two references is an operator. The tokenizer leaves a colon inside its neighbours."""
    tokens: list[Token] = []
    spaced = False
    for token in Tokenizer(text).items:
        if token.type == Token.WSPACE:
            spaced = True
            continue
        is_call = token.type == Token.FUNC and token.subtype == Token.OPEN
        follows = bool(tokens) and (tokens[-1].type == Token.OPERAND or tokens[-1].subtype == Token.CLOSE)
        if follows and token.subtype == Token.RANGE and tokens[-1].value == "#REF!" and not spaced:
            continue  # a cell of a sheet that was deleted
        if is_call or token.subtype == Token.RANGE:
            if token.value.startswith(":"):
                tokens.append(Token(":", Token.OP_IN))
                token.value = token.value[1:]
            elif follows and spaced:
                tokens.append(Token(" ", Token.OP_IN))
            if is_call and ":" in token.value:
                before, _, token.value = token.value.rpartition(":")
                tokens += [Token(before, Token.OPERAND, Token.RANGE), Token(":", Token.OP_IN)]
        tokens.append(token)
        spaced = False
    return [*tokens, Token("", Token.LITERAL)]


class _FormulaParser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens[::-1]

    def whole(self) -> Syntax:
        tree = self._chain(0)
        if len(self._tokens) > 1:
            raise TokenizerError
        return tree

    def _level(self) -> int:
        token = self._tokens[-1]
        return LEVEL_OF[token.value] if token.type == Token.OP_IN else -1

    def _chain(self, loosest: int) -> Syntax:
        tree = self._signed() if loosest <= OF_REFERENCES else self._primary()
        return self._continued(tree, loosest)

    def _continued(self, tree: Syntax, loosest: int) -> Syntax:
        while (level := self._level()) >= loosest:
            signs, parts = [], [tree]
            while self._level() == level:
                signs.append(self._tokens.pop().value)
                parts.append(self._chain(level + 1))
            tree = Syntax("chain", tuple(signs), tuple(parts))
        return tree

    def _signed(self) -> Syntax:
        if self._tokens[-1].type == Token.OP_PRE:
            return self._signed() if self._tokens.pop().value == "+" else Syntax("-", None, (self._signed(),))
        tree = self._continued(self._primary(), OF_REFERENCES)
        while self._tokens[-1].type == Token.OP_POST:
            tree = Syntax(self._tokens.pop().value, None, (tree,))
        return tree

    def _primary(self) -> Syntax:
        token = self._tokens.pop()
        if token.type == Token.OPERAND:
            return _operand(token)
        if token.subtype != Token.OPEN:
            raise TokenizerError
        parts, width = self._items()
        if token.type == Token.FUNC:
            return Syntax("call", PREFIXES.sub("", token.value[:-1].upper()), parts)
        if token.type == Token.ARRAY and parts and len(parts) % width == 0:
            return Syntax("array", width, parts)
        if len(parts) != 1:
            raise TokenizerError
        return parts[0]

    def _items(self) -> tuple[tuple[Syntax, ...], int]:
        """Up to the closing bracket; and how many stand before the first semicolon."""
        parts, width = list[Syntax](), 0
        if self._tokens[-1].subtype == Token.CLOSE:
            self._tokens.pop()
            return (), 0
        while True:
            is_empty = self._tokens[-1].type == Token.SEP or self._tokens[-1].subtype == Token.CLOSE
            parts.append(Syntax("value") if is_empty else self._chain(0))
            if (token := self._tokens.pop()).subtype == Token.CLOSE:
                return tuple(parts), width or len(parts)
            if token.type != Token.SEP:
                raise TokenizerError
            width = width or len(parts) * (token.subtype == Token.ROW)


def _operand(token: Token) -> Syntax:
    text = token.value
    if token.subtype == Token.TEXT:
        return Syntax("value", text[1:-1].replace('""', '"'))
    if token.subtype == Token.ERROR or text.endswith("#REF!"):
        return Syntax("value", ExcelError(text[text.rindex("#") :]))
    if text.upper() in ("TRUE", "FALSE"):
        return Syntax("value", text.upper() == "TRUE")
    if NUMBER.fullmatch(text):
        return Syntax("value", literal(stored(float(exact(text)))))
    return _reference(text)


def _reference(text: str) -> Syntax:
    sheet, rest = None, text
    if (match := SHEET.fullmatch(text)) and not re.match(r"[^\['!]+\[", text):
        sheet, rest = match[2] or match[1].replace("''", "'"), match[3]
        if re.search(r"\[(?!0\])|\.xls\w?$", sheet):
            advice = "Copy its values into this workbook, or break the link."
            raise Fault(f"{quoted(text)} is a link to another workbook", advice)
        sheet = sheet.removeprefix("[0]") or None
    if edges := _edges(rest):
        return Syntax("area", (sheet, *edges))
    if len(pieces := PIECE.findall(rest)) > 1:  # as in first:last, or Data!A1:Data!B5
        owner = text.removesuffix(rest)
        parts = tuple(_reference(piece if "!" in piece else owner + piece) for piece in pieces)
        return Syntax("chain", (":",) * (len(parts) - 1), parts)
    return Syntax("name", (sheet, rest))


def _edges(text: str) -> tuple[Edge, ...] | None:
    """The top, the left, the bottom and the right."""
    corners = [CORNER.fullmatch(piece) for piece in text.split(":")]
    if len(corners) > 2 or (first := corners[0]) is None or (last := corners[-1]) is None:
        return None
    kinds = {(bool(corner[2]), bool(corner[4])) for corner in (first, last)}
    if len(kinds) > 1 or sum(kinds.pop()) < 3 - len(corners):
        return None
    edges = []
    for corner, row, column in ((first, 1, 1), (last, LAST_ROW, LAST_COLUMN)):
        edges.append(Edge(int(corner[4]), not corner[3]) if corner[4] else Edge(row, False))
        edges.append(
            Edge(column_index_from_string(corner[2]), not corner[1]) if corner[2] else Edge(column, False)
        )
        if edges[-2].place > LAST_ROW or edges[-1].place > LAST_COLUMN:
            return None
    return tuple(edges)
