"""Choosing the designs to return: each region's best and its ends, and an even spread between them."""

import numpy as np

from rbb_sym.arrays import Ints
from rbb_sym.search.context import Context
from rbb_sym.search.front.designs import Designs
from rbb_sym.search.front.dominance import nearest
from rbb_sym.search.propose.filling import fill, probe_gaps
from rbb_sym.search.propose.pool import Pool
from rbb_sym.search.propose.rays import free_gains
from rbb_sym.search.propose.spacing import along_curve, farthest_first


def _landmarks(pool: Pool) -> Ints:
    """The best design, and the ends."""
    return np.append(pool.best, pool.places.argmin(axis=0))


def _pick(context: Context, pool: Pool, quota: int, most: int) -> Designs:
    """Those chosen before stay, as they may have their proofs."""
    rows = np.append(_landmarks(pool), np.flatnonzero(pool.designs.among(context.state.chosen)))
    if pool.is_curve and len(rows) < quota / 2 < len(pool) / 2:
        even = along_curve(pool.places, quota)
        rows = np.append(rows, np.delete(even, nearest(pool.places[rows], pool.places[even])[1]))
    return pool.designs[farthest_first(pool.places, rows, quota, most, pool.finest, context.runtime.stopped)]


def choose(context: Context, explore: bool) -> None:
    """Set the chosen designs. If `explore`, first look for more where there are too few."""
    regions, state, wanted = context.regions, context.state, context.request.options.designs
    explore = explore and regions.moving.sum() > 1
    quotas = np.full(len(regions), -(-wanted // len(regions)))
    for _ in range(wanted):
        for _ in range(wanted if explore else 0):
            for region, quota in enumerate(quotas):
                fill(context, region, quota)
            if not probe_gaps(context, quotas):
                break
        pools = [Pool.of(context, region) for region in range(len(regions))]
        spare = max(2 * wanted - quotas.sum(), 0) // len(regions) * (wanted > len(regions))
        picks = [
            _pick(context, pool, quota, quota + spare) for pool, quota in zip(pools, quotas, strict=True)
        ]
        context.set_chosen(Designs.join(picks))
        # Regions that overlap, or that hold few designs, leave more to the others.
        full, missing = np.array([len(pick) for pick in picks]) >= quotas, wanted - len(state.chosen)
        if missing <= 0 or not full.any():
            break
        quotas[full] += -(-2 * missing // (full.sum() + 1))
    if explore:
        # Ties that descent may fail to break come at a region's ends, between discrete choices, and at an
        # objective's ideal, where any design is epsilon-efficient.
        near_ideal = context.scale.ideal + regions.epsilon * regions.units
        at_ideal = (state.chosen.values <= near_ideal)[:, regions.moving]
        tied = state.chosen[at_ideal.any(axis=1) | context.problem.space.discrete.any()]
        doubtful = Designs.join([tied, *(pool.designs[_landmarks(pool)] for pool in pools)])
        doubtful = doubtful[context.untried(np.hstack([doubtful.points, doubtful.values]))]
        efficient = state.chosen if context.request.options.prove == "all" else None
        context.admit(free_gains(context, doubtful, context.method, regions.units, efficient))
