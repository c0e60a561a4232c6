"""Tolerances that act only through one quantity, as stiffness and mass act through a natural frequency.

A worst case inside that quantity's range is a whole ridge among the deviations, which takes very many boxes
to bound. With the quantity as a variable of its own it is a point. Any enclosure of the quantity is sound to
use, and where each deviation appears in it once, the natural one is its very range.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.centred import CentringArithmetic
from rbb_sym.robust.prover.cells import Cells
from rbb_sym.robust.prover.pieces import Piece
from rbb_sym.tape.subtapes import as_variables, of_nodes, pruned
from rbb_sym.tape.tape import Domain, Tape


def gatherings(piece: Piece) -> list[int]:
    """The nodes that are used more than once, and that several deviations reach by one way each."""
    nodes = piece.tape.nodes
    uses = Counter(argument for node in nodes for argument in node.arguments)
    gathered = dict.fromkeys(piece.d.tolist(), 1)  # of each node that moves: how many; 0 if by several ways
    for k, node in enumerate(nodes):
        if moving := [argument for argument in node.arguments if argument in gathered]:
            once = all(gathered[argument] and uses[argument] == 1 for argument in moving)
            gathered[k] = once * sum(gathered[argument] for argument in moving)
    numbers = (k for k in gathered if nodes[k].operation not in ("matrix", "solve"))
    return [] if len(piece.s) else [k for k in numbers if gathered[k] > 1 and uses[k] > 1]


class Gathered(Piece):
    """A piece with more columns, one for each of these nodes. They count among its deviations."""

    def __init__(
        self, piece: Piece, found: list[int], arithmetic: Callable[[Tape], CentringArithmetic]
    ) -> None:
        tape, n, added = piece.tape, len(piece.columns), len(found)
        draft, places = as_variables(tape, found)
        domains = (*tape.domains, *[Domain(-math.inf, math.inf)] * added)
        self.tape = pruned(domains, draft.nodes, [places[tape.objectives[0]]])
        used = {k for node in self.tape.nodes for k in node.arguments}
        kept = np.isin(piece.d, list(used))
        self.columns, self.s, self.d = piece.columns, piece.s, np.append(piece.d[kept], range(n, n + added))
        self.deviations, self.anchors = (
            np.arange(len(self.d)),
            np.append(piece.anchors[kept], np.full(added, np.nan)),
        )
        self.arithmetic, self._ranges = arithmetic(self.tape), arithmetic(of_nodes(tape, found))

    def cells(self, cells: Cells) -> Cells:
        """From those of the plain piece, for the designs at which the nodes are defined and bounded."""
        ranges, decorations = self._ranges.enclose(cells.lower, cells.upper)
        widths: Floats = ranges.upper - ranges.lower
        wider = Cells(
            cells.owner, np.hstack([cells.lower, ranges.lower]), np.hstack([cells.upper, ranges.upper])
        )
        return wider[((decorations <= DEFINED) & np.isfinite(widths)).all(axis=1)]
