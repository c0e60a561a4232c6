"""Jobs: shares of a pursuit, which may run in other processes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.boxes import Bounding, Boxes
from rbb_sym.search.goals import Goals, advance
from rbb_sym.search.problem import Problem


@dataclass(frozen=True)
class Pace:
    batch: int  # boxes at a time
    allowance: int  # boxes in all
    dive: bool = False  # take the deepest boxes first, and not the most promising


@dataclass(frozen=True)
class Job:
    """A share of the work. What it gives depends on nothing else, so it may run anywhere."""

    bounding: Bounding
    goals: Goals
    boxes: Boxes
    units: Floats
    pace: Pace

    def __call__(self, problem: Problem, stop: Callable[[], bool] = lambda: False) -> tuple[Goals, Boxes]:
        goals, boxes, left = self.goals.copy(), self.boxes, self.pace.allowance
        with np.errstate(all="ignore"):
            while len(boxes) and left > 0 and not stop():
                now, later = (
                    deepest(boxes, self.pace.batch)
                    if self.pace.dive
                    else most_promising(goals, boxes, self.pace.batch)
                )
                left -= max(len(now), self.pace.batch // 16)
                boxes = advance(problem, self.bounding, goals, now, self.units)
                if len(later):
                    boxes = goals.sift(Boxes.join([later, boxes]))
        return goals, boxes


def deepest(boxes: Boxes, count: int) -> tuple[Boxes, Boxes]:
    order = np.argsort(-boxes.depth, kind="stable")
    return boxes[order[:count]], boxes[order[count:]]


def most_promising(goals: Goals, boxes: Boxes, count: int) -> tuple[Boxes, Boxes]:
    """So many boxes with the most room below their targets, the deepest first among equals; and the rest."""
    if len(boxes) <= count:
        return boxes, boxes[:0]
    order = np.lexsort((-boxes.depth, boxes.floor - goals.targets[boxes.owner]))
    return boxes[order[:count]], boxes[order[count:]]
