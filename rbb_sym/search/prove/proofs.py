"""The separate proofs: of each region's best score and of each design's efficiency."""

from typing import NoReturn, cast

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.arithmetic import DEFINED, PARTIAL
from rbb_sym.intervals.outward import down
from rbb_sym.search.branch.subproblems import Subproblems
from rbb_sym.search.branch.tree import Tree, exhaust
from rbb_sym.search.context import Context
from rbb_sym.search.front.designs import Designs
from rbb_sym.search.front.scores import Scores
from rbb_sym.search.request import Stall, Status
from rbb_sym.search.runtime import Ended

# Proofs aim at this share of epsilon, which leaves room for rounding and for a last polish.
AIM = 0.95
_SHARED = 0.5  # designs within this share of epsilon can share a proof
_POLE = 1e15  # a bound this low, on a box that is too small to split, is taken for a pole


def stall(context: Context, lower: Floats, upper: Floats) -> NoReturn:
    """End the search at a box that bounds cannot settle, and name the cause."""
    enclosure = context.problem.enclose(lower[None], upper[None])
    grades, bounds = enclosure.grades[0], enclosure.objectives.lower[0]
    causes = {"unbounded": bounds < -_POLE, "undefined": grades >= PARTIAL, "jump": grades == DEFINED}
    cause, rows = next(((name, rows) for name, rows in causes.items() if rows.any()), ("precision", None))
    point = context.problem.space.snap(
        np.clip(0.0, lower, upper) if cause == "unbounded" else lower / 2 + upper / 2
    )
    context.stall = Stall(point, None if rows is None else int(rows.argmax()), cause)
    raise Ended(Status.STALLED)


def harvest(context: Context) -> None:
    """Take what the proof under way has found and proved so far."""
    state = context.state
    if state.proof is None or state.scale is None:
        return
    subproblems, boxes = state.proof.subproblems, state.proof.boxes
    context.admit(subproblems.found)
    if subproblems.are_scores:
        state.certificate.raise_scores(subproblems.lower_bounds(boxes))
        return
    done = subproblems[subproblems.finished(boxes) & (subproblems.targets > -np.inf)]
    # f <= origin + target * step would give a score of at most the target, which no feasible point has.
    # The corner is rounded down: for the typed origin, for the sum, and for that rounding itself.
    reach = -done.scores().pad(-done.targets[:, None] * done.steps)
    tops = np.where(done.steps > 0, down(down(down(done.origins) + reach)), np.inf)
    state.certificate.clear(np.minimum(tops, done.caps))


def prove(context: Context, subproblems: Subproblems | None = None) -> Subproblems:
    """Solve new subproblems to their end, or those of a proof that was cut short."""
    state = context.state
    if subproblems is not None:
        state.proof = Tree(subproblems, context.whole(len(subproblems)))
    proof = cast(Tree, state.proof)
    exhaust(context.runtime, proof, context.method, context.regions.units)
    harvest(context)
    state.proof = None
    return proof.subproblems


def give_up(context: Context, subproblems: Subproblems) -> NoReturn:
    """These subproblems have ended without the proof that they were for."""
    stuck = np.flatnonzero(subproblems.floor <= subproblems.targets)
    stall(context, *(subproblems.sticking[stuck[0]] if len(stuck) else subproblems.points[[0, 0]]))


def scores_are_proved(context: Context) -> bool:
    scores = context.regions.best_scores(context.state.archive.values)
    gaps = np.nextafter(scores - context.state.certificate.score_lower, np.inf)
    return context.regions.whole_front or bool((gaps <= context.regions.tolerances(scores)).all())


def prove_scores(context: Context) -> None:
    """Bound each region's best score from below, to within its tolerance."""
    if scores_are_proved(context):
        return
    regions, archive = context.regions, context.state.archive
    starts = archive[regions.score(archive.values).argmin(axis=1)]
    subproblems = Subproblems.pose(
        regions.scores, starts, tolerance=AIM * min(regions.epsilon, 1.0), relative=regions.single
    )
    subproblems = prove(context, subproblems)
    if not scores_are_proved(context):
        give_up(context, subproblems)


def efficiency_subproblems(context: Context, designs: Designs, aim: float = AIM) -> Subproblems:
    regions = context.regions
    scores = Scores.plain(designs.values, np.tile(regions.ranges, (len(designs), 1)))
    return Subproblems.pose(scores, designs, tolerance=aim * regions.epsilon)


def prove_designs(context: Context) -> None:
    """Prove the chosen designs efficient. A better point that turns up takes its design's place."""
    state, regions = context.state, context.regions

    def doubtful() -> Designs:
        return state.chosen[~context.is_efficient(state.chosen)]

    def prove_each(designs: Designs, aim: float) -> Subproblems:
        subproblems = prove(context, efficiency_subproblems(context, designs, aim))
        context.set_chosen(Designs.join([state.chosen, subproblems.found]))
        return subproblems

    # In a narrow region, a somewhat stronger proof for one design also serves its neighbours.
    designs, reach = doubtful(), _SHARED * regions.epsilon
    cells = np.floor(designs.values[:, regions.moving] / (reach * regions.units[regions.moving]))
    leaders = np.unique(cells, axis=0, return_index=True)[1]
    if 0 < len(leaders) < len(designs) / 2:
        prove_each(designs[leaders], AIM - _SHARED)
    if not len(designs := doubtful()):
        return
    subproblems = prove_each(designs, AIM)
    failed = ~context.is_efficient(subproblems.found) & subproblems.found.among(context.state.chosen)
    if failed.any():
        give_up(context, subproblems[failed])
