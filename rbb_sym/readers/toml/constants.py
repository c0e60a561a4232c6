"""The value of a formula of numbers, such as a bound of "2 * pi" or "log10(1000)"."""

import math
from decimal import Context
from fractions import Fraction

import numpy as np

from rbb_sym.faults import Fault
from rbb_sym.model.complex.resolution import resolved
from rbb_sym.model.formula import Formula
from rbb_sym.model.lowering.lower import lower
from rbb_sym.model.statement import Statement
from rbb_sym.tape.builder import is_too_large
from rbb_sym.tape.tape import Tape

# The value is enclosed to some 50 digits. A decimal this short in so narrow an enclosure is what was meant.
TYPED_DIGITS = 17
# An enclosure must be this narrow beside its value, or beside 1 if it holds 0.
SETTLED = Fraction(1, 10**30)
# Plain doubles give the value if they are this close, as saved checkpoints know their model by that value.
CLOSE_ULPS = 8


def constant_value(formula: Formula, precise: bool = False) -> tuple[Fraction, bool]:
    """The value, and whether it is known to be exact. Else it is a double, or if `precise` far closer."""
    try:
        tape = lower(resolved(Statement(objectives={"": formula}, signs=[1])))
    except Fault as fault:
        fault.place = ()
        raise
    if (value := tape.nodes[tape.objectives[0]].value) is not None:
        return value, True
    low, high = _enclosure(tape)
    if low == high:
        return low, True
    holds_zero = low <= 0 <= high
    if high - low > SETTLED * (1 if holds_zero else abs(low)):
        raise _unsettled()
    short = Fraction(0 if holds_zero else Context(TYPED_DIGITS).divide(low.numerator, low.denominator))
    if low <= short <= high:
        return short, False
    return low if precise else Fraction(_double(tape, float(low))), False


def _unsettled() -> Fault:
    return Fault("rounding hides the value of this", "Write the number itself.")


def _enclosure(tape: Tape) -> tuple[Fraction, Fraction]:
    from mpmath.libmp import to_rational

    from rbb_sym.intervals.exact.points import Numbers
    from rbb_sym.intervals.exact.precise import to_doubles
    from rbb_sym.intervals.exact.reals import Sum, UndecidedError

    (value,) = Numbers().evaluate(tape, [])
    if isinstance(value, UndecidedError):
        raise _unsettled()
    if isinstance(value, Fraction) and not is_too_large(value):
        return value, value
    if not isinstance(value, Sum) or not all(map(math.isfinite, ends := to_doubles(value.bounds))):
        raise Fault("this has no finite value", "Give a finite number.")
    if ends[0] <= 0 <= ends[1]:  # an end's own ratio could have any length
        return Fraction(ends[0]), Fraction(ends[1])
    low, high = (Fraction(*map(int, to_rational(end))) for end in value.bounds)
    return low, high


def _double(tape: Tape, nearest: float) -> float:
    from rbb_sym.tape.floats import point_function

    plain = float(point_function(tape)(np.empty((1, 0)))[0, 0])
    return plain if abs(plain - nearest) <= CLOSE_ULPS * math.ulp(nearest) else nearest
