"""Looking for designs all over each region: at its ends, between known ones, and in its gaps."""

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.engines.objectives.dominance import corners
from rbb_sym.engines.objectives.front import Front
from rbb_sym.engines.objectives.scores import Scores
from rbb_sym.engines.problem import Problem
from rbb_sym.engines.subproblems import Subproblems
from rbb_sym.heuristics.proposals.pool import Pool
from rbb_sym.heuristics.proposals.rays import shoot
from rbb_sym.heuristics.proposals.scout import Scout
from rbb_sym.heuristics.proposals.spacing import even_spacing, farthest_first, gap_lengths

_OVERSAMPLING = 2  # candidates for each design
_COSTLY_POLISH = 1e-3  # seconds; beyond this, the candidates are only just enough
_ROUNDS = 10
_RAYS_IN_A_GAP = 14  # in one round, since the gap may be empty
_UNBLENDED_ROUND = 2  # its rays start at a known design, since separate basins do not blend
_END_BUDGET = 10_000  # boxes
_GAP_BUDGET = 3000
_MOST_GAPS = 400
_WHOLE_FRONT_END = 1e-3  # how close to its ends the whole front is followed, as a share of the range

# Rows of a pool (k, j), and their weights in k blends.
Blends = tuple[Ints, Floats]


def polished_ends(scout: Scout, front: Front) -> Subproblems:
    """The searches for each objective's least value in each region, after a descent."""
    regions, parts = front.regions, []
    optimality_gap = min(
        max(regions.sigma / 10, regions.epsilon / 2), _WHOLE_FRONT_END if regions.whole_front else 0.01
    )
    for region in range(len(regions)):
        pool = Pool.of(scout, front, region)
        starts, steps = pool.designs[pool.places.argmin(axis=0)], np.diag(regions.scores.steps[region])
        scores = Scores.plain(starts.values, steps[regions.moving])
        parts.append(
            Subproblems.pose(
                scores,
                starts,
                upper_limits=pool.upper_limits,
                optimality_gap=optimality_gap,
                budget=_END_BUDGET,
            )
        )
    subproblems = Subproblems.join(parts)
    subproblems.improve(scout.problem, np.arange(len(subproblems)), subproblems.points.copy(), regions.units)
    return subproblems


def reach_ends(scout: Scout, front: Front) -> None:
    if front.regions.moving.sum() > 1:
        front.admit(
            scout.seek(polished_ends(scout, front), scout.method, front.regions.units).subproblems.found
        )


def _oversampling(problem: Problem) -> float:
    return _OVERSAMPLING if problem.polish_cost < _COSTLY_POLISH else 1.1


def _along_curve(scout: Scout, pool: Pool, quota: int) -> Blends:
    """Even steps across each gap that is too wide. A gap that was tried, and is still there, is empty."""
    lengths, pairs = gap_lengths(pool.places), np.hstack([pool.places[:-1], pool.places[1:]])
    fresh = scout.untried(pairs, mark=False)
    spacing = max(lengths[fresh].sum() / (_oversampling(scout.problem) * quota), 2 * pool.finest)
    gaps = np.flatnonzero(fresh & (lengths > 1.3 * spacing))
    scout.untried(pairs[gaps])
    counts = np.minimum(np.ceil(lengths[gaps] / spacing) - 1, _RAYS_IN_A_GAP).astype(int)
    first = np.repeat(gaps, counts)
    shares = (np.arange(len(first)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(
        counts + 1, counts
    )
    return np.column_stack([first, first + 1]), np.column_stack([1 - shares, shares])


def _over_surface(random: np.random.Generator, pool: Pool, quota: int, first_round: bool) -> Blends:
    """At first, blends of the extreme designs; then of spread pairs, and beyond them for the rim."""
    ends = np.union1d(pool.places.argmin(axis=0), pool.places.argmax(axis=0))
    if first_round:
        return np.tile(ends, (quota, 1)), random.dirichlet(np.full(len(ends), 0.5), quota)
    count = max(min(quota // 2, 200), len(ends))
    rows = random.choice(farthest_first(pool.places, ends, count, count, pool.finest), (quota + 2, 2))
    shares = random.uniform(-0.3, 0.6, len(rows))
    return rows, np.column_stack([1 - shares, shares])


def fill(scout: Scout, front: Front, region: int, quota: int) -> None:
    """Polish points between the designs that are known, until there are enough to choose from."""
    known, first_time = 0, scout.untried(np.array([[region, quota]], dtype=float))[0]
    for attempt in range(_ROUNDS):
        scout.runtime.check()
        pool = Pool.of(scout, front, region)
        enough = len(pool) >= _oversampling(scout.problem) * quota or len(pool) <= known + quota // 20
        # A surface is tried in several ways at first, since many designs may still leave much of it bare.
        if len(pool) < 2 or (not pool.is_curve and enough and (attempt > _UNBLENDED_ROUND or not first_time)):
            return
        known = len(pool)
        rows, weights = (
            _along_curve(scout, pool, quota)
            if pool.is_curve
            else _over_surface(scout.random, pool, quota, attempt == 0)
        )
        if not len(rows):
            return
        starts = np.einsum("kj,kji->ki", weights, pool.designs.points[rows])
        origins = np.einsum("kj,kji->ki", weights, pool.designs.values[rows])
        nearest = pool.designs.points[rows[np.arange(len(rows)), weights.argmax(axis=1)]]
        starts = np.where(scout.problem.space.discrete | (attempt == _UNBLENDED_ROUND), nearest, starts)
        front.admit(shoot(scout.problem, starts, origins, pool.upper_limits, front.regions.units))


def fill_all(scout: Scout, front: Front) -> None:
    regions = len(front.regions)
    for region in range(regions):
        fill(scout, front, region, -(-scout.options.designs // regions))


def probe_gaps(scout: Scout, front: Front, quotas: Ints) -> bool:
    """Search globally where descent has left gaps. Gives whether anything was found."""
    regions, parts = front.regions, []
    for region, quota in enumerate(quotas):
        pool = Pool.of(scout, front, region)
        short = len(pool) < 1.2 * quota
        if not (short or pool.is_curve):
            continue
        spacing = 0.0 if short else even_spacing(gap_lengths(pool.places), quota)
        tops = corners(pool.designs.values, regions.moving, scout.runtime.check, _MOST_GAPS)
        if pool.is_curve:
            tops = tops[1:-1][gap_lengths(pool.places) > max(2 * spacing, 4 * pool.finest)]
        tops = np.minimum(tops, pool.upper_limits)
        tops = tops[scout.untried(np.column_stack([tops, np.full(len(tops), short)]))]
        depth = max(spacing / 4, regions.epsilon)
        parts.append(
            Subproblems.below(
                tops, depth, pool.designs, regions.units, upper_limits=pool.upper_limits, budget=_GAP_BUDGET
            )
        )
    if not sum(map(len, parts)):
        return False
    return front.admit(scout.seek(Subproblems.join(parts), scout.method, regions.units).subproblems.found)
