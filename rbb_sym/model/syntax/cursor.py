"""A place among a formula's tokens, and the faults for a token that does not belong there."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.numbers import DECIMAL_COMMA
from rbb_sym.model.syntax.tokens import WORD, Token, tokenize

STRAY_SIGNS = {
    ".": "A formula holds only numbers, declared names, operators and functions.",
    "]": "Put a number, a name or a slice before it.",
    "[{}": "Group with ( and ). Square brackets hold a list, an index, or a number's unit: 160 [MPa].",
    "|": "Write abs(x) for |x|.",
    ";": "Separate a function's arguments with commas. A matrix is a list of rows: [[a, b], [c, d]].",
    ":": "A slice stands in an index, as in v[1:] or v[0::2].",
    "%": "Write 5% as 0.05, and a remainder as a - b * floor(a / b).",
    "\\": "Write formulas in plain text, not LaTeX: a / b, sqrt(x), 2 * x. For K \\ f, write solve(K, f).",
    "#": "Put comments outside the quotes.",
}
# What NumPy and MATLAB put right after an array.
HABITS = {
    r"\.T\b|\.?['’]": "For a transpose, write transpose(A).",
    r"\.[*/^]": "Write *, / and ^ with no point: they go element by element. The matrix product is @.",
    r"\.(?:sum|prod|mean|min|max|cumsum|transpose)\(": "Write it as a function, as in sum(v).",
    r"\.dot\(": "Write A @ v.",
}


class Cursor:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self._tokens, self._names = text, tokenize(text), names
        self.last = self.next = next(self._tokens)

    def take(self) -> Token:
        self.last, self.next = self.next, next(self._tokens)
        return self.last

    @contextmanager
    def marking(self, token: Token) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            raise self.fault(token, fault.cause, fault.advice) from None

    def misplaced(self, previous: Token, token: Token, in_list: bool = False) -> Fault:
        """The fault for a token that stands where an operator should."""
        if token.text == "," and previous.kind == self.next.kind == "number":
            span = token._replace(start=previous.start, end=self.next.end)
            return self.fault(span, "a decimal comma in a number", DECIMAL_COMMA)
        if token.text in (")", "]"):
            opening = "(" if token.text == ")" else "["
            return self.fault(token, f'"{token.text}" closes nothing', f'Remove it, or add a "{opening}".')
        if token.kind not in ("word", "number") and token.text != "(":
            habits = (hint for habit, hint in HABITS.items() if re.match(habit, self.text[token.start :]))
            if (previous.end == token.start or token.text == ".") and (advice := next(habits, "")):
                sign = token._replace(end=token.start + 1)
                return self.fault(sign, f"unexpected {quoted(self.text[sign.start])}", advice)
            return self.stray(token, "Put an operator here: + - * / ^ or a comparison.")
        span = token._replace(start=previous.start)
        if in_list:
            return self.fault(span, 'missing "," or "*"', "Separate the items of a list with commas.")
        if previous.kind == token.kind == "number":
            return self.fault(span, 'two numbers in a row: a missing "*", or a split number', DECIMAL_COMMA)
        advice = f"Write {quoted(f'{previous.text} * {token.text}')}."
        if previous.kind == "number" and token.text in ("i", "j") and token.text not in self._names:
            advice = f"Write {previous.text.removesuffix('j')}j for an imaginary number."
        elif previous.kind == "number" and token.text.isalpha() and token.text not in self._names:
            advice += f" If {quoted(token.text)} is a unit, write {previous.text} [{token.text}]."
        if previous.kind == "word" and re.match(r"\( *(?:\d+ *[,)]|:|end\b)", self.text[token.start :]):
            advice += f" The first element of an array is {previous.text}[0]."
        return self.fault(span, 'missing "*"', advice)

    def stray(self, token: Token, otherwise: str) -> Fault:
        token = token._replace(text="[", end=token.start + 1) if token.kind in ("unit", "header") else token
        advice = next((hint for signs, hint in STRAY_SIGNS.items() if token.text in signs), otherwise)
        return self.fault(token, f"unexpected {quoted(self.text[token.start : token.end])}", advice)

    def fault(self, token: Token, cause: str, advice: str) -> Fault:
        for name in self._names:
            nearby = self.text[max(0, token.start - len(name)) : token.end + len(name)]
            if name.strip() and name in nearby and not re.fullmatch(WORD, name):
                advice = f"Rename {quoted(name)}: in a formula, a name is a word of letters, digits and _."
        return Fault(cause, advice, self.text, (token.start, token.end))
