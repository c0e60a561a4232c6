"""Promise 4, with the coverage that was asked for.

A point that no design is within the coverage of lies that far below one of the designs' corners. So
each corner is a goal: it is either cleared, or it yields another design.
"""

import numpy as np

from rbb_sym.search.context import Context
from rbb_sym.search.cover import kept
from rbb_sym.search.designs import Designs
from rbb_sym.search.dominance import corners, nearest
from rbb_sym.search.goals import Goals
from rbb_sym.search.proofs import AIM, give_up, prove
from rbb_sym.search.spacing import farthest_first


def _open_corners(context: Context, share: float) -> Goals:
    regions, state, cover, parts = context.regions, context.state, kept(context), []
    tops = corners(state.chosen.values, regions.moving, context.run.check)
    for region, edge in enumerate(regions.edges(state.archive.values)):
        # Every point of the region lies between these bounds and these caps.
        bounds = cover.lower_bounds[cover.owner == region].min(axis=0, initial=np.inf)
        caps = regions.scores[region : region + 1].limits(np.array([edge]), bounds[None])[0]
        lowered = np.minimum(regions.lowered(tops, share), caps)
        doubtful = ~context.is_cleared(lowered) & (lowered >= bounds).all(axis=1)
        parts.append(Goals.below(tops[doubtful], AIM * share, state.chosen, regions.units, caps=caps))
    return Goals.join(parts)


def prove_coverage(context: Context) -> bool:
    """One round of goals, which may add designs. Gives whether the promise held already."""
    share, state, units = context.request.coverage, context.state, context.regions.units
    if share is None or not len(goals := _open_corners(context, share)):
        return True
    chosen, cleared = state.chosen, len(state.cleared)
    goals.improve(context.problem, np.arange(len(goals)), goals.points.copy(), units)
    goals = prove(context, goals)
    # The archive holds each point that was found, or one as good.
    places = goals.values[goals.found.feasible] / units
    found = state.archive[nearest(places, state.archive.values / units, lambda _, gap: gap, np.maximum)[1]]
    # Neighbouring corners find almost the same point, and one of them will do.
    rows = farthest_first(
        found.values / units, np.zeros(0, int), len(found), len(found), share / 2, context.run.stopped
    )
    context.set_chosen(Designs.join([chosen, found[rows]]))
    if cleared == len(state.cleared) and np.array_equal(chosen.values, state.chosen.values):
        give_up(context, goals)
    return False
