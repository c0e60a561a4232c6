"""The names by which a formula calls its functions, and the faults for a wrong call."""

import re

from rbb_sym.faults import Fault, quoted, suggest
from rbb_sym.model.arrays.notation import ARRAY_FUNCTIONS, EXTREMES, USAGES
from rbb_sym.model.formula import FUNCTIONS
from rbb_sym.model.numbers import DECIMAL_COMMA

ALIASES = {"ln": "log", "√": "sqrt", "ceiling": "ceil", "sgn": "sign", "power": "pow", "fabs": "abs"}
ALIASES |= {"loggamma": "lgamma", "gammaln": "lgamma"}
ALIASES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
AMBIGUOUS = {
    "log": "A spreadsheet takes it to base 10. Write ln or log10.",
    "atan2": "A spreadsheet takes (x, y). Write atan2(y, x), in lower case.",
}
RECIPES = {
    "cbrt": "sign(x) * abs(x)^(1/3)",
    "cot": "cos(x) / sin(x)",
    "csc": "1 / sin(x)",
    "sec": "1 / cos(x)",
    "expm1": "exp(x) - 1",
    "log1p": "log(1 + x)",
    "mod": "a - b * floor(a / b)",
    "sqr": "x^2 for the square, or sqrt(x) for the root",
    "re": "real(z)",
    "im": "imag(z)",
    "angle": "arg(z)",
    "phase": "arg(z)",
    "conjugate": "conj(z)",
    "complex": "a + 1j * b",
    "average": "mean(v)",
    "clip": "min(max(v, lower), upper)",
    "eig": "eigmin(K) for the least eigenvalue, or -eigmin(-K) for the greatest",
    "eigmax": "-eigmin(-K)",
    "flip": "v[::-1]",
    "inv": "solve(K, f) for the inverse of K times f",
    "maximum": "max(a, b)",
    "minimum": "min(a, b)",
    "outer": "u[:, None] * v",
    "sumproduct": "sum(u * v)",
    "trace": "sum(diag(A))",
    "where": "if(condition, a, b)",
} | dict.fromkeys(("dot", "matmul", "mmult"), "A @ v")
LIKELIER_NAMES = ("gamma", "turns", "arg", "real", "imag", "conj")  # than functions, where no bracket follows
ARGUMENTS = {"if": "condition, a, b", "atan2": "y, x", "pow": "x, y", "logmean": "a, b"}
ARGUMENTS |= {"interp": "x, curve.xs, curve.ys"}


def operation_of(typed: str) -> str | None:
    word = typed.lower()
    if word in AMBIGUOUS and word != typed:
        raise Fault(f"{quoted(typed)} is ambiguous", AMBIGUOUS[word])
    word = ALIASES.get(word, word)
    return word if word in FUNCTIONS else ARRAY_FUNCTIONS.get(word)


def unknown_function(typed: str) -> Fault:
    word, known = typed.lower(), [*FUNCTIONS, *ARRAY_FUNCTIONS]
    # A name that is merely alike, such as sinpi or log1p, is another function. Slips keep the letters.
    slips = [name for name in known if set(name) == set(word) and 0 <= len(word) - len(name) <= 1]
    advice = suggest(word, slips, f"The functions are {', '.join(known)}.")
    return Fault(
        f"unknown function {quoted(typed)}", f"Write {RECIPES[word]}." if word in RECIPES else advice
    )


def check_call(typed: str, operation: str, given: int, has_axis: bool, text: str) -> None:
    """`given` counts the arguments without the axis, and `text` is the whole call."""
    if usage := USAGES.get(operation):
        counts, advice = usage.counts, f"Write {usage.forms}. {usage.advice * (given > 1)}".strip()
        if has_axis and not usage.has_axis:
            raise Fault(f"{quoted(typed)} takes no axis", f"Write {usage.forms}.")
    elif has_axis and operation in EXTREMES:
        counts, advice = (1,), f"Write {typed}(A, axis=0), or {typed}(A, B) element by element."
    else:
        counts = (FUNCTIONS[operation] or given,)
        advice = f"Write {typed}({ARGUMENTS.get(operation, 'x')})."
        advice += " For base b, divide by ln(b)." * (operation == "log")
    if given not in counts:
        advice += f" {DECIMAL_COMMA}" * bool(re.search(r"\d,\d", text))
        wanted = f"{' or '.join(map(str, counts))} argument{'' if counts == (1,) else 's'}"
        raise Fault(f"{quoted(typed)} takes {wanted}, not {given}", advice)
