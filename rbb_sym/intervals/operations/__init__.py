"""The table of operations, and the jump tables through which the kernels reach their rules."""

from rbb_sym.intervals.operations import (
    algebra,
    exponential,
    piecewise,
    power,
    removable,
    special,
    tabulated,
    trigonometric,
)
from rbb_sym.intervals.operations.record import Operation, zero_slope
from rbb_sym.kernels.jit import switch
from rbb_sym.tape.signatures import MATRIX_OPERATIONS

OPERATIONS: dict[str, Operation] = {
    name.lower(): value
    for family in (algebra, exponential, piecewise, power, trigonometric, removable, special, tabulated)
    for name, value in vars(family).items()
    if isinstance(value, Operation)
}

# An operation's code is its place in the table. The codes of the other nodes are negative.
VARIABLE, CONSTANT, SELECT, MATRIX = -1, -2, -3, -4
CODES = {name: code for code, name in enumerate(OPERATIONS)}
CODES |= {"variable": VARIABLE, "constant": CONSTANT, "pi": CONSTANT, "curve": CONSTANT, "select": SELECT}
CODES |= dict.fromkeys(MATRIX_OPERATIONS, MATRIX)

enclose = switch([operation.enclose for operation in OPERATIONS.values()])
inverse = switch([operation.inverse for operation in OPERATIONS.values()])
by_first = switch([operation.by_first for operation in OPERATIONS.values()])
by_second = switch([operation.by_second or zero_slope for operation in OPERATIONS.values()])
shape_in_second = switch([operation.shape_in_second or operation.shape for operation in OPERATIONS.values()])
shape = switch([operation.shape for operation in OPERATIONS.values()])
