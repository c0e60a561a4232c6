"""Calling the kernel: a tape's relaxation, and one thread's search in it.

A *box* here is the end of a `Layout`'s state: the columns' bounds, the group's floors, and the notes.
"""

import hashlib

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.bounding.lifted.graph import Graph
from rbb_sym.bounding.lifted.lifting import Lifting
from rbb_sym.bounding.lifted.logarithms import add_logarithms
from rbb_sym.bounding.relaxation import dive
from rbb_sym.bounding.relaxation.group import Group
from rbb_sym.bounding.relaxation.layout import DEPTH, GROUP, NOTES, Layout
from rbb_sym.bounding.simplex.dual import make_programme
from rbb_sym.intervals.tape import Tape, Tolerance

WORK_SECONDS = 1.5e-9  # about what a unit of the kernel's work takes
_STACK = 48  # boxes; when it is full, the oldest leave it


class Relaxed:
    """Nothing in it changes once it is made, so threads share it."""

    group_size = GROUP

    def __init__(self, tape: Tape, equality_tolerance: Tolerance) -> None:
        leeways = zip(tape.leeways(equality_tolerance), tape.equalities or (), strict=True)
        lifting = Lifting(
            Graph(tape), [(-leeway if equality else -np.inf, leeway) for leeway, equality in leeways]
        )
        add_logarithms(lifting)
        system = lifting.system
        self._tape = tape  # the blocks' nodes point into its curves, so it must live as long
        self.layout = layout = Layout.of(system, tape)
        self.variables, self.objectives = len(tape.domains), np.array(system.objectives)
        self.count = len(layout.columns)
        definitions = [
            column.row if column.row >= 0 else -1 - column.term
            for column in map(system.columns.__getitem__, layout.order)
            if max(column.row, column.term) >= 0
        ]
        everything = range(-len(system.terms), len(system.rows))
        self.sequence = np.array(list(dict.fromkeys([*definitions, *everything])), np.int64)

        first = Diver(self, self.group(0), layout.state, self.no_costs())
        first.call(dive.PREPARE)
        layout.terms, layout.state = first.relaxation.terms, first.search.state.copy()
        self.empty = not first.search.tallies[dive.HEIGHT]  # it is proved that no point is feasible
        widths = first.relaxation.upper - first.relaxation.lower
        sizes = np.maximum(np.abs(np.clip(0.0, first.relaxation.lower, first.relaxation.upper)), 1.0)
        layout.columns["extent"] = np.where((widths > 0) & (widths < np.inf), widths, sizes)
        # Open boxes mean something only to a relaxation with the same columns, terms and rows.
        parts = layout.start, layout.indices, layout.own_low, layout.floor, layout.state
        self.signature = hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def no_costs(self) -> Floats:
        return np.zeros((2, 2, self.count))

    def group(self, size: int) -> Group:
        """One whose subproblems are still to be filled in."""
        origins, steps = np.zeros((2, size, len(self.objectives)))
        anchors, offers = np.full((size, self.count), np.nan), np.full((size, 1 + self.variables), np.inf)
        return Group(origins, steps, np.zeros(size), np.zeros(size), anchors, offers, np.full(size, np.inf))

    def whole(self, caps: Floats) -> Floats:
        """(1, box) the whole domain, with the objectives under these. No box if that is empty."""
        box = self.layout.state[self.layout.box :].copy()
        np.minimum.at(box, self.count + self.objectives, caps)
        empty = self.empty or (box[self.objectives] > box[self.count + self.objectives]).any()
        return box[None][: 0 if empty else 1]

    @staticmethod
    def floors(boxes: Floats) -> Floats:
        """(k, GROUP)"""
        return boxes[:, -NOTES - GROUP : -NOTES]

    @staticmethod
    def depths(boxes: Floats) -> Floats:
        return boxes[:, DEPTH - NOTES]

    def diver(self, group: Group, root: Floats | None, costs: Floats) -> "Diver":
        return Diver(self, group, self.layout.state if root is None else root, costs)


class Diver:
    """`root` is a state whose cuts hold in every box that is pushed. `costs` learn in place."""

    def __init__(self, relaxed: Relaxed, group: Group, root: Floats, costs: Floats) -> None:
        layout, self.group, self._variables = relaxed.layout, group, relaxed.variables
        self.relaxation, self._blocks, state = layout.workspace()
        rows, self._box = len(layout.start) - 1, layout.box
        self._programme = make_programme(rows, relaxed.count, len(layout.indices))
        self.search = dive.Search(
            state=state,
            stack=np.empty((_STACK, len(state))),
            root=root.copy(),
            tallies=np.zeros(dive.TALLIES, np.int64),
            order=layout.order,
            sequence=relaxed.sequence,
            costs=costs,
            y=np.zeros((2, rows)),
            spare=np.empty(len(state)),
            vector=np.zeros(len(relaxed.objectives)),
        )

    def call(self, task: int) -> None:
        dive.dive(task, self.relaxation, self._blocks, self._programme, self.group, self.search)

    @property
    def height(self) -> int:
        return int(self.search.tallies[dive.HEIGHT])

    @property
    def seconds(self) -> float:
        """An estimate of the work done, which is the same in every run."""
        return float(self.search.tallies[dive.WORK] * WORK_SECONDS)

    @property
    def boxes(self) -> int:
        return int(self.search.tallies[dive.BOXES])

    def charge(self, seconds: float) -> None:
        self.search.tallies[dive.WORK] += int(seconds / WORK_SECONDS)

    def anchor(self, points: Floats) -> None:
        """(g, n) the incumbents; NaN for none."""
        self.group.anchors[:, : self._variables] = np.nan_to_num(points)
        self.call(dive.LIFT)
        self.group.anchors[np.isnan(points[:, 0])] = np.nan

    def push(self, box: Floats) -> None:
        state = self.search.stack[self.height]
        state[: self._box], state[self._box :] = self.search.root[: self._box], box
        self.search.tallies[dive.HEIGHT] += 1

    def take(self, kept: int = 0) -> Floats:
        """Take the boxes off the stack, but for so many of the newest."""
        stack, count = self.search.stack, max(self.height - kept, 0)
        boxes = stack[:count, self._box :].copy()
        stack[: self.height - count] = stack[count : self.height]
        self.search.tallies[dive.HEIGHT] -= count
        return boxes

    def run(self, pause: float, offers_due: float) -> bool:
        """Search until the stack is empty or full, or a limit is passed. Gives whether offers are due."""
        tallies = self.search.tallies
        tallies[dive.PAUSE], tallies[dive.OFFERS_DUE] = pause / WORK_SECONDS, offers_due / WORK_SECONDS
        self.call(dive.SEARCH)
        return bool(tallies[dive.WORK] >= tallies[dive.OFFERS_DUE])

    @property
    def is_full(self) -> bool:
        return self.height == _STACK
