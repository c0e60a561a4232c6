"""Searching subproblems in waves of jobs. Jobs are cut by size alone, so workers never change a result."""

from dataclasses import dataclass, replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.branch.boxes import Boxes
from rbb_sym.search.branch.jobs import Job, Pace, deepest, most_promising
from rbb_sym.search.branch.methods import Method
from rbb_sym.search.branch.subproblems import Subproblems
from rbb_sym.search.runtime import Runtime

# A wave has enough jobs for a few cores, and for a small cluster once there are many boxes.
_SOME_JOBS, _MOST_JOBS = 4, 32
_BATCHES_IN_A_JOB = 8  # under a second, which is worth sending to another process
_FEWEST_BOXES = 16  # that a job starts with
# Past this many numbers in the open boxes, the search goes depth first, in small batches, and hardly grows.
_CROWDED = 1_000_000
_SUSPICIOUS = 20  # a subproblem that has taken so many batches may be one that bounds cannot settle
_DIVE, _DIVE_ROUNDS = 8, 400  # so few boxes at a time reach the limits of doubles in so many rounds


@dataclass
class Tree:
    subproblems: Subproblems
    boxes: Boxes  # those still open


@dataclass(frozen=True)
class _Wave:
    shares: list[Boxes]  # one for each job
    pace: Pace
    waiting: Boxes


def _next_wave(runtime: Runtime, tree: Tree) -> _Wave:
    boxes, share = tree.boxes, max(runtime.batch // 4, 1)
    if tree.subproblems.spent.sum() < runtime.batch:  # most trees end within one small job
        now, later = most_promising(tree.subproblems, boxes, runtime.batch)
        return _Wave([now], Pace(runtime.batch, 2 * runtime.batch), later)
    room, allowance = _CROWDED // boxes.lower.shape[1], _BATCHES_IN_A_JOB * runtime.batch
    if len(boxes) > room:
        (now, later), count = deepest(boxes, _SOME_JOBS * share), _SOME_JOBS
        pace = Pace(share, allowance, dive=True)
    else:
        now, later = most_promising(tree.subproblems, boxes, _MOST_JOBS * share)
        count = max(len(now) // share, min(_SOME_JOBS, len(now) // _FEWEST_BOXES), 1)
        pace = Pace(runtime.batch, min(allowance, max(room // count, runtime.batch)))
    # Neighbouring subproblems cost alike, so each job takes subproblems from all over.
    shares = np.array_split(np.lexsort((now.owner, now.owner % count)), min(count, len(now)))
    return _Wave([now[rows] for rows in shares], pace, later)


def _dive(runtime: Runtime, tree: Tree) -> _Wave:
    """A dive shows whether bounds can settle the boxes at all, long before breadth would."""
    count = min(_DIVE, runtime.batch)
    now, later = deepest(tree.boxes, count)
    return _Wave([now], Pace(count, min(count * _DIVE_ROUNDS, 4 * runtime.batch), dive=True), later)


def _perform(runtime: Runtime, tree: Tree, wave: _Wave, method: Method, units: Floats) -> None:
    """After each job the tree is whole again, so that it can be saved or ended there."""
    subproblems, jobs, members = tree.subproblems, [], []
    for boxes in wave.shares:
        own, owners = np.unique(boxes.owner, return_inverse=True)
        jobs.append(Job(method, subproblems[own], replace(boxes, owner=owners), units, wave.pace))
        members.append(own)
    parts = [*wave.shares, wave.waiting]
    for index, answer in enumerate(runtime.perform(jobs)):
        if answer is not None:
            (after, boxes), own = answer, members[index]
            runtime.boxes += int((after.spent - jobs[index].subproblems.spent).sum())
            subproblems.absorb(own, jobs[index].subproblems, after)
            parts[index] = replace(boxes, owner=own[boxes.owner])
        tree.boxes = Boxes.join(parts)
        if index == len(jobs) - 1:
            tree.boxes = subproblems.sift(tree.boxes)
        runtime.tick(
            int((np.bincount(tree.boxes.owner, minlength=len(subproblems)) == 0).sum()), len(subproblems)
        )


def exhaust(runtime: Runtime, tree: Tree, method: Method, units: Floats) -> None:
    """Go on until no box is open. If a limit is reached, the tree is left sound and can be resumed."""
    while len(tree.boxes):
        _perform(runtime, tree, _next_wave(runtime, tree), method, units)
        if (tree.subproblems.spent[tree.boxes.owner] > _SUSPICIOUS * runtime.batch).any():
            _perform(runtime, tree, _dive(runtime, tree), method, units)
