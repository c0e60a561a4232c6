"""The paper's loop: boxes that cover the regions are bisected, bounded and discarded, breadth first."""

import itertools
from collections.abc import Callable
from typing import cast

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.intervals.outward import up
from rbb_sym.search.boxes import Boxes, contracted
from rbb_sym.search.context import Context
from rbb_sym.search.designs import Designs, polish
from rbb_sym.search.dominance import nearest, nondominated, reached
from rbb_sym.search.moea import evolve
from rbb_sym.search.proofs import AIM, stall
from rbb_sym.search.rays import settle
from rbb_sym.search.table import least_of_each

_FIRST_BOXES = 24  # for each region, before the first evolution
_FIRST_ITERATIONS = 12
_EVOLVED_BOXES = 8  # or twice as many while there are fewer upper bounds than designs asked for
_POLISHED = 4  # for each region
_MOST_UPPER_BOUNDS = 2000
_BATCHES_IN_AN_ITERATION = 16


def kept(context: Context) -> Boxes:
    if context.state.cover is None:
        context.state.cover = _bound(context, context.run.whole(len(context.regions)))
    return context.state.cover


def floors(cover: Boxes, count: int) -> Floats:
    """Lower bounds on the best scores of `count` regions."""
    least = np.full(count, np.inf)
    np.minimum.at(least, cover.owner, cover.floor)
    return least


def _note(context: Context, designs: Designs) -> None:
    """Add upper bounds. Only points that are proved feasible get here."""
    state = context.state
    front = Designs.join([state.archive, state.upper_bounds, designs]).front()
    if len(front) > _MOST_UPPER_BOUNDS * (10 if front.values.shape[1] == 2 else 1):
        scores = context.regions.score(front.values)
        order = np.argsort(
            (scores - scores.min(axis=1, keepdims=True)).min(axis=0) > context.regions.sigma, kind="stable"
        )
        front = front[np.union1d(scores.argmin(axis=1), order[: len(order) * 3 // 4][::2])]
    state.upper_bounds = front


def _edges(context: Context) -> Floats:
    return context.regions.edges(
        np.concatenate([context.state.archive.values, context.state.upper_bounds.values])
    )


def _bound(context: Context, boxes: Boxes) -> Boxes:
    """The feasibility test and the lower bounds; the boxes' points become upper bounds."""
    regions = context.regions
    scores = regions.scores[boxes.owner]
    limits = scores.limits(_edges(context)[boxes.owner], boxes.lower_bounds)
    anchors = boxes.lower / 2 + boxes.upper / 2
    contraction = context.bounding(context.problem, boxes.lower, boxes.upper, limits, scores.steps, anchors)
    context.run.boxes += len(boxes)
    _note(context, Designs.at(context.problem, contraction.points[contraction.alive]))
    boxes = contracted(boxes, contraction)
    boxes.floor = scores.lower(boxes.lower_bounds)
    return discard(context, boxes[contraction.alive])


def discard(context: Context, boxes: Boxes) -> Boxes:
    """The paper's two tests: a box scores over sigma more than the best point, or is dominated."""
    boxes = boxes[boxes.floor <= _edges(context)[boxes.owner]]
    return boxes[~reached(boxes.lower_bounds, context.state.upper_bounds.values, strictly=True)]


def _evolve(context: Context) -> None:
    """Run the MOEA in the preferred boxes, whose lower bounds are nondominated; polish the best points."""
    cover, regions, state = kept(context), context.regions, context.state
    count = _EVOLVED_BOXES * (1 + (len(state.upper_bounds) < context.request.designs))
    order = np.lexsort((cover.floor - _edges(context)[cover.owner], ~nondominated(cover.lower_bounds)))
    rows = np.union1d(order[:count], least_of_each(cover.owner, cover.floor))
    if len(rows):
        points = evolve(
            context.problem,
            cover.lower[rows],
            cover.upper[rows],
            regions.units,
            context.random,
            context.run.check,
        )
        _note(context, Designs.at(context.problem, points))
    polish_best(context)


def polish_best(context: Context) -> None:
    regions = context.regions
    _note(context, context.state.archive)
    known = context.state.upper_bounds
    rows = np.argsort(regions.score(known.values), axis=1, kind="stable")[:, :_POLISHED]
    scores = regions.scores[np.repeat(np.arange(len(regions)), rows.shape[1])]
    found = polish(
        context.problem,
        known.points[rows.ravel()],
        scores.origins,
        scores.steps,
        np.array(np.inf),
        regions.units,
    )
    context.admit(found)
    missed = regions.best_scores(known.values) < regions.best_scores(context.state.archive.values)
    context.admit(settle(context.problem, known[rows[missed, 0]], regions.units))
    _note(context, found)


def iterate(context: Context, wanted: Bools, by_length: bool = False) -> None:
    """Bisect the wanted boxes once."""
    state, run, space = context.state, context.run, context.problem.space
    cover = kept(context)
    rows = np.flatnonzero(wanted)[: _BATCHES_IN_AN_ITERATION * run.batch]
    parents = cover[rows]
    longest = (parents.upper - parents.lower).argmax(axis=1)
    parents.split = longest if by_length else np.where(parents.splittable(space), parents.split, longest)
    if not (splittable := parents.splittable(space)).any():
        stall(context, parents.lower[0], parents.upper[0])
    halves, parts = parents[splittable].halves(space), []
    for start in range(0, len(halves), run.batch):
        run.check()
        parts.append(_bound(context, halves[start : start + run.batch]))
    rest = np.ones(len(cover), dtype=bool)
    rest[rows[splittable]] = False
    state.cover = Boxes.join([cover[rest], discard(context, Boxes.join(parts))])
    run.tick()


def refine(context: Context, wanted: Callable[[Boxes], Bools], by_length: bool = False) -> None:
    """Iterate until no kept box is wanted."""
    while (rows := wanted(kept(context))).any():
        iterate(context, rows, by_length)


def find(context: Context) -> None:
    """The first iterations, which find each region's best design, or one near it.

    Designs from an earlier solve do most of that work, and all of the MOEA's.
    """
    warm = context.request.known is not None
    polish_best(context)
    for _ in range(_FIRST_ITERATIONS):
        cover = kept(context)
        wanted = cover.splittable(context.problem.space)
        if len(cover) >= _FIRST_BOXES * len(context.regions) // (4 if warm else 1) or not wanted.any():
            break
        iterate(context, wanted)
    if not warm:
        _evolve(context)


def tidy(context: Context) -> None:
    """Discard with all that is now known."""
    _note(context, context.state.archive)
    context.state.cover = discard(context, kept(context))


def prove_by_cover(context: Context) -> None:
    """Refine until the kept boxes' own bounds prove promises 2 and 3, or a better design turns up.

    A point that would refute either, for a design in a region, is in that region. If its box was
    discarded, an upper bound dominates it, and that point's box is kept or was discarded likewise.
    """
    regions, state = context.regions, context.state
    tops = regions.lowered(state.chosen.values, AIM * regions.epsilon)
    best = regions.best_scores(state.archive.values)
    targets = np.where(regions.whole_front, -np.inf, best - AIM * regions.tolerances(best))
    for iteration in itertools.count(1):
        cover = kept(context)
        state.score_lower = np.maximum(state.score_lower, np.minimum(floors(cover, len(regions)), best))
        wanted = (cover.floor < targets[cover.owner]) | reached(-cover.lower_bounds, -tops)
        if not wanted.any():
            covered = (regions.score(tops) <= _edges(context)[:, None]).any(axis=0)
            state.cleared = np.concatenate([state.cleared, tops[covered]])
            return
        iterate(context, wanted)
        if iteration & (iteration - 1) == 0:
            _evolve(context)
        known = state.upper_bounds
        rivals = known[reached(-known.values, -regions.lowered(state.chosen.values, regions.epsilon / 2))]
        if len(rivals) or (regions.best_scores(known.values) < (best + targets) / 2).any():
            polish_best(context)
            context.admit(settle(context.problem, rivals, regions.units))
            return


def distances(values: Floats, lower_bounds: Floats) -> tuple[Floats, np.ndarray]:
    """Upper bounds on each vector's distance to the nearest lower bound, and which that is."""
    squares, rows = nearest(values, lower_bounds)
    # Past the roundings and underflows of the sum, and the width of a design's own enclosure.
    return up(np.sqrt(squares + 1e-300) * (1 + 1e-12) + 1e-12 * np.abs(values).sum(axis=1)), rows


def meet_rules(context: Context) -> None:
    """Refine until the paper's stopping rules hold."""
    delta, hausdorff, values = context.request.delta, context.request.hausdorff, context.state.chosen.values

    def far(boxes: Boxes) -> Bools:
        lengths, rows = distances(values, boxes.lower_bounds)
        distant = lengths > cast(float, hausdorff)
        wanted = reached(-boxes.lower_bounds, -values[distant])
        wanted[rows[distant]] = True
        return wanted

    if delta is not None:
        refine(context, lambda boxes: boxes.diagonals() > delta, by_length=True)
    if hausdorff is not None:
        refine(context, far)
