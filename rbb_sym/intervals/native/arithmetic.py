"""The arithmetic of the compiled kernels."""

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.intervals.arithmetic import Intervals
from rbb_sym.intervals.native.blocks import WIDTH, enclose_boxes
from rbb_sym.intervals.native.program import assemble
from rbb_sym.intervals.native.singly import enclose_singly
from rbb_sym.intervals.native.slopes import enclose_slopes
from rbb_sym.tape.tape import Tape, Tolerance


def _plain(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Arrays of the one type that the kernels are compiled for."""
    return np.require(lower, float, ["C", "A", "W"]), np.require(upper, float, ["C", "A", "W"])


class NativeArithmetic:
    """See `Arithmetic`."""

    def __init__(self, tape: Tape, equality_tolerance: Tolerance) -> None:
        self.program = assemble(tape, equality_tolerance)

    def enclose(self, lower: Floats, upper: Floats) -> tuple[Intervals, Ints]:
        nodes, rows, typed = self.program.nodes, self.program.rows, self.program.typed
        ends = np.empty((2, len(rows), len(lower)))
        decorations = np.empty((len(rows), len(lower)), np.int8)
        if self.program.matrices:
            enclose_singly(*self.program.fresh(), _plain(lower, upper), ends, decorations)
        else:
            block = np.zeros((len(nodes), 3 * WIDTH))
            enclose_boxes(nodes, rows, typed, _plain(lower, upper), block, ends, decorations)
        return Intervals(ends[0].T, ends[1].T), decorations.T

    def slopes(self, lower: Floats, upper: Floats) -> Intervals:
        ends = np.empty((2, len(lower), len(self.program.rows), lower.shape[1]))
        enclose_slopes(*self.program.fresh(), _plain(lower, upper), ends)
        return Intervals(ends[0], ends[1])
