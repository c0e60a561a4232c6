"""The second search, in waves of jobs: shared trees in the lifted relaxation."""

from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.branch.shared import SharedJob, SharedTree, neighbourhoods
from rbb_sym.search.branch.tree import CROWDED, SOME_JOBS, Tree
from rbb_sym.search.runtime import Runtime

_SHORTEST_JOB, _LONGEST_JOB = 0.005, 0.1  # in seconds of estimated work
_BOXES_IN_A_JOB = 200


def settle(runtime: Runtime, tree: Tree) -> None:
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
    tree.boxes = subproblems.sift(tree.boxes.serving(~done) if done.any() else tree.boxes)


def plant_trees(runtime: Runtime, tree: Tree) -> None:
    """Start the second search. What the objectives' limits imply for an open end serves the first too."""
    relaxed, subproblems, reach = runtime.relaxed(), tree.subproblems, runtime.problem.reach
    corners, open_ends = np.tile(reach, (len(subproblems), 1, 1)), np.zeros(reach.shape[1], bool)
    tree.signature, tree.shared, tree.open_ended = relaxed.signature, [], np.zeros(len(subproblems), bool)
    for members in neighbourhoods(subproblems, np.flatnonzero(tree.open_rows()), relaxed.group_size):
        own = subproblems[members]
        root = relaxed.whole(
            own.limits(tree.lowest) if np.isinf(reach).any() else own.caps[0], runtime.stopped
        )
        tree.shared.append(SharedTree(members, root, relaxed.no_costs()))
        for implied in relaxed.corners(root):
            corners[members] = np.where(np.isinf(reach), implied, reach)
            tree.open_ended[members] = np.isinf(implied).any() & (own.targets == np.inf)
            open_ends |= np.isinf(implied).any(axis=0)
    runtime.open_ends = open_ends
    if np.isinf(reach).any():
        tree.boxes = tree.boxes.within(corners)
    settle(runtime, tree)


def has_new_limits(tree: Tree) -> bool:
    """Whether a subproblem has got its first incumbent, which may bound the variables that are still open."""
    return tree.open_ended is not None and bool(
        (tree.open_ended & (tree.subproblems.targets < np.inf) & tree.open_rows()).any()
    )


def search_shared(runtime: Runtime, tree: Tree, units: Floats, affordable: float) -> None:
    """One wave: each tree's most promising boxes are dealt out to its jobs."""
    subproblems, relaxed, jobs, homes = tree.subproblems, runtime.relaxed(), [], []
    growing, open_rows = [shared for shared in tree.shared or () if len(shared.boxes)], tree.open_rows()
    waiting: list[list[Floats]] = []
    for shared in growing:
        own = subproblems[shared.members]
        own.ceiling = np.where(open_rows[shared.members], own.ceiling, -np.inf)
        depths, crowded = relaxed.depths(shared.boxes), shared.boxes.size > 8 * CROWDED
        order = np.lexsort((-depths, -depths if crowded else -shared.rooms(relaxed, own.targets)))
        count = (
            min(max(SOME_JOBS // len(growing), 1), len(order)) if shared.seconds > 4 * _SHORTEST_JOB else 1
        )
        seconds = min(
            max(shared.seconds / 4 / count, _SHORTEST_JOB), _LONGEST_JOB, affordable / len(growing) / count
        )
        for first in range(count):
            boxes = shared.boxes[order[first : count * _BOXES_IN_A_JOB : count]]
            part = replace(shared, boxes=boxes, costs=shared.costs.copy())
            jobs.append(SharedJob(own, part, tree.signature, units, max(seconds, _SHORTEST_JOB / 4)))
            homes.append(len(waiting))
        waiting.append([shared.boxes[order[count * _BOXES_IN_A_JOB :]]])
    for job, home, answer in zip(jobs, homes, list(runtime.perform(jobs)), strict=True):
        shared, (found, after, bounded) = (
            growing[home],
            answer
            or job(runtime.problem, runtime.stopped)
            or (job.subproblems, replace(job.tree, seconds=0.0), 0),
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
    settle(runtime, tree)
    tree.tick(runtime)
