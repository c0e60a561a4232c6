"""The lifted engine: it searches shared trees in the lifted relaxation."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints, Records
from rbb_sym.engines.contractor.methods import Method
from rbb_sym.engines.engine import CROWDED, SOME_JOBS, JobAnswer, Wave
from rbb_sym.engines.lifted.nodes.layout import GROUP
from rbb_sym.engines.lifted.shared import SharedJob, SharedTree, neighbourhoods
from rbb_sym.engines.runtime import Runtime
from rbb_sym.engines.tree import Tree

_SHORTEST_JOB, _LONGEST_JOB = 0.005, 0.1  # in seconds of estimated work
_NODES_IN_A_JOB = 200
_CROWDED_BYTES = 64 * CROWDED


@dataclass
class LiftedEngine:
    """See `Challenger`."""

    trees: list[SharedTree] = field(default_factory=list)
    signature: str = ""  # of the relaxation that the trees belong to
    open_ended: Bools = field(
        default_factory=lambda: np.array(False)
    )  # no incumbent, and an open end, at the root

    @property
    def seconds(self) -> float:
        return sum(shared.seconds for shared in self.trees)

    @property
    def has_nodes(self) -> bool:
        return any(len(shared.nodes) for shared in self.trees)

    def fits(self, runtime: Runtime) -> bool:
        return self.signature == runtime.relaxed().signature

    def root(self, runtime: Runtime, tree: Tree) -> None:
        """What the objectives' limits imply for an open end serves the tree's boxes too."""
        relaxed, subproblems, reach = runtime.relaxed(), tree.subproblems, runtime.problem.reach
        corners, open_ends = np.tile(reach, (len(subproblems), 1, 1)), np.zeros(reach.shape[1], bool)
        self.signature, self.trees, self.open_ended = relaxed.signature, [], np.zeros(len(subproblems), bool)
        for members in neighbourhoods(subproblems, np.flatnonzero(tree.open_rows()), GROUP):
            own = subproblems[members]
            limits = own.limits(tree.lowest) if np.isinf(reach).any() else own.upper_limits[0]
            root = relaxed.whole(limits, runtime.stopped)
            self.trees.append(SharedTree(members, root, relaxed.no_costs()))
            for implied in relaxed.corners(root):
                corners[members] = np.where(np.isinf(reach), implied, reach)
                self.open_ended[members] = np.isinf(implied).any() & (own.cutoffs == np.inf)
                open_ends |= np.isinf(implied).any(axis=0)
        runtime.open_ends = open_ends
        if np.isinf(reach).any():
            tree.boxes = tree.boxes.within(corners)
        self.settle(tree)

    def wants_root(self, tree: Tree) -> bool:
        """A subproblem's first incumbent may bound the variables that are still open."""
        return bool((self.open_ended & (tree.subproblems.cutoffs < np.inf) & tree.open_rows()).any())

    def advance(
        self, runtime: Runtime, tree: Tree, method: Method, units: Floats, seconds: float
    ) -> Iterator[Wave]:
        growing = [shared for shared in self.trees if len(shared.nodes)]
        most_jobs = max(SOME_JOBS // len(growing), 1)
        deals = [self._deal(tree, shared, units, most_jobs, seconds / len(growing)) for shared in growing]
        jobs, answers = [job for own, _ in deals for job in own], []

        def take(index: int, answer: JobAnswer | None) -> bool:
            answers.append(answer)
            if index < len(jobs) - 1:
                return False
            for shared, (own, waiting) in zip(growing, deals, strict=True):
                shared.nodes = np.concatenate(
                    [waiting, *(_merge(shared, job, answers.pop(0)) for job in own)]
                )
            self.settle(tree)
            return True

        yield Wave(jobs, take)

    def _deal(
        self, tree: Tree, shared: SharedTree, units: Floats, most_jobs: int, affordable: float
    ) -> tuple[list[SharedJob], Records]:
        """Jobs for a shared tree's most promising nodes, and the nodes that wait."""
        own = tree.subproblems[shared.members]
        own.ceiling = np.where(tree.open_rows()[shared.members], own.ceiling, -np.inf)
        depths, crowded = shared.nodes["notes"]["depth"], shared.nodes.nbytes > _CROWDED_BYTES
        order = np.lexsort((-depths, -depths if crowded else -shared.rooms(own.cutoffs)))
        count = min(most_jobs, len(order)) if shared.seconds > 4 * _SHORTEST_JOB else 1
        seconds = min(max(shared.seconds / 4 / count, _SHORTEST_JOB), _LONGEST_JOB, affordable / count)
        seconds, (now, later) = max(seconds, _SHORTEST_JOB / 4), np.split(order, [count * _NODES_IN_A_JOB])
        parts = (replace(shared, nodes=shared.nodes[now[k::count]]) for k in range(count))
        jobs = [SharedJob(shared.members, own, part, self.signature, units, seconds) for part in parts]
        return jobs, shared.nodes[later]

    def settle(self, tree: Tree) -> None:
        subproblems, bounds = tree.subproblems, np.full(len(tree.subproblems), -np.inf)
        cutoffs = np.where(tree.open_rows(), subproblems.cutoffs, -np.inf)
        for shared in self.trees:
            own, least = cutoffs[shared.members], shared.dual_bounds.min(axis=0, initial=np.inf)
            bounds[shared.members] = np.where(own > -np.inf, np.minimum(least, shared.stuck), -np.inf)
            shared.nodes = shared.nodes[shared.rooms(own) >= 0]
        tree.proved = np.maximum(tree.proved, np.minimum(bounds, cutoffs))
        done = (bounds > cutoffs) | (bounds == np.inf)
        subproblems.stuck_bound[done], subproblems.stuck[done] = np.inf, 0
        tree.boxes = subproblems.sift(tree.boxes.serving(~done) if done.any() else tree.boxes)

    def dual_bounds(self, tree: Tree) -> Floats:
        return np.where(tree.open_rows(), tree.proved, np.inf)

    def handed_on(self, parents: Ints) -> Self:
        trees = []
        for shared in self.trees:
            heirs = np.flatnonzero(np.isin(parents, shared.members))
            places = (parents[heirs, None] == shared.members).argmax(axis=1)
            for start in range(0, len(heirs), GROUP):
                part = slice(start, start + GROUP)
                seconds = shared.seconds * len(places[part]) / len(heirs)
                trees.append(shared.handed_on(heirs[part], places[part], seconds))
        open_ended = self.open_ended[parents] if self.open_ended.ndim else self.open_ended
        return replace(self, trees=trees, open_ended=open_ended)

    def confined(self, runtime: Runtime, row: int, corners: Floats) -> Self:
        """It starts with the root's cuts and bounds, and with the pseudo-costs so far."""
        relaxed, n, trees = runtime.relaxed(), corners.shape[1], []
        for shared in self.trees:
            if row in shared.members and shared.root is not None:
                node, blank = (
                    relaxed.layout.nodes(state).copy() for state in (shared.root, relaxed.layout.state)
                )
                node["dual_bounds"], node["notes"] = -np.inf, blank["notes"]
                lower, upper, node["notes"]["depth"] = node["lower"][0, :n], node["upper"][0, :n], 1
                lower[:], upper[:] = np.clip(corners, lower, upper)
                trees.append(SharedTree(np.zeros(1, np.int64), node, shared.costs, shared.root))
        return type(self)(trees, self.signature)

    def __copy__(self) -> Self:
        return replace(self, trees=[replace(shared) for shared in self.trees])


def _merge(shared: SharedTree, job: SharedJob, answer: JobAnswer | None) -> Records:
    """Take in what a job has learnt, and give its nodes."""
    if not answer:  # a stop has cut the relaxation short
        return job.tree.nodes
    after: SharedTree = answer.nodes
    shared.costs = shared.costs + (after.costs - job.tree.costs)
    shared.stuck = np.minimum(shared.stuck, after.stuck)
    shared.root, shared.patience = after.root, after.patience
    shared.seconds += answer.seconds
    return after.nodes
