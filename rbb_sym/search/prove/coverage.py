"""Proving the coverage that was asked for.

A point that no design is within the coverage of lies that far below one of the designs' corners. So
each corner is a subproblem: it is either cleared, or it yields another design.
"""

import numpy as np

from rbb_sym.search.branch.subproblems import Subproblems
from rbb_sym.search.context import Context
from rbb_sym.search.front.designs import Designs
from rbb_sym.search.front.dominance import corners, nearest
from rbb_sym.search.propose.spacing import farthest_first
from rbb_sym.search.prove.paper import kept
from rbb_sym.search.prove.proofs import AIM, give_up, prove


def _open_corners(context: Context, share: float) -> Subproblems:
    regions, state, boxes, parts = context.regions, context.state, kept(context), []
    tops = corners(state.chosen.values, regions.moving, context.runtime.check)
    for region, edge in enumerate(regions.edges(state.archive.values)):
        # Every point of the region lies between these bounds and these caps.
        bounds = boxes.lower_bounds[boxes.owner == region].min(axis=0, initial=np.inf)
        caps = regions.scores[region : region + 1].limits(np.array([edge]), bounds[None])[0]
        lowered = np.minimum(regions.lowered(tops, share), caps)
        doubtful = ~state.certificate.clears(lowered, regions) & (lowered >= bounds).all(axis=1)
        parts.append(Subproblems.below(tops[doubtful], AIM * share, state.chosen, regions.units, caps=caps))
    return Subproblems.join(parts)


def prove_coverage(context: Context) -> bool:
    """One round of subproblems, which may add designs. Gives whether the promise held already."""
    share, state, units = context.request.options.coverage, context.state, context.regions.units
    if share is None or not len(subproblems := _open_corners(context, share)):
        return True
    chosen, cleared = state.chosen, len(state.certificate.cleared)
    subproblems.improve(context.problem, np.arange(len(subproblems)), subproblems.points.copy(), units)
    subproblems = prove(context, subproblems)
    # The archive holds each point that was found, or one as good.
    places = subproblems.values[subproblems.found.feasible] / units
    found = state.archive[nearest(places, state.archive.values / units, lambda _, gap: gap, np.maximum)[1]]
    # Neighbouring corners find almost the same point, and one of them will do.
    rows = farthest_first(
        found.values / units, np.zeros(0, int), len(found), len(found), share / 2, context.runtime.stopped
    )
    context.set_chosen(Designs.join([chosen, found[rows]]))
    if cleared == len(state.certificate.cleared) and np.array_equal(chosen.values, state.chosen.values):
        give_up(context, subproblems)
    return False
