"""Calling the fused kernel."""

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.contractor.contraction import contract_boxes
from rbb_sym.engines.contractor.cuts import make_cuts
from rbb_sym.intervals.arithmetic import Contraction
from rbb_sym.intervals.native.program import assemble
from rbb_sym.tape.tape import Tape, Tolerance


class NativeContractor:
    """See `Contractor`."""

    def __init__(self, tape: Tape, equality_tolerance: Tolerance, cuts: bool = True) -> None:
        self.program = assemble(tape, equality_tolerance)
        self._cut_rows = len(tape.rows) if cuts else 0
        self._space = tape.space

    def contract(
        self, lower: Floats, upper: Floats, limits: Floats, steps: Floats, anchors: Floats
    ) -> Contraction:
        count, variables = lower.shape
        boxes = np.array([lower, upper, anchors], dtype=float, order="C")
        per_objective = np.array(
            [limits, steps, np.full(limits.shape, -np.inf), np.zeros(limits.shape)], dtype=float, order="C"
        )
        margins, splits = np.empty(count), np.zeros(count, np.int64)
        scratch = make_cuts(variables, self._cut_rows), self.program.fresh()[0], np.zeros(variables)
        contract_boxes(self.program.fresh(), scratch, boxes, per_objective, margins, splits)
        points = self._space.snap(np.minimum(np.maximum(boxes[2], boxes[0]), boxes[1]))
        return Contraction(
            ~(margins > 0), boxes[0], boxes[1], per_objective[2], margins, points, splits, per_objective[3]
        )
