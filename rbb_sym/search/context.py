"""The parts of a running search. Only the steps take them all; the rest is given the parts that it uses."""

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.engines.contractor.methods import METHODS
from rbb_sym.engines.objectives.front import Scale
from rbb_sym.engines.objectives.gap import Gap
from rbb_sym.engines.runtime import Runtime
from rbb_sym.engines.subproblems import Subproblems
from rbb_sym.engines.tree import Tree
from rbb_sym.heuristics.proposals.primal.portfolio import Portfolio
from rbb_sym.heuristics.proposals.revision import Revision
from rbb_sym.heuristics.proposals.scout import Scout
from rbb_sym.search.prove.paper import Covering
from rbb_sym.search.request import Request, SearchStall
from rbb_sym.search.state import State

_UNEVEN = 0.2  # designs that were spread evenly no longer are, once a range changes by this share


class Context:
    def __init__(self, runtime: Runtime, request: Request, state: State) -> None:
        self.runtime, self.problem, self.request = runtime, runtime.problem, request
        self.method = METHODS[request.options.method]
        self.front, self.certificate, self.proof = state.front, state.certificate, state.proof
        self.step, self.nearest, runtime.boxes = state.step, state.nearest, state.boxes_bounded
        self.scout = Scout(runtime, request.options, lambda: self.certificate.lowest)
        self.portfolio = Portfolio(self.scout, request.options.seed)
        self.revision = Revision(self.scout, self.front, request)
        self.cover = Covering(runtime, request.options, self.front, self.scout.random, state.kept)
        self.stall: SearchStall | None = None
        self.coverage = np.inf  # proved for the chosen designs
        self.conceded = 0.0  # see `Gap`

    @property
    def state(self) -> State:
        return State(
            self.front,
            self.certificate,
            self.step,
            self.runtime.boxes,
            self.nearest,
            self.cover.boxes,
            self.proof,
        )

    @property
    def is_short(self) -> bool:
        """Whether several objectives have fewer designs than were asked for."""
        return bool(
            (~self.problem.constant).sum() > 1 and len(self.front.chosen) < self.request.options.designs
        )

    @property
    def due_coverage(self) -> float:
        """With fewer designs than were asked for, nothing may be missing. It is +inf if none is due."""
        options = self.request.options
        return min(options.epsilon if self.is_short else np.inf, options.coverage or np.inf)

    @property
    def gap(self) -> Gap | None:
        """None unless there is one objective, and no reference point."""
        if self.problem.objective_count > 1 or len(self.request.references):
            return None
        return Gap(self.problem.offset, min(float(self.scout.sample.spreads[0]), 1.0), self.conceded)

    def set_scale(self, ideal: Floats, nadir: Floats, vanished: Bools) -> None:
        self.front.scale = Scale.of(
            self.problem, self.request, self.certificate.lowest, ideal, nadir, vanished
        )

    def rescale(self, ideal: Floats, nadir: Floats, vanished: Bools) -> None:
        """Move to another scale, and let go of all that was proved of the scores on this one."""
        front, before = self.front, self.front.regions.units
        self.certificate, self.cover.boxes, self.proof = self.certificate.without_scores(), None, None
        self.set_scale(ideal, nadir, vanished)
        if (np.abs(np.log(front.regions.units / before))[self.scout.moving] > _UNEVEN).any():
            front.chosen = front.chosen[:0]
        self.coverage, self.scout.tried = np.inf, set()

    def tree(self, subproblems: Subproblems) -> Tree:
        return Tree.rooted(self.problem, self.certificate.lowest, subproblems)
