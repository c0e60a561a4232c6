"""Posing the search's local problems to the interior point kernel."""

from collections.abc import Sequence

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.descent.interior.derivatives import Gradients
from rbb_sym.descent.interior.newton import descend_inside
from rbb_sym.descent.interior.work import CONDITION, Work
from rbb_sym.intervals.program import assemble
from rbb_sym.intervals.tape import Tape

_FILTER = 32  # older entries are forgotten


def _gradient_entries(tape: Tape, free: Sequence[bool]) -> int:
    supports = [moves << j for j, moves in enumerate(free)]  # each is a set of variables, as bits
    for node in tape.nodes[len(free) :]:
        supports.append(
            supports[node.arguments[-1]] | supports[node.arguments[-2 % len(node.arguments)]]
            if node.arguments
            else 0
        )
    return sum(support.bit_count() for support in supports)


class Barrier:
    def __init__(self, tape: Tape, leeways: Sequence[float], box: Floats) -> None:
        """`box` is as `descend_inside` takes it."""
        self._program, self._box = assemble(tape, leeways), box
        self.entries = _gradient_entries(tape, (box[2] > 0).tolist())
        # Each objective has two conditions: its share of the maximum, and its cap.
        own = 2 * len(tape.objectives)
        self._conditions = np.zeros(own + len(tape.constraints), CONDITION)
        self._conditions["node"] = [*np.repeat(tape.objectives, 2), *tape.constraints]
        self._conditions["equality"][own:], self._conditions["leeway"][own:] = tape.equalities, leeways

    def descend(
        self, points: Floats, origins: Floats, steps: Floats, caps: Floats, weights: Floats
    ) -> Floats:
        """Move `points` in place, as `Problem.polish` says. Gives the objectives' multipliers."""
        terms = np.zeros((4, len(points), 2 * steps.shape[1]))
        terms[0, :, ::2], terms[1, :, ::2] = np.where(steps > 0, origins, np.inf), steps
        terms[0, :, 1::2], terms[2, :, 1::2] = caps, weights
        nodes, _, typed = self._program.fresh()
        variables, room = self._box.shape[1], self.entries + 1
        unknowns = int((self._box[2] > 0).sum()) + len(self._conditions) + 1
        work = Work(
            conditions=self._conditions.copy(),
            gradients=Gradients(np.zeros(len(nodes) + 1, np.int64), np.empty(room, np.int64), np.empty(room)),
            vectors=np.zeros((7, variables)),
            places=np.zeros(variables, np.int64),
            matrix=np.empty((unknowns, unknowns)),
            move=np.zeros(unknowns),
            pattern=np.zeros(unknowns, np.int64),
            filter=np.zeros((_FILTER, 2)),
        )
        descend_inside(nodes, typed, work, self._box, terms, points)
        return terms[3, :, ::2] + terms[3, :, 1::2]
