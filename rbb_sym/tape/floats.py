"""A tape's rows at points, in plain floating point. These values guide the search; no claim rests on them."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.str import StrPrinter

from rbb_sym.arrays import Floats
from rbb_sym.tape.dependence import moving
from rbb_sym.tape.draft import Draft
from rbb_sym.tape.linear import is_linear
from rbb_sym.tape.matrices import MATRIX_FUNCTIONS
from rbb_sym.tape.signatures import SIGNATURES
from rbb_sym.tape.tape import Tape

BLOCK_VALUES = 2**19  # all the steps of a block stay in memory at once: 4 MB, about a cache
MIN_BLOCK = 64  # with fewer points, the cost of each call outweighs the work
EDGE = 1e-15  # a few roundings
CALLS_BEFORE_LAMBDIFY = 100  # it costs about as much as it saves in so many calls
MOST_LAMBDIFIED = 5_000  # nodes; printing and compiling takes 3 kB for each, and no limit can stop it


def _nan_where(undefined: Any, values: Any) -> Any:
    return np.where(undefined, np.nan, values) if np.count_nonzero(undefined) else values


def _nonzero(values: Any) -> Any:
    """NumPy gives an infinity at a pole, which a later step could turn into a finite number."""
    return values if np.count_nonzero(values) == values.size else np.where(values == 0, np.nan, values)


def _power(base: Any, exponent: Any) -> Any:
    if exponent.ndim == 0 and exponent > 0:
        return np.power(base, exponent)
    hidden = np.isnan(base) | np.isnan(exponent)  # NumPy makes 1 of NaN^0 and of 1^NaN
    return _nan_where(hidden | ((base == 0) & (exponent < 0)), np.power(base, exponent))


def _comparison(compare: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _special(name: str, *arguments: Any) -> Any:
    """SciPy's module is slow to import, and rarely needed."""
    return getattr(import_module("scipy.special"), name)(*arguments)


def _logmean(a: Any, b: Any) -> Any:
    logarithm = np.where(np.abs(a - b) < b / 2, np.log1p((a - b) / b), np.log(a) - np.log(b))
    return _nan_where((a <= 0) | (b <= 0), np.where(a == b, a, (a - b) / logarithm))


def _interp(x: Any, knots: Floats) -> Any:
    """A rounded x may lie just beyond an end that the exact one reaches."""
    xs, ys = knots
    slack = EDGE * np.abs(xs[[0, -1]])
    return _nan_where((x < xs[0] - slack[0]) | (x > xs[-1] + slack[1]), np.interp(x, xs, ys))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    # NumPy's function of the same name serves, unless it is replaced below.
    **{name: getattr(np, name) for name in SIGNATURES if hasattr(np, name)},
    "sub": np.subtract,
    "mul": np.multiply,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "div": lambda a, b: a / _nonzero(b),
    "log": lambda a: np.log(_nonzero(a)),
    "atanh": lambda a: _nan_where(np.abs(a) == 1, np.atanh(a)),
    "pow": _power,
    "atan2": lambda y, x: _nan_where((y == 0) & (x == 0), np.atan2(y + 0.0, x)),  # -0 must not give -pi
    "erf": partial(_special, "erf"),
    "erfc": partial(_special, "erfc"),
    "gamma": lambda a: _nan_where(a <= 0, _special("gamma", a)),
    "lgamma": lambda a: _nan_where(a <= 0, _special("gammaln", a)),
    "xlogx": lambda a: np.where(a == 0, 0.0, a * np.log(a)),
    "sinc": lambda a: np.where(a == 0, 1.0, np.sin(a) / a),
    "logmean": _logmean,
    "interp": _interp,
    "less": _comparison(np.less),
    "less_equal": _comparison(np.less_equal),
    "select": lambda condition, a, b: _nan_where(np.isnan(condition), np.where(condition, a, b)),
    "pi": lambda: np.float64(math.pi),
    **MATRIX_FUNCTIONS,
}


def point_function(tape: Tape) -> Callable[[Floats], Floats]:
    """A function from points `(k, variables)` to their rows `(k, rows)`, with NaN where undefined."""
    rows_of, calls = _interpret(tape), itertools.count()
    block = max(MIN_BLOCK, BLOCK_VALUES // len(tape.nodes))

    def evaluate(points: Floats) -> Floats:
        nonlocal rows_of
        if next(calls) == CALLS_BEFORE_LAMBDIFY and len(tape.nodes) <= MOST_LAMBDIFIED:
            rows_of = _lambdify(tape)
        points = np.asarray(points, dtype=float)
        rows = np.empty((len(points), len(tape.rows)))
        with np.errstate(all="ignore"):
            for start in range(0, len(points), block):
                part = slice(start, start + block)
                for row, values in enumerate(rows_of(*np.ascontiguousarray(points[part].T))):
                    rows[part, row] = values
        return rows

    return evaluate


def constant_term(tape: Tape) -> float:
    """Of the first objective: its value with 0 for each variable and for each nonlinear part that moves."""
    moves, draft = moving(tape), Draft()
    for k, node in enumerate(tape.nodes[: max(len(tape.domains), tape.objectives[0] + 1)]):
        if node.arguments and moves[k] and not is_linear(node, lambda a: not moves[a]):
            draft.constant(0)
        else:
            draft.append(node)
    affine = Tape(tape.domains, tuple(draft.nodes), tape.objectives[:1])
    start = [0.0 if moves[j] else float(domain.lower) for j, domain in enumerate(tape.domains)]
    value = point_function(affine)(np.array([start]))[0, 0]
    return float(value) if np.isfinite(value) else 0.0


def _split(tape: Tape) -> tuple[dict[int, Any], list[int]]:
    """The values of the nodes that depend on no variable, and the other operations."""
    constants: dict[int, Any] = {}
    steps = []
    with np.errstate(all="ignore"):
        for index, (operation, arguments, value) in enumerate(tape.nodes):
            if operation == "curve":
                constants[index] = np.array([value.xs, value.ys], float)
            elif value is not None:
                constants[index] = np.float64(value)
            elif operation == "variable":
                continue
            elif all(argument in constants for argument in arguments):
                constants[index] = np.float64(FUNCTIONS[operation](*(constants[a] for a in arguments)))
            else:
                steps.append(index)
    return constants, steps


def _lambdify(tape: Tape) -> Callable[..., list[Any]]:
    """One assignment for each step. Constants go in by name, since the printer would cut their digits."""
    symbols = [sp.Symbol(f"v{index}") for index in range(len(tape.nodes))]
    calls = {name: type(f"do_{name}", (sp.Basic,), {}) for name in FUNCTIONS}
    constants, steps = _split(tape)
    assignments = [
        (symbols[k], calls[tape.nodes[k].operation](*(symbols[a] for a in tape.nodes[k].arguments)))
        for k in steps
    ]
    namespace = {f"do_{name}": function for name, function in FUNCTIONS.items()}
    return sp.lambdify(
        symbols[: len(tape.domains)],
        [symbols[row] for row in tape.rows],
        modules=[namespace | {f"v{index}": value for index, value in constants.items()}],
        printer=StrPrinter(),
        cse=lambda rows: (assignments, rows),
        use_imps=False,
        docstring_limit=0,
    )


def _interpret(tape: Tape) -> Callable[..., list[Any]]:
    """The same steps in a loop, which lets go of each value after its last use."""
    constants, steps = _split(tape)
    last_use = {argument: k for k in steps for argument in tape.nodes[k].arguments}
    last_use |= dict.fromkeys(tape.rows, len(tape.nodes))

    def rows_of(*variables: Floats) -> list[Any]:
        values = constants | dict(enumerate(variables))
        for k in steps:
            operation, arguments, _ = tape.nodes[k]
            values[k] = FUNCTIONS[operation](*[values[argument] for argument in arguments])
            for argument in arguments:
                if last_use[argument] == k:
                    values[argument] = None
        return [values[row] for row in tape.rows]

    return rows_of
