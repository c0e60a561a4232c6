"""The separate proofs: of each region's best score, of each design's efficiency, and of the coverage."""

from typing import NoReturn, cast

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.arithmetic import DEFINED, PARTIAL
from rbb_sym.intervals.outward import down
from rbb_sym.search.boxes import Boxes
from rbb_sym.search.context import Context
from rbb_sym.search.designs import Designs
from rbb_sym.search.dominance import corners, nearest
from rbb_sym.search.goals import Goals
from rbb_sym.search.pursuit import Pursuit, pursue
from rbb_sym.search.request import Stall, Status
from rbb_sym.search.run import Ended
from rbb_sym.search.scores import Scores
from rbb_sym.search.spread import farthest_first

# Proofs aim at this share of epsilon, which leaves room for rounding and for a last polish.
AIM = 0.95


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


def stall_if_stuck(context: Context, goals: Goals) -> None:
    if (stuck := np.flatnonzero(goals.floor <= goals.targets)).size:
        stall(context, *goals.sticking[stuck[0]])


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
    goals = Goals.pose(regions.scores, starts, tolerance=AIM * regions.epsilon, relative=regions.single)
    goals = prove(context, goals)
    if not scores_are_proved(context):
        stall_if_stuck(context, goals)
        stall(context, goals.points[0], goals.points[0])


def efficiency_goals(context: Context, designs: Designs) -> Goals:
    regions = context.regions
    scores = Scores(designs.values, np.tile(regions.ranges, (len(designs), 1)), np.zeros(len(designs)))
    return Goals.pose(scores, designs, tolerance=AIM * regions.epsilon)


def prove_designs(context: Context) -> None:
    """Promise 3 for the chosen designs. A better point that turns up takes its design's place."""
    chosen = context.state.chosen
    doubtful = chosen[~context.is_efficient(chosen)]
    if not len(doubtful):
        return
    goals = prove(context, efficiency_goals(context, doubtful))
    context.set_chosen(Designs.join([chosen, goals.found]))
    failed = ~context.is_efficient(goals.found) & context.is_chosen(goals.found)
    if failed.any():
        stall_if_stuck(context, goals[failed])
        stall(context, goals.points[failed][0], goals.points[failed][0])


def uncovered(context: Context, region: int, designs: Designs, share: float) -> tuple[Floats, Floats]:
    """The corners that must still be cleared for `designs` to cover a region, and the region's caps.

    A point that no design is within `share` of lies below one of the designs' corners, lowered by that share.
    """
    regions, cover = context.regions, cast(Boxes, context.state.cover)
    bounds = cover.lower_bounds[cover.owner == region].min(axis=0, initial=np.inf, keepdims=True)
    caps = regions.scores[region : region + 1].limits(
        regions.edges(context.state.archive.values)[region, None], bounds
    )[0]
    tops = corners(designs.values[:, regions.moving], context.run.check)
    whole = np.full((len(tops), len(caps)), np.inf)
    whole[:, regions.moving] = tops
    lowered = np.minimum(regions.lowered(whole, share), caps)
    return whole[~context.is_cleared(lowered) & (lowered >= bounds).all(axis=1)], caps


def prove_coverage(context: Context) -> bool:
    """One round towards promise 4 with the coverage that was asked for. Gives whether it holds already."""
    share, regions, chosen, parts = context.request.coverage, context.regions, context.state.chosen, []
    if share is None:
        return True
    for region in range(len(regions)):
        tops, caps = uncovered(context, region, chosen, share)
        finite = tops < np.inf
        places = np.where(finite, tops, chosen.values.max(axis=0)) / regions.units
        starts = chosen[nearest(places, chosen.values / regions.units, lambda _, gap: gap**2, np.add)[1]]
        starts.values[:] = np.inf
        scores = Scores(np.where(finite, tops, 0.0), finite * regions.ranges, np.zeros(len(tops)))
        parts.append(Goals.pose(scores, starts, caps=caps, ceiling=-AIM * share))
    goals = Goals.join(parts)
    if not len(goals):
        return True
    goals.improve(context.problem, np.arange(len(goals)), goals.points.copy(), regions.units)
    cleared = len(context.state.cleared)
    goals = prove(context, goals)
    context.set_chosen(Designs.join([chosen, _thinned(context, goals.found, share)]))
    if cleared == len(context.state.cleared) and np.array_equal(chosen.values, context.state.chosen.values):
        stall_if_stuck(context, goals)
        stall(context, goals.points[0], goals.points[0])
    return False


def _thinned(context: Context, designs: Designs, share: float) -> Designs:
    """Neighbouring corners find almost the same points; one of them will do."""
    designs = context.state.archive[context.state.archive.among(designs)]
    if not len(designs):
        return designs
    return designs[
        farthest_first(
            designs.values / context.regions.units,
            np.zeros(0, np.int64),
            len(designs),
            len(designs),
            share / 2,
        )
    ]
