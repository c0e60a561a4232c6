"""What the steps of the search share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.search.boxes import BOUNDINGS, Bounding
from rbb_sym.search.designs import TIE, Designs
from rbb_sym.search.dominance import reached
from rbb_sym.search.problem import Problem
from rbb_sym.search.regions import Regions
from rbb_sym.search.request import Request, Stall
from rbb_sym.search.run import Run
from rbb_sym.search.state import State


@dataclass
class Context:
    run: Run
    request: Request
    state: State
    stall: Stall | None = None
    _tried: set[bytes] = field(default_factory=set)

    @property
    def problem(self) -> Problem:
        return self.run.problem

    @property
    def bounding(self) -> Bounding:
        return BOUNDINGS[self.request.method]

    @property
    def moving(self) -> Bools:
        """The objectives that count. If all are constant, they all do."""
        return ~self.problem.constant | self.problem.constant.all()

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.request.seed)

    @cached_property
    def regions(self) -> Regions:
        """Only once the scale is frozen."""
        return Regions.of(
            self.request, cast(Floats, self.state.ideal), cast(Floats, self.state.nadir), self.moving
        )

    def admit(self, designs: Designs) -> bool:
        """Take polished designs into the archive. Gives whether any was new."""
        state, regions = self.state, self.regions
        # A tie must be far below what epsilon can see in any score.
        steps = np.where(regions.moving, np.minimum(regions.scores.steps.min(axis=0), regions.units), np.inf)
        tie = np.minimum(np.minimum(TIE * regions.units, 1e-3 * regions.epsilon * steps), 1e300)
        before, state.archive = state.archive, state.archive.merged(designs, tie)
        return not np.array_equal(before.values, state.archive.values)

    def untried(self, questions: Floats, mark: bool = True) -> Bools:
        """Which rows have not been searched for yet. They now count as tried, if `mark`."""
        keys = [row.tobytes() for row in questions]
        fresh = np.array([key not in self._tried for key in keys], dtype=bool)
        self._tried.update(keys if mark else ())
        return fresh

    def set_chosen(self, designs: Designs) -> None:
        """Those of them that are in the archive, once each."""
        self.state.chosen = self.state.archive[self.state.archive.among(designs)]

    def is_cleared(self, corners: Floats) -> Bools:
        """Whether it is proved that no feasible point is at most each of these vectors."""
        # Whatever is at most a corner scores at most as much.
        too_good = (self.regions.score(corners) < self.state.score_lower[:, None]).any(axis=0)
        return too_good | reached(-corners, -self.state.cleared)

    def is_efficient(self, designs: Designs) -> Bools:
        """Whether promise 3 is proved."""
        return self.is_cleared(self.regions.lowered(designs.values, self.regions.epsilon))
