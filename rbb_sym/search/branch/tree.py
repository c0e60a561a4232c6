"""Searching subproblems in waves of jobs. Jobs are cut by size alone, so workers never change a result.

Two searches take turns, and a subproblem is finished as soon as either has no box left for it. The first
bounds boxes of the variables with the method's steps, which settles a small model at once. The second shares
trees in the lifted relaxation, which takes longer to start and gets much further.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.branch.boxes import Boxes
from rbb_sym.search.branch.jobs import Job, Pace, deepest, most_promising
from rbb_sym.search.branch.methods import Method
from rbb_sym.search.branch.shared import SharedJob, SharedTree, plant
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

# In seconds of estimated work: what the first search gets before the second starts, and a shared tree's jobs.
_HEAD_START = 0.02
_SHORTEST_JOB, _LONGEST_JOB = 0.005, 0.1
_FIRST_SHARE = 0.1  # of the work, once both are under way
_BOXES_IN_A_JOB = 200


@dataclass
class Tree:
    subproblems: Subproblems
    boxes: Boxes  # those still open
    shared: list[SharedTree] | None = None  # None until the second search starts
    seconds: float = 0.0  # the estimated work of the first search
    shared_bounds: Floats = field(default_factory=lambda: np.array(-np.inf))  # what the second has proved
    signature: str = ""  # of the relaxation that the shared trees belong to

    @property
    def work(self) -> float:
        return self.seconds + sum(tree.seconds for tree in self.shared or ())

    def lower_bounds(self) -> Floats:
        """Every feasible point under a subproblem's caps scores at least this."""
        return np.maximum(self.subproblems.lower_bounds(self.boxes), self.shared_bounds)

    def open_rows(self) -> np.ndarray:
        return np.bincount(self.boxes.owner, minlength=len(self.subproblems)) > 0


@dataclass(frozen=True)
class _Wave:
    shares: list[Boxes]  # one for each job
    pace: Pace
    waiting: Boxes


def _next_wave(runtime: Runtime, tree: Tree, affordable: float) -> _Wave:
    boxes, share = tree.boxes, max(runtime.batch // 4, 1)
    if tree.subproblems.spent.sum() < runtime.batch or affordable < 2 * runtime.batch:  # one small job
        batch = int(min(runtime.batch, affordable))
        now, later = most_promising(tree.subproblems, boxes, batch)
        return _Wave([now], Pace(batch, int(min(2 * runtime.batch, affordable))), later)
    room, allowance = _CROWDED // boxes.lower.shape[1], _BATCHES_IN_A_JOB * runtime.batch
    if len(boxes) > room:
        (now, later), count = deepest(boxes, _SOME_JOBS * share), _SOME_JOBS
        pace = Pace(share, int(min(allowance, affordable / count)), dive=True)
    else:
        now, later = most_promising(tree.subproblems, boxes, int(min(_MOST_JOBS * share, affordable / 2)))
        count = max(len(now) // share, min(_SOME_JOBS, len(now) // _FEWEST_BOXES), 1)
        pace = Pace(runtime.batch, int(min(allowance, max(room // count, runtime.batch), affordable / count)))
    # Neighbouring subproblems cost alike, so each job takes subproblems from all over.
    shares = np.array_split(np.lexsort((now.owner, now.owner % count)), min(count, len(now)))
    return _Wave([now[rows] for rows in shares], pace, later)


def _dive(runtime: Runtime, tree: Tree) -> _Wave:
    """A dive shows whether bounds can settle the boxes at all, long before breadth would."""
    count = min(_DIVE, runtime.batch)
    now, later = deepest(tree.boxes, count)
    return _Wave([now], Pace(count, min(count * _DIVE_ROUNDS, 4 * runtime.batch), dive=True), later)


def _tick(runtime: Runtime, tree: Tree) -> None:
    runtime.tick(int((~tree.open_rows()).sum()), len(tree.subproblems))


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
            (after, boxes, seconds), own = answer, members[index]
            runtime.boxes += int((after.spent - jobs[index].subproblems.spent).sum())
            tree.seconds += seconds
            subproblems.absorb(own, jobs[index].subproblems, after)
            parts[index] = replace(boxes, owner=own[boxes.owner])
        tree.boxes = Boxes.join(parts)
        if index == len(jobs) - 1:
            tree.boxes = subproblems.sift(tree.boxes)
        _tick(runtime, tree)


def _settle(runtime: Runtime, tree: Tree) -> None:
    """Drop the shared boxes that no one wants, and finish the subproblems that have none left."""
    subproblems, relaxed = tree.subproblems, runtime.relaxed()
    targets, bounds = (
        np.where(tree.open_rows(), subproblems.targets, -np.inf),
        np.full(len(subproblems), -np.inf),
    )
    for shared in tree.shared or ():
        own = targets[shared.members]
        bounds[shared.members] = np.where(own > -np.inf, shared.lower_bounds(relaxed), -np.inf)
        shared.boxes = shared.boxes[shared.rooms(relaxed, own) >= 0]
    tree.shared_bounds = np.maximum(tree.shared_bounds, np.minimum(bounds, targets))
    done = (bounds > targets) | (bounds == np.inf)
    subproblems.floor[done], subproblems.stuck[done] = np.inf, 0
    tree.boxes = subproblems.sift(tree.boxes[~done[tree.boxes.owner]])


def _perform_shared(runtime: Runtime, tree: Tree, units: Floats, affordable: float) -> None:
    """One wave: each tree's most promising boxes are dealt out to its jobs."""
    subproblems, relaxed, jobs, homes = tree.subproblems, runtime.relaxed(), [], []
    growing, open_rows = [shared for shared in tree.shared or () if len(shared.boxes)], tree.open_rows()
    waiting: list[list[Floats]] = []
    for shared in growing:
        own = subproblems[shared.members]
        own.ceiling = np.where(open_rows[shared.members], own.ceiling, -np.inf)
        depths, crowded = relaxed.depths(shared.boxes), shared.boxes.size > 8 * _CROWDED
        order = np.lexsort((-depths, -depths if crowded else -shared.rooms(relaxed, own.targets)))
        count = (
            min(max(_SOME_JOBS // len(growing), 1), len(order)) if shared.seconds > 4 * _SHORTEST_JOB else 1
        )
        seconds = min(
            max(shared.seconds / 4 / count, _SHORTEST_JOB), _LONGEST_JOB, affordable / len(growing) / count
        )
        for first in range(count):
            boxes = shared.boxes[order[first : count * _BOXES_IN_A_JOB : count]]
            part = replace(shared, boxes=boxes, costs=shared.costs.copy())
            jobs.append(SharedJob(own, part, units, max(seconds, _SHORTEST_JOB / 4)))
            homes.append(len(waiting))
        waiting.append([shared.boxes[order[count * _BOXES_IN_A_JOB :]]])
    for job, home, answer in zip(jobs, homes, list(runtime.perform(jobs)), strict=True):
        shared, (found, after, bounded) = (
            growing[home],
            answer or (job.subproblems, replace(job.tree, seconds=0.0), 0),
        )
        subproblems.absorb(shared.members, job.subproblems, found)
        waiting[home].append(after.boxes)
        shared.costs = shared.costs + (after.costs - job.tree.costs)
        shared.root, shared.stuck, shared.patience = (
            after.root,
            np.minimum(shared.stuck, after.stuck),
            after.patience,
        )
        shared.seconds += after.seconds
        runtime.boxes += bounded
    for shared, parts in zip(growing, waiting, strict=True):
        shared.boxes = np.concatenate(parts)
    _settle(runtime, tree)
    _tick(runtime, tree)


def exhaust(
    runtime: Runtime,
    tree: Tree,
    method: Method,
    units: Floats,
    budget: float = np.inf,
    between: Callable[[], None] = lambda: None,
) -> None:
    """Go on until no box is open, or the tree's work reaches the budget. `between` is called between waves.

    If a limit is reached, the tree is left sound and can be resumed.
    """
    problem = runtime.problem
    head_start = _HEAD_START if method.relaxed and problem.can_relax else np.inf
    if tree.shared is not None and (head_start == np.inf or tree.signature != runtime.relaxed().signature):
        tree.shared = None  # they are from a checkpoint of another release; their bounds stay
    while len(tree.boxes) and tree.work < budget:
        credit = head_start + _FIRST_SHARE * tree.work - tree.seconds
        if tree.shared is None and credit < problem.box_cost * len(tree.subproblems):
            tree.signature = runtime.relaxed().signature
            tree.shared = plant(runtime.relaxed(), tree.subproblems, np.flatnonzero(tree.open_rows()))
            _settle(runtime, tree)
            continue
        sharing = any(len(shared.boxes) for shared in tree.shared or ())
        if sharing and credit < max(_HEAD_START / 2, 2 * problem.box_cost):
            _perform_shared(runtime, tree, units, budget - tree.work)
        else:
            seconds = min(credit if sharing or tree.shared is None else np.inf, budget - tree.work)
            _perform(
                runtime, tree, _next_wave(runtime, tree, max(seconds / problem.box_cost, 2)), method, units
            )
            if (tree.subproblems.spent[tree.boxes.owner] > _SUSPICIOUS * runtime.batch).any():
                _perform(runtime, tree, _dive(runtime, tree), method, units)
            if sharing:
                _settle(runtime, tree)
        between()
