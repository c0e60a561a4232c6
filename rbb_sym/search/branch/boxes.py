"""Boxes, each with its bounds and its owner."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.arithmetic import Contraction
from rbb_sym.intervals.outward import norm_up, up
from rbb_sym.intervals.tape import Space
from rbb_sym.search.front.table import Table

# A continuous side is not split once it is this small a share of its ends' size, or of its domain.
_FINEST = 1e-15
_FINEST_NEAR_ZERO = 1e-60


@dataclass
class Boxes(Table):
    lower: Floats  # (k, n)
    upper: Floats  # (k, n)
    lower_bounds: Floats  # (k, m) on the objectives
    floor: Floats  # (k,) a lower bound on the owner's score
    owner: Ints  # (k,) the subproblem or region that it is searched for
    split: Ints  # (k,) the variable to split next
    depth: Ints  # (k,)

    @classmethod
    def whole(cls, space: Space, lowest: Floats, count: int) -> Self:
        """The whole domain, where the objectives are at least `lowest`, for each of `count` owners."""
        lower, upper, bounds = (np.tile(row, (count, 1)) for row in (space.lower, space.upper, lowest))
        zeros = np.zeros(count, np.int64)
        return cls(lower, upper, bounds, np.full(count, -np.inf), np.arange(count), zeros, zeros.copy())

    def splittable(self, space: Space) -> Bools:
        rows = np.arange(len(self))
        low, high = self.lower[rows, self.split], self.upper[rows, self.split]
        extent = (space.upper - space.lower)[self.split]
        finest = np.maximum(_FINEST * np.maximum(-low, high), _FINEST_NEAR_ZERO * extent)
        return high - low > np.where(space.discrete[self.split], 0.0, finest)

    def halves(self, space: Space) -> Self:
        halves = self[np.repeat(np.arange(len(self)), 2)]
        halves.lower, halves.upper = space.halve(self.lower, self.upper, self.split)
        halves.depth += 1
        return halves

    def floors(self, count: int) -> Floats:
        """For each of `count` owners, the least floor among its boxes."""
        least = np.full(count, np.inf)
        np.minimum.at(least, self.owner, self.floor)
        return least

    def diagonals(self) -> Floats:
        return norm_up(np.where(self.upper > self.lower, up(self.upper - self.lower), 0.0))


def contracted(boxes: Boxes, contraction: Contraction) -> Boxes:
    """All of the boxes, dead or alive, with what the contraction has found."""
    bounds = np.maximum(boxes.lower_bounds, contraction.lower_bounds)
    return Boxes(
        contraction.lower, contraction.upper, bounds, boxes.floor, boxes.owner, contraction.split, boxes.depth
    )
