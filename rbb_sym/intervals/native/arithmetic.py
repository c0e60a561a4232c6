"""The arithmetic of the compiled kernels."""

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.intervals.arithmetic import CONTINUOUS, Intervals
from rbb_sym.intervals.centred import Centred
from rbb_sym.intervals.jacobian import MOST_SLOPES, MOST_STEPS, Jacobian, from_slopes
from rbb_sym.intervals.native.blocks import WIDTH, enclose_boxes
from rbb_sym.intervals.native.centred import enclose_centred
from rbb_sym.intervals.native.jacobian import gather_slopes
from rbb_sym.intervals.native.program import assemble
from rbb_sym.intervals.native.singly import enclose_singly
from rbb_sym.intervals.native.slopes import enclose_slopes
from rbb_sym.tape.tape import Tape, Tolerance


def _plain(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Arrays of the one type that the kernels are compiled for."""
    return np.require(lower, float, ["C", "A", "W"]), np.require(upper, float, ["C", "A", "W"])


class NativeArithmetic:
    """See `SparseArithmetic`."""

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

    def centred(self, lower: Floats, upper: Floats, moving: Ints) -> Centred:
        nodes, rows, typed = self.program.fresh()
        table, ends = (np.zeros((count, len(moving) + 1, 2)) for count in (len(nodes) + 1, len(lower)))
        top, decorations = int(rows[0]["node"]), np.empty(len(lower), np.int64)
        enclose_centred(
            nodes, top, typed, _plain(lower, upper), moving.astype(np.int64), table, ends, decorations
        )
        bounds, slopes = ends[:, -1].T, ends[:, :-1].transpose(2, 0, 1)
        return Centred(Intervals(*bounds), decorations, Intervals(*slopes))

    def slopes(self, lower: Floats, upper: Floats) -> Intervals:
        ends = np.empty((2, len(lower), len(self.program.rows), lower.shape[1]))
        enclose_slopes(*self.program.fresh(), _plain(lower, upper), ends)
        return Intervals(ends[0], ends[1])

    def jacobian(self, lower: Floats, upper: Floats) -> Jacobian | None:
        if self.program.matrices:
            return from_slopes(self, len(self.program.rows), lower, upper)
        (nodes, rows, typed), n = self.program.fresh(), len(lower)
        enclose_slopes(nodes, rows[:0], typed, _plain(lower[None], upper[None]), np.empty((2, 1, 0, n)))
        room = min(len(rows) * n, MOST_SLOPES)  # only the pages that are written take memory
        places, ends = np.empty((2, room), np.int64), np.empty((2, room))
        count = gather_slopes(nodes, rows, n, np.empty(len(nodes), np.int64), places, ends, MOST_STEPS)
        if count < 0:
            return None
        (owners, columns), (low, high) = places[:, :count].copy(), ends[:, :count].copy()
        return Jacobian(owners, columns, low, high, nodes["decoration"][rows["node"]] == CONTINUOUS, n)
