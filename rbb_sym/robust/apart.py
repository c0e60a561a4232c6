"""Proving a front's designs efficient a few at a time, each few on a relaxation at their own worst cases.

Over a range every design has its own. One relaxation with them all would make each proof pay for the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.contractor.methods import Method
from rbb_sym.engines.control import Progress, RunControl
from rbb_sym.engines.objectives.designs import Designs
from rbb_sym.engines.objectives.dominance import reached
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.heuristics.proposals.spacing import neighbourly
from rbb_sym.heuristics.robust.scenarios import Scenario, novel
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.relaxation import ScenarioRelaxation
from rbb_sym.robust.restoration import Restorer
from rbb_sym.search.prove.apart import clear_below

_TOGETHER, _TRIES = 5, 5  # designs of one relaxation; and how often it may be tightened for them
_AIM, _SLACK = 0.7, 0.1  # of epsilon: what a proof leaves open, and what restoring a design may lose
_MOST_NEW, _INHERITED = 12, 6  # scenarios: for a row in one try; and from one group's tries to the next group
# The worst cases of designs a stride away stand for the curvature that a design's own leave out.
_STRIDE, _MOST_NEARBY = 0.3, 4
_MOST_FAILURES = 3  # groups that are left open, before the rest are not tried


class ProofsApart:
    def __init__(
        self, problem: TolerancedProblem, regions: Regions, method: Method, limits: Callable[[], RunControl]
    ) -> None:
        """`limits` gives what is left of them. The problem must have its `exchange`."""
        self._problem, self._regions, self._method, self._limits = problem, regions, method, limits
        self._seeds = problem.likely_scenarios()
        self.corners: Floats = np.zeros((0, problem.objective_count))  # no robust design is at or below one
        self.scenarios: list[Scenario] = []  # of all the relaxations
        self.boxes = 0

    @np.errstate(all="ignore")
    def run(self, designs: Designs, stop: Callable[[], bool]) -> Designs:
        """Of robustly feasible designs. Gives them, with any better ones that turn up."""
        inherited: list[Scenario] = []
        designs, failures = designs[neighbourly(designs.values / self._regions.units)], 0
        found = [designs]
        for start in range(0, len(designs), _TOGETHER):
            if stop() or failures == _MOST_FAILURES:
                break
            progress = Progress("proving the designs", 0.0, 0, start, len(designs), None)
            group, learnt = self._prove(designs[start : start + _TOGETHER].copy(), inherited, progress, stop)
            inherited, failures = [*inherited, *learnt][-_INHERITED:], failures + bool(len(self._open(group)))
            found.append(group)
        return Designs.join(found[::-1]).front()

    def _open(self, designs: Designs) -> Designs:
        lowered = self._regions.lowered(designs.values, self._regions.epsilon)
        return designs[~reached(-lowered, -self.corners)]

    def _prove(
        self, group: Designs, inherited: Sequence[Scenario], progress: Progress, stop: Callable[[], bool]
    ) -> tuple[Designs, list[Scenario]]:
        """The designs or better ones, and the scenarios that it took beyond their own."""
        problem, regions, learnt = self._problem, self._regions, list[Scenario]()
        assert problem.exchange
        for _ in range(_TRIES):
            if stop() or not len(designs := self._open(group)):
                break
            own = problem.exchange.peaks_of(designs.points)
            nearby = problem.exchange.peaks_of(_beside(problem, designs.points[len(designs) // 2]))
            own += novel(problem.variation, own, nearby, _MOST_NEARBY)
            scenarios = [*dict.fromkeys([*self._seeds, *inherited, *own, *learnt])]
            self.scenarios += scenarios
            relaxed = problem.of(ScenarioRelaxation(problem.variation, scenarios))
            corners, rivals, boxes = clear_below(
                relaxed, regions, designs, _AIM, self._method, self._control(progress)
            )
            self.corners, self.boxes = np.vstack([self.corners, corners]), self.boxes + boxes
            if not (len(self._open(designs)) and len(rivals)):
                break
            restored = Restorer(problem, scenarios, rivals, regions.units, _SLACK * regions.epsilon).run(stop)
            learnt += novel(
                problem.variation, scenarios, (s for own in restored.violated for s in own), _MOST_NEW
            )
            gains = (designs.values[:, None] - restored.designs.values) / regions.units
            better = (gains[..., regions.moving].min(axis=2) > _SLACK * regions.epsilon).any(axis=0)
            group = Designs.join([group, restored.designs[better]]).front()
        return group, learnt

    def _control(self, progress: Progress) -> RunControl:
        control = self._limits()
        report, before = control.report, self.boxes
        return replace(
            control,
            report=report
            and (lambda own: report(replace(progress, seconds=own.seconds, boxes=before + own.boxes))),
        )


def _beside(problem: TolerancedProblem, point: Floats) -> Floats:
    """A stride to either side in each variable."""
    strides = np.diag(_STRIDE * np.minimum(np.abs(point), np.ptp(problem.window, axis=0)))
    return problem.space.snap(point + np.vstack([strides, -strides]))
