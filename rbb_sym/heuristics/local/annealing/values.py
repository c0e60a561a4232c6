"""The values of a tape's nodes at one point, and their update when a variable moves. NaN is undefined."""

import math
from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.intervals import operations
from rbb_sym.intervals.arithmetic import NOWHERE
from rbb_sym.intervals.native.program import record_type
from rbb_sym.intervals.operations import CODES, SELECT
from rbb_sym.kernels.jit import compiled, inlined

# The nodes that use one are `users[start:stop]`. `cost` is about the nanoseconds that it takes.
STEP = record_type(integers="code first second condition start stop cost", flags="", reals="")
_ADD, _SUB, _MUL, _DIV, _NEG, _SQUARE, _SQRT, _ABS = (
    CODES[name] for name in ("add", "sub", "mul", "div", "neg", "square", "sqrt", "abs")
)
_MIN, _MAX, _EXP, _LOG, _SIN, _COS, _POW, _LESS, _LESS_EQUAL = (
    CODES[name] for name in ("min", "max", "exp", "log", "sin", "cos", "pow", "less", "less_equal")
)


class Evaluation(NamedTuple):
    steps: Records
    users: Ints
    values: Floats  # (nodes,)
    pending: Ints  # a bit for each node that has to be evaluated again
    changed: Ints  # a log of the nodes that have changed, and of their values before
    before: Floats
    tallies: Ints  # the log's length, and the nanoseconds of work


LOGGED, WORK = range(2)


@compiled
def _rarer(code: int, a: float, b: float) -> float:
    if a != a or b != b:
        return math.nan
    if code in (_MIN, _MAX):
        return a if (a < b) == (code == _MIN) else b
    if code in (_LESS, _LESS_EQUAL):
        return 1.0 if a < b or (a == b and code == _LESS_EQUAL) else 0.0
    if code == _EXP:
        return math.exp(a)
    if code == _LOG:
        return math.log(a) if a > 0 else math.nan
    if code == _SIN:
        return math.sin(a)
    if code == _COS:
        return math.cos(a)
    if code == _POW:
        return a**b if a != 0 or b >= 0 else math.nan
    (low, high), decoration = operations.enclose(code, ((a, a), (b, b)))
    return math.nan if decoration == NOWHERE else low / 2 + high / 2


@inlined
def _value(step: Record, values: Floats) -> float:
    code, a, b = step.code, values[step.first], values[step.second]
    if code == _ADD:
        return a + b
    if code == _MUL:
        return a * b
    if code == _SQUARE:
        return a * a
    if code == _SUB:
        return a - b
    if code == _DIV:
        return a / b if b != 0 else math.nan
    if code == _NEG:
        return -a
    if code == _SQRT:
        return math.sqrt(a)
    if code == _ABS:
        return abs(a)
    if code == SELECT:
        condition = values[step.condition]
        return a if condition > 0 else b if condition == 0 else math.nan
    return _rarer(code, a, b)


@compiled
def evaluate(evaluation: Evaluation, point: Floats) -> None:
    steps, values = evaluation.steps, evaluation.values
    for j in range(len(point)):
        values[j] = point[j]
    for k in range(len(point), len(steps)):
        if steps[k].cost:
            values[k] = _value(steps[k], values)


@compiled
def move(evaluation: Evaluation, variable: int, value: float) -> None:
    """Only the nodes whose arguments change are evaluated, in their order. The changes are logged."""
    steps, users, values, pending, changed, before, tallies = evaluation
    k, word, last, logged, work = variable, variable >> 6, 0, tallies[LOGGED], 0
    while True:
        if value != values[k]:
            changed[logged], before[logged], values[k] = k, values[k], value
            logged += 1
            for e in range(steps[k].start, steps[k].stop):
                user = users[e]
                pending[user >> 6] |= 1 << (user & 63)
                last = max(last, user >> 6)
        while word <= last and pending[word] == 0:
            word += 1
        if word > last:
            break
        k = (word << 6) + trailing_zeros(pending[word])  # type: ignore[call-arg]
        pending[word] &= pending[word] - 1
        value, work = _value(steps[k], values), work + steps[k].cost + 8
    tallies[LOGGED] = logged
    tallies[WORK] += work


@compiled
def undo(evaluation: Evaluation, logged: int) -> None:
    """Go back to when the log had this length."""
    for e in range(evaluation.tallies[LOGGED] - 1, logged - 1, -1):
        evaluation.values[evaluation.changed[e]] = evaluation.before[e]
    evaluation.tallies[LOGGED] = logged
