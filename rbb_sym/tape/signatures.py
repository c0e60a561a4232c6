"""What each operation of a tape is, however it is computed. A test holds every evaluator to this."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signature:
    arity: int
    total: bool  # defined for all arguments; if not, the lowering never lets it cancel unseen
    written: bool = True  # a function that a formula may call by this name
    at_zero: int | None = None  # its exact value at 0, for a function that is otherwise irrational
    data: bool = False  # its last argument is a "curve" node


SIGNATURES: dict[str, Signature] = {
    "add": Signature(2, total=True, written=False),
    "sub": Signature(2, total=True, written=False),
    "mul": Signature(2, total=True, written=False),
    "div": Signature(2, total=False, written=False),
    "neg": Signature(1, total=True, written=False),
    "square": Signature(1, total=True, written=False),
    "less": Signature(2, total=True, written=False),
    "less_equal": Signature(2, total=True, written=False),
    "sqrt": Signature(1, total=False),
    "exp": Signature(1, total=True, at_zero=1),
    "log": Signature(1, total=False),
    "abs": Signature(1, total=True),
    "floor": Signature(1, total=True),
    "ceil": Signature(1, total=True),
    "sign": Signature(1, total=True),
    "sin": Signature(1, total=True, at_zero=0),
    "cos": Signature(1, total=True, at_zero=1),
    "tan": Signature(1, total=False, at_zero=0),
    "asin": Signature(1, total=False, at_zero=0),
    "acos": Signature(1, total=False),
    "atan": Signature(1, total=True, at_zero=0),
    "sinh": Signature(1, total=True, at_zero=0),
    "cosh": Signature(1, total=True, at_zero=1),
    "tanh": Signature(1, total=True, at_zero=0),
    "asinh": Signature(1, total=True, at_zero=0),
    "acosh": Signature(1, total=False),
    "atanh": Signature(1, total=False, at_zero=0),
    "atan2": Signature(2, total=False),
    "pow": Signature(2, total=False),
    "min": Signature(2, total=True),
    "max": Signature(2, total=True),
    "erf": Signature(1, total=True, at_zero=0),
    "erfc": Signature(1, total=True, at_zero=1),
    "gamma": Signature(1, total=False),  # of positive numbers; the lowering reflects the others
    "lgamma": Signature(1, total=False),
    "xlogx": Signature(1, total=False),
    "sinc": Signature(1, total=True),
    "logmean": Signature(2, total=False),
    "interp": Signature(2, total=False, written=False, data=True),
}
# These take any number of arguments, and have their own rules in each evaluator. See `Node`.
MATRIX_OPERATIONS = ("matrix", "solve", "component", "eigmin")
STEPS = ("less", "less_equal", "floor", "ceil", "sign")  # their values are whole numbers, so they jump
# The ends of the domains that include them.
CLOSED_DOMAINS = {"sqrt": (0, None), "xlogx": (0, None), "acosh": (1, None), "asin": (-1, 1), "acos": (-1, 1)}
