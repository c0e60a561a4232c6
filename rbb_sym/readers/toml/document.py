"""TOML as people type it, and the line on which each key stands."""

import re
import tomllib
from collections import Counter
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Any

from rbb_sym.faults import Fault, quoted, shorten
from rbb_sym.model.limits import MAX_DIGITS, MAX_NESTING
from rbb_sym.model.numbers import DECIMAL_COMMA

# Strings and comments are matched whole, so that only what lies between them is mended.
PIECE = re.compile(
    r'''(?P<kept>"""(?:[^\\]|\\.)*?(?:"{3,5}|\Z)|\'\'\'.*?(?:'{3,5}|\Z)|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?)
    |(?P<comment>\#[^\n]*)
    |(?P<curly>[“„”][^“”"\n]*+[“”"]?|‘[^’\n]*+’?)
    |(?P<space>[^\S\n ]|[\u200b\u2060\ufeff])
    |(?P<bare>[-+−–\w.\u0300-\u036f]+)''',
    re.VERBOSE | re.DOTALL,
)
KEY = r"""(?:"((?:[^"\\\n]|\\.)*+)"|'([^'\n]*+)'|([\w-]++))"""
HEADER = re.compile(rf" *+\[\[? *+{KEY}(?: *+\. *+{KEY})? *+\]")
ASSIGNMENT = re.compile(rf" *+{KEY} *+[=.]")
LONG_KEY = re.compile(rf"[ \[]*+(?:{KEY} *+\. *+){{{MAX_NESTING}}}")  # would take the reader quadratic time
PART = re.compile(r"(?:\[[\d,]+\])?(?: \(\w+\))?$")  # after a key, in the name of an element or of a side
IS_KEY = re.compile(r"\s*+=")
BARE_POINT = re.compile(r"([-+]?)(?=\.?\d)(\d*+)\.(\d*+)((?:[eE][-+]?\d+)?)")  # TOML has no .5 and no 5.
LAYOUT = 'A line is a [table], or an entry such as x = [0, 1] or cost = "2 * x".'


def spelling(key: str) -> str:
    """The one spelling of a table, key or option that the format itself names."""
    plain = key.strip().lower().replace("-", "_").replace(" ", "_")
    return plain.replace("imise", "imize")


class Document:
    """The text of a model file, with pasted signs, odd spaces and unquoted Greek keys mended."""

    def __init__(self, text: str) -> None:
        self.lines = PIECE.sub(_mend, text).split("\n")

    def tables(self) -> dict[str, Any]:
        too_deep = Fault(f"the nesting is over the limit of {MAX_NESTING}", "Remove the surplus levels.")
        if any(LONG_KEY.match(line) for line in self.lines):
            raise too_deep
        try:
            return tomllib.loads("\n".join(self.lines), parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            raise self._explain(str(error)) from None
        except RecursionError:
            raise too_deep from None
        except (ValueError, InvalidOperation):
            raise Fault(f"a number is beyond the limit of {MAX_DIGITS:,} digits", "Round it.") from None

    def line_of(self, fault: Fault) -> int | None:
        """The line, counted from 1, on which a fault lies."""
        if fault.line or not fault.place:
            return fault.line
        for size in range(len(fault.place), 0, -1):
            table, keys = spelling(fault.place[0]), fault.place[1:size]
            wholes = (PART.sub("", key) for key in keys)
            if line := self._places.get((table, *keys)) or self._places.get((table, *wholes)):
                break
        else:
            return None
        if fault.span and size > 1:
            starts_below = bool(re.search(r"""= *(?:"{3}|'{3})$""", self.lines[line - 1]))
            line += starts_below + fault.text.count("\n", 0, fault.span[0])
        return line

    def entry(self, *place: str) -> str:
        """The text from this key up to the next, without comments."""
        first = self._places.get(place, len(self.lines) + 1)
        last = min((line for line in self._places.values() if line > first), default=len(self.lines) + 1)
        return "\n".join(self.lines[first - 1 : last - 1])

    @cached_property
    def _places(self) -> dict[tuple[str, ...], int]:
        """The line of each table and key. The tables of an array are keyed by their number, from 1."""
        places: dict[tuple[str, ...], int] = {}
        repeats: Counter[str] = Counter()
        table: tuple[str, ...] = ()
        in_string = False
        for number, line in enumerate(self.lines, start=1):
            if not in_string and (match := HEADER.match(line)):
                first, *rest = [key for key in match.groups() if key is not None]
                table = (spelling(first), *rest)
                places.setdefault(table[:1], number)
                if "[[" in match[0]:
                    repeats[table[0]] += 1
                    table += (str(repeats[table[0]]),)
                places.setdefault(table, number)
            elif not in_string and (match := ASSIGNMENT.match(line)):
                key = "".join(filter(None, match.groups()))
                places.setdefault((*table, key if table else spelling(key)), number)
            in_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
        return places

    def _explain(self, message: str) -> Fault:
        reason, _, where = message.rpartition(" (at ")
        number, column = [int(n) for n in re.findall(r"\d+", where)] or [
            len(self.lines),
            len(self.lines[-1]) + 1,
        ]
        line = self.lines[number - 1]
        key, equals, value = (part.strip() for part in line.partition("="))
        cause, advice = f"not valid TOML: {reason[:1].lower()}{shorten(reason[1:])}", ""
        span = column - 1, column
        if re.search("overwrite|twice", reason):
            name = quoted(key.strip("\"'")) if equals else shorten(key)
            cause, advice = f"{name} is defined twice", "Rename or remove one of them."
            span = line.find(key), line.find(key) + len(key)
        elif reason.startswith("Duplicate"):
            cause, advice = f"{shorten(reason.split(maxsplit=4)[-1])} is defined twice", "Remove one of them."
        elif re.search(r"\d,\d", line[max(0, column - 4) : column + 2]):
            cause, advice = "a decimal comma in a number", DECIMAL_COMMA
        elif reason.startswith(("Illegal character '\\n", "Unterminated", 'Expected "\'"')):
            advice = 'Close the quotes. A formula of several lines goes between """ and """.'
        elif reason.startswith("Unescaped"):
            advice = "Write formulas in plain text, not LaTeX: a / b, sqrt(x), 2 * x."
        elif reason.startswith("Unclosed array"):
            advice = "Separate the numbers with commas, and end the list with ]."
        elif value.startswith("{") and "}" not in value:
            advice = "Keep { ... } on one line."
        elif reason.startswith("Expected '='") and re.search(r"[<>≤≥]", line):
            advice = 'Give the constraint a name and quotes, as in limit = "x <= 1".'
        elif equals and re.fullmatch(r"\w+(?: +\w+)+", key):
            advice = f"A name is one word. Write {quoted('_'.join(key.split()))}."
        elif equals and value and value[0] not in "\"'[{" and column > line.index("=") + 1:
            advice = 'Put text in quotes, bounds in [ ], and a unit as in { value = 4, unit = "mm" }.'
        fault = Fault(cause, advice or LAYOUT, line, span)
        fault.line = number
        return fault


def _mend(match: re.Match[str]) -> str:
    piece = match[0]
    if match.lastgroup == "kept":
        return piece
    if match.lastgroup == "comment":
        return ""
    if match.lastgroup == "space":
        return " "
    if match.lastgroup == "curly":
        return '"' + piece[1:].rstrip('“”"’') + '"'
    if IS_KEY.match(match.string, match.end()):
        return ".".join(part if part.isascii() else f'"{part}"' for part in piece.split("."))
    piece = piece.replace("−", "-").replace("–", "-")
    if piece.lower() in ("true", "false"):
        return piece.lower()
    if point := BARE_POINT.fullmatch(piece):
        return f"{point[1]}{point[2] or 0}.{point[3] or 0}{point[4]}"
    return piece if piece.isascii() else ".".join(f'"{part}"' for part in piece.split("."))
