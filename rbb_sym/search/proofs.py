"""The separate proofs: of each region's best score and of each design's efficiency."""

from typing import NoReturn, cast

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.arithmetic import DEFINED, PARTIAL
from rbb_sym.intervals.outward import down
from rbb_sym.search.context import Context
from rbb_sym.search.designs import Designs
from rbb_sym.search.goals import Goals
from rbb_sym.search.pursuit import Pursuit, pursue
from rbb_sym.search.request import Stall, Status
from rbb_sym.search.run import Ended
from rbb_sym.search.scores import Scores

# Proofs aim at this share of epsilon, which leaves room for rounding and for a last polish.
AIM = 0.95
_SHARED = 0.5  # designs within this share of epsilon can share a proof


def stall(context: Context, lower: Floats, upper: Floats) -> NoReturn:
    """End the search at a box that bounds cannot settle, and name the cause."""
    enclosure = context.problem.enclose(lower[None], upper[None])
    grades, bounds = enclosure.grades[0], enclosure.objectives.lower[0]
    causes = {"unbounded": bounds < -1e15, "undefined": grades >= PARTIAL, "jump": grades == DEFINED}
    cause, rows = next(((name, rows) for name, rows in causes.items() if rows.any()), ("precision", None))
    point = context.problem.space.snap(
        np.clip(0.0, lower, upper) if cause == "unbounded" else lower / 2 + upper / 2
    )
    context.stall = Stall(point, None if rows is None else int(rows.argmax()), cause)
    raise Ended(Status.STALLED)


def is_for_scores(goals: Goals) -> bool:
    return bool(goals.rho.any() or goals.relative.any())


def harvest(context: Context) -> None:
    """Take what the proof under way has found and proved so far."""
    state = context.state
    if state.proof is None or state.ideal is None:
        return
    goals, boxes = state.proof.goals, state.proof.boxes
    context.admit(goals.found)
    if is_for_scores(goals):
        state.score_lower = np.maximum(state.score_lower, goals.lower_bounds(boxes))
        return
    done = goals[goals.finished(boxes) & (goals.targets > -np.inf)]
    # A point at most this corner would score at most the target.
    reach = -done.scores().pad(-done.targets[:, None] * done.steps)
    tops = np.where(done.steps > 0, down(down(down(done.origins) + reach)), np.inf)
    state.cleared = np.concatenate([state.cleared, np.minimum(tops, done.caps)])


def prove(context: Context, goals: Goals | None = None) -> Goals:
    """Pursue new goals to their end, or those of a proof that was cut short."""
    state = context.state
    if goals is not None:
        state.proof = Pursuit(goals, context.run.whole(len(goals)))
    proof = cast(Pursuit, state.proof)
    pursue(context.run, proof, context.bounding, context.regions.units)
    harvest(context)
    state.proof = None
    return proof.goals


def give_up(context: Context, goals: Goals) -> NoReturn:
    """These goals have ended without the proof that they were for."""
    stuck = np.flatnonzero(goals.floor <= goals.targets)
    stall(context, *(goals.sticking[stuck[0]] if len(stuck) else goals.points[[0, 0]]))


def scores_are_proved(context: Context) -> bool:
    scores = context.regions.best_scores(context.state.archive.values)
    gaps = np.nextafter(scores - context.state.score_lower, np.inf)
    return context.regions.whole_front or bool((gaps <= context.regions.tolerances(scores)).all())


def prove_scores(context: Context) -> None:
    """Promise 2."""
    if scores_are_proved(context):
        return
    regions, archive = context.regions, context.state.archive
    starts = archive[regions.score(archive.values).argmin(axis=1)]
    goals = Goals.pose(
        regions.scores, starts, tolerance=AIM * min(regions.epsilon, 1.0), relative=regions.single
    )
    goals = prove(context, goals)
    if not scores_are_proved(context):
        give_up(context, goals)


def efficiency_goals(context: Context, designs: Designs, aim: float = AIM) -> Goals:
    regions = context.regions
    scores = Scores.plain(designs.values, np.tile(regions.ranges, (len(designs), 1)))
    return Goals.pose(scores, designs, tolerance=aim * regions.epsilon)


def prove_designs(context: Context) -> None:
    """Promise 3 for the chosen designs. A better point that turns up takes its design's place."""
    state, regions = context.state, context.regions

    def doubtful() -> Designs:
        return state.chosen[~context.is_efficient(state.chosen)]

    def prove_each(designs: Designs, aim: float) -> Goals:
        goals = prove(context, efficiency_goals(context, designs, aim))
        context.set_chosen(Designs.join([state.chosen, goals.found]))
        return goals

    # In a narrow region, a somewhat stronger proof for one design also serves its neighbours.
    designs, reach = doubtful(), _SHARED * regions.epsilon
    cells = np.floor(designs.values[:, regions.moving] / (reach * regions.units[regions.moving]))
    leaders = np.unique(cells, axis=0, return_index=True)[1]
    if 0 < len(leaders) < len(designs) / 2:
        prove_each(designs[leaders], AIM - _SHARED)
    if not len(designs := doubtful()):
        return
    goals = prove_each(designs, AIM)
    failed = ~context.is_efficient(goals.found) & goals.found.among(context.state.chosen)
    if failed.any():
        give_up(context, goals[failed])
