"""Choosing the designs to return: each region's best and its ends, and an even spread between them."""

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.search.context import Context
from rbb_sym.search.designs import TIE, Designs
from rbb_sym.search.dominance import corners, nearest
from rbb_sym.search.goals import Goals
from rbb_sym.search.pursuit import seek
from rbb_sym.search.scores import Scores
from rbb_sym.search.spread import along_curve, even_spacing, farthest_first, free_gains, gap_lengths, shoot

_OVERSAMPLING = 2.0  # candidates for each design
_FILL_ROUNDS = 10
_RAYS_IN_A_GAP = 14  # in one round, since the gap may be empty
_END_BUDGET = 10_000  # boxes
_GAP_BUDGET = 3000
_MOST_GAPS = 400
_WHOLE_FRONT_END = 1e-3  # how close to its ends the whole front is followed, as a share of the range


def _pool(context: Context, region: int) -> tuple[Designs, Floats, Floats]:
    """The archive's designs in a region, by first objective; their places in units of the ranges; its caps."""
    regions, archive = context.regions, context.state.archive
    scores = regions.score(archive.values)[region]
    pool = archive[scores <= scores.min() + regions.sigma]
    places = (pool.values / regions.units)[:, regions.moving]
    order = np.argsort(places[:, 0], kind="stable")
    return pool[order], places[order], regions.inner_caps(region, archive.values[scores.argmin()])


def _finest(context: Context) -> float:
    """Designs closer than this are one design."""
    request = context.request
    return max(
        min(request.epsilon / 100, context.regions.sigma / len(context.regions.units) / request.designs / 20),
        4 * TIE,
    )


def _untried(context: Context, *parts: Floats) -> np.ndarray:
    """Which rows are asked about for the first time."""
    keys, tried = [row.tobytes() for row in np.hstack(parts)], context.state.tried
    fresh = np.array([key not in tried for key in keys], dtype=bool)
    tried.update(keys)
    return fresh


def reach_ends(context: Context) -> None:
    """Search globally for each objective's least value in each region."""
    regions, parts = context.regions, []
    tolerance = _WHOLE_FRONT_END if regions.whole_front else max(regions.sigma / 10, regions.epsilon / 2)
    for region in range(len(regions)):
        pool, places, caps = _pool(context, region)
        starts, steps = pool[places.argmin(axis=0)], np.diag(regions.scores.steps[region])[regions.moving]
        scores = Scores(starts.values, steps, np.zeros(len(steps)))
        parts.append(
            Goals.pose(scores, starts, caps=caps, tolerance=min(tolerance, 0.01), budget=_END_BUDGET)
        )
    goals = Goals.join(parts)
    goals.improve(context.problem, np.arange(len(goals)), goals.points.copy(), regions.units)
    context.admit(seek(context.run, goals, context.bounding, regions.units).found)


def _fill(context: Context, region: int, quota: int) -> None:
    """Polish points between the designs that are known, until there are enough to choose from."""
    wanted, finest = int(_OVERSAMPLING * quota), _finest(context)
    for attempt in range(_FILL_ROUNDS):
        context.run.check()
        pool, places, caps = _pool(context, region)
        if len(pool) < 2:
            return
        if places.shape[1] == 2:
            lengths = gap_lengths(places)
            void = np.array(
                [row.tobytes() in context.state.tried for row in np.hstack([places[:-1], places[1:]])]
            )
            spacing = max(lengths[~void].sum() / wanted, 2 * finest)
            gaps = np.flatnonzero(~void & (lengths > 1.3 * spacing))
            _untried(context, places[gaps], places[gaps + 1])
            counts = np.minimum(np.ceil(lengths[gaps] / spacing), _RAYS_IN_A_GAP + 1).astype(int)
            first = np.repeat(gaps, counts - 1)
            shares = np.concatenate([np.arange(1, count) / count for count in counts] or [np.zeros(0)])
            weights, rows = np.column_stack([1 - shares, shares]), np.column_stack([first, first + 1])
        else:
            if attempt >= 3 and len(pool) >= wanted:
                return
            ends = np.union1d(places.argmin(axis=0), places.argmax(axis=0))
            if attempt == 0 and len(ends) > 1:
                rows = np.tile(ends, (quota, 1))
                weights = context.random.dirichlet(np.full(len(ends), 0.5), quota)
            else:  # reach a little beyond pairs of well-spread designs, to find the region's rim
                spread = farthest_first(places, ends, quota // 2, max(quota // 2, len(ends)), finest)
                rows, shares = (
                    context.random.choice(spread, (quota + 2, 2)),
                    context.random.uniform(-0.3, 0.6, quota + 2),
                )
                weights = np.column_stack([1 - shares, shares])
        if not len(rows):
            return
        starts, origins = (
            np.einsum("ki,kij->kj", weights, array[rows]) for array in (pool.points, pool.values)
        )
        # Discrete values and separate basins do not blend, so later rays start at a neighbour.
        own = pool.points[rows[np.arange(len(rows)), weights.argmax(axis=1)]]
        blend = ~context.problem.space.discrete & (attempt != 2)
        context.admit(
            shoot(context.problem, np.where(blend, starts, own), origins, caps, context.regions.units)
        )
        if places.shape[1] > 2 and attempt > 0 and len(_pool(context, region)[0]) <= len(pool) + quota // 20:
            return


def _probe_gaps(context: Context, quotas: Ints) -> bool:
    """Search globally where descent has left gaps. Gives whether anything was found."""
    regions, parts = context.regions, []
    for region, quota in enumerate(quotas):
        pool, places, caps = _pool(context, region)
        short = len(pool) < 1.2 * quota
        if places.shape[1] > 2 and not short:
            continue
        spacing = 0.0 if short else even_spacing(gap_lengths(places), quota)
        tops = corners(places, context.run.check, _MOST_GAPS)
        tops = np.minimum(tops, (caps / regions.units)[regions.moving])
        if places.shape[1] == 2:
            tops = tops[1:-1][gap_lengths(places) > max(2 * spacing, 4 * _finest(context))]
        tops = tops[_untried(context, tops, np.full((len(tops), 1), short))]
        origins = np.zeros((len(tops), len(caps)))
        origins[:, regions.moving] = np.where(tops < np.inf, tops, 0.0) * regions.units[regions.moving]
        steps = np.zeros_like(origins)
        steps[:, regions.moving] = (tops < np.inf) * regions.units[regions.moving]
        starts = pool[nearest(np.minimum(tops, places.max(axis=0)), places, lambda _, gap: gap**2, np.add)[1]]
        starts.values[:] = np.inf
        ceiling = -max(spacing / 4, regions.epsilon)
        parts.append(
            Goals.pose(
                Scores(origins, steps, np.zeros(len(tops))),
                starts,
                caps=caps,
                ceiling=ceiling,
                budget=_GAP_BUDGET,
            )
        )
    if not sum(map(len, parts)):
        return False
    found = seek(context.run, Goals.join(parts), context.bounding, regions.units).found
    return context.admit(found)


def _pick(context: Context, region: int, quota: int, most: int) -> tuple[Designs, Designs]:
    """A region's designs, keeping those chosen before; and its best design and ends."""
    pool, places, _ = _pool(context, region)
    finest, best = _finest(context), context.regions.score(pool.values)[region].argmin()
    landmarks = list(dict.fromkeys([best, *places.argmin(axis=0)]))[:most]
    kept = np.flatnonzero(context.is_chosen(pool))
    if places.shape[1] == 2 and len(kept) < quota / 2 and len(pool) > quota > 2:
        even = along_curve(places, quota)
        distances, which = nearest(places[[*landmarks, *kept]], places[even], lambda _, gap: gap**2, np.add)
        kept = np.append(kept, np.delete(even, which))
    rows = np.array(list(dict.fromkeys([*landmarks, *kept])), dtype=np.int64)
    twins = (
        np.tril((np.abs(places[rows, None] - places[rows]) <= finest).all(axis=2), -1).any(axis=1)
        if len(rows) < 1000
        else np.zeros(len(rows), bool)
    )
    return pool[farthest_first(places, rows[~twins][:most], quota, most, finest)], pool[np.array(landmarks)]


def choose(context: Context, explore: bool) -> None:
    """Set the chosen designs. If `explore`, first look for more where there are too few."""
    regions, wanted = context.regions, context.request.designs
    quotas, several = np.full(len(regions), -(-wanted // len(regions))), regions.moving.sum() > 1
    for _ in range(wanted):
        for _ in range(wanted if explore and several else 0):
            for region, quota in enumerate(quotas):
                _fill(context, region, quota)
            if not _probe_gaps(context, quotas):
                break
        spare = max(2 * wanted - quotas.sum(), 0) // len(regions)
        picks = [_pick(context, region, quota, quota + spare) for region, quota in enumerate(quotas)]
        context.set_chosen(Designs.join([designs for designs, _ in picks]))
        # Regions that overlap, or that hold few designs, leave more to the others.
        full = np.array([len(designs) for designs, _ in picks]) >= quotas
        if len(context.state.chosen) >= wanted or not full.any():
            break
        quotas[full] += -(-2 * (wanted - len(context.state.chosen)) // (full.sum() + 1))
    if explore and several:
        # Ties that descent cannot break come at a region's ends, and between discrete choices.
        doubtful = (
            context.state.chosen
            if context.problem.space.discrete.any()
            else Designs.join([marks for _, marks in picks])
        )
        doubtful = doubtful[_untried(context, doubtful.points, doubtful.values, doubtful.values)]
        context.admit(free_gains(context.run, doubtful, context.bounding, regions.units))
