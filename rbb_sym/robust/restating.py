"""What the outcome of a relaxation proves of the robustly feasible designs.

Its bounds on all feasible points hold as they are. Its claims about a design `f` pass to a robust design `g`
with `g <= f + shift * range`: a coverage grows by that shift, and so does the epsilon of efficiency.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.engines.objectives.designs import Designs
from rbb_sym.engines.objectives.dominance import nearest
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.heuristics.robust.scenarios import Scenario
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.outward import down, up
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.variation import Check, CheckKind
from rbb_sym.search.prove.paper import distances
from rbb_sym.search.request import Obstacle, Outcome, RegionOutcome, Request, Status

_MOST_BOXES = 20_000  # more kept boxes than this are not looked at one by one


class Comparison(NamedTuple):
    design: int
    nominal: Floats  # (m,) the objectives that could be had in its place without the tolerances
    shares: Floats  # for each tolerance, of the difference; they sum to 1, or are all 0


@dataclass(frozen=True)
class Robust(Outcome):
    """The outcome of a solve under tolerances."""

    # (k, 1 + q): a row, then a realisation
    scenarios: Floats = field(default_factory=lambda: np.empty((0, 1)))
    notes: tuple[str, ...] = ()
    nominal_front: Floats | None = None  # (k, m)
    comparisons: tuple[Comparison, ...] = ()  # one for each region, or none


@dataclass(frozen=True)
class RelaxedSearch:
    """A finished or unfinished search of a relaxation."""

    outcome: Outcome
    scenarios: tuple[Scenario, ...]
    owners: list[int]  # the model's row for each of the relaxation's
    epsilon: float
    edges: Floats | None  # for each region, the score up to which its boxes and its coverage hold
    cleared: Floats | None = None  # from other relaxations: corners with no feasible point at or below them


@np.errstate(all="ignore")
def restated(
    problem: TolerancedProblem, request: Request, relaxed: RelaxedSearch, robust_designs: Designs
) -> Outcome:
    """Its status is `stalled` if the relaxation was certified, but that is not enough for the request."""
    outcome, options = _on_the_model(problem, relaxed), request.options
    designs = robust_designs.front()
    designs = designs[np.argsort(designs.values[:, 0], kind="stable")]
    status = Status.STALLED if outcome.status is Status.CERTIFIED else outcome.status
    if outcome.ideal is None or outcome.nadir is None or not len(designs):
        blank = RegionOutcome(np.arange(len(designs)), None, None, None, None)
        outcome = replace(outcome, regions=(blank,) * len(outcome.regions), gaps=None)
        outcome = _with_designs(problem, outcome, designs, np.zeros(len(designs), bool))
        return replace(_with_one_box(problem, outcome, -np.inf), status=status)

    regions = Regions.of(request, outcome.ideal, outcome.nadir, ~outcome.constant)
    if options.coverage is None:  # else it may need a design that lies a hair outside
        designs = designs[regions.members(designs.values).any(axis=0)]
    # A region ends at sigma above the least score of any robust design, and so at most here.
    reaches = relaxed.edges is not None and bool((regions.edges(designs.values) <= relaxed.edges).all())
    parts = _regions(regions, outcome, designs, reaches)
    gaps = _gaps(regions, outcome, designs, relaxed, parts)
    certified = gaps <= options.epsilon
    outcome = _with_designs(
        problem, replace(outcome, regions=parts, gaps=None if certified.all() else gaps), designs, certified
    )
    if reaches and len(outcome.boxes) and _is_exact(problem, relaxed.scenarios, outcome.boxes):
        outcome = replace(outcome, hausdorff=float(distances(designs.values, outcome.lower_bounds)[0].max()))
    else:
        lowest = outcome.lower_bounds.min(axis=0, initial=np.inf) if reaches else -np.inf
        bound = parts[0].score_lower
        outcome = _with_one_box(problem, outcome, bound if regions.single and bound is not None else lowest)
    complete = outcome.status is Status.CERTIFIED and _is_complete(regions, request, outcome)
    return outcome if complete else replace(outcome, status=status)


def _is_exact(problem: TolerancedProblem, scenarios: Sequence[Scenario], boxes: Floats) -> bool:
    """Whether it is proved that in these boxes (k, 2, n) the relaxation's feasible points are robustly so."""
    if problem.variation.states or any(check.nominal for check in problem.variation.checks):
        return False
    hull = np.array([[boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]])
    return all(
        _settles(problem, check, scenarios, hull).all()
        or (len(boxes) <= _MOST_BOXES and _settles(problem, check, scenarios, boxes).all())
        for check in problem.variation.checks
    )


def _settles(problem: TolerancedProblem, check: Check, scenarios: Sequence[Scenario], boxes: Floats) -> Bools:
    """In each box: the check holds anyway, or it rises all the way to one of its scenarios."""
    variation, piece = problem.variation, problem.prover.piece(check.node)
    ends = np.broadcast_to(variation.ends, (len(boxes), 2, variation.q))
    lower, upper = np.concatenate([boxes, ends], axis=2)[:, :, piece.columns].transpose(1, 0, 2)
    _, top, decorations = piece.enclose(lower, upper)
    settled = (decorations <= DEFINED) & (top <= check.upper_limit) & (check.kind is not CheckKind.WORST)
    if settled.all():
        return settled
    (falls, rises), (below, above) = piece.slopes(lower, upper), variation.ends[:, piece.deviations]
    for realisation in (
        np.array(each.realisation)[piece.deviations] for each in scenarios if each.row == check.owner
    ):
        highest = ((falls >= 0) & (realisation == above)) | ((rises <= 0) & (realisation == below))
        settled |= (highest | ((falls == 0) & (rises == 0))).all(axis=1)
    return settled


def _on_the_model(problem: TolerancedProblem, relaxed: RelaxedSearch) -> Outcome:
    """Without the copies of the states, and with the model's own rows."""
    outcome, n, owners = relaxed.outcome, problem.variation.n, relaxed.owners
    if stall := outcome.stall:
        stall = replace(stall, point=stall.point[:n], row=None if stall.row is None else owners[stall.row])
    if obstacle := outcome.obstacle:
        rows = tuple(dict.fromkeys(owners[row] for row in obstacle.rows))
        obstacle = Obstacle(rows, tuple(j for j in obstacle.variables if j < n))
    closest = None if outcome.nearest is None else outcome.nearest[:n]
    outcome = replace(outcome, open_ends=None if outcome.open_ends is None else outcome.open_ends[:n])
    return replace(outcome, boxes=outcome.boxes[:, :, :n], nearest=closest, stall=stall, obstacle=obstacle)


def _with_designs(
    problem: TolerancedProblem, outcome: Outcome, designs: Designs, certified: Bools
) -> Outcome:
    values, closest = designs.values.copy(), None
    if len(designs):  # the rounded value is often the nearest double, where the upper bound is the next
        bounds, rounded = (
            problem.nominal.check(designs.points)[1],
            problem.evaluate(designs.points).objectives,
        )
        plain = np.isin(np.arange(problem.objective_count), problem.declared.worst, invert=True)
        values[:, plain] = np.fmin(np.fmax(rounded, bounds.lower), values)[:, plain]
    else:
        closest = next((point[: problem.variation.n] for point in outcome.points), outcome.nearest)
    return replace(outcome, points=designs.points, values=values + 0.0, certified=certified, nearest=closest)


def _with_one_box(problem: TolerancedProblem, outcome: Outcome, lowest: Floats | float) -> Outcome:
    """The relaxation may have dropped a robust design's box in favour of a point that is not robust."""
    count = int(outcome.status is not Status.INFEASIBLE)
    boxes = np.tile([problem.space.lower, problem.space.upper], (count, 1, 1))
    bounds = np.full((count, problem.objective_count), lowest)
    diagonal = float(
        up(np.hypot.reduce(up(problem.space.upper - problem.space.lower), initial=0) * (1 + 1e-12))
    )
    distance = float(distances(outcome.values, bounds)[0].max()) if len(outcome.values) else None
    return replace(
        outcome, boxes=boxes, lower_bounds=bounds, delta=diagonal if count else None, hausdorff=distance
    )


def _shifts(regions: Regions, targets: Floats, others: Floats, sign: int) -> Floats:
    """For each target, the least share of the ranges by which `sign * (other - target)` is at most that."""
    moving, ranges = regions.moving, regions.ranges[regions.moving]
    least = nearest(targets[:, moving], others[:, moving], lambda i, gap: sign * gap / ranges[i], np.maximum)[
        0
    ]
    return regions.scores.pad(least)


def _regions(
    regions: Regions, outcome: Outcome, designs: Designs, reaches: bool
) -> tuple[RegionOutcome, ...]:
    scores, members, parts = regions.score(designs.values), regions.members(designs.values), []
    outside = np.flatnonzero(~members.any(axis=0))
    members[(scores - scores.min(axis=1, keepdims=True))[:, outside].argmin(axis=0), outside] = True
    shift = _shifts(regions, outcome.values, designs.values, 1).max(initial=0.0)
    for region, own, inside in zip(outcome.regions, scores, members, strict=True):
        coverage = float(up(region.coverage + shift)) if reaches and region.coverage is not None else None
        if regions.whole_front:
            parts.append(RegionOutcome(np.flatnonzero(inside), None, None, None, coverage))
            continue
        score = float(own.min())
        lower = min(-np.inf if region.score_lower is None else region.score_lower, score)
        if regions.single:
            coverage = float(regions.scores.pad(up(score - lower) / regions.units[0]))
        parts.append(RegionOutcome(np.flatnonzero(inside), int(own.argmin()), score, lower, coverage))
    return tuple(parts)


def _gaps(
    regions: Regions,
    outcome: Outcome,
    designs: Designs,
    relaxed: RelaxedSearch,
    parts: tuple[RegionOutcome, ...],
) -> Floats:
    """For each design, a share of the ranges by which no robust one beats it in all; at least epsilon."""
    theirs = np.where(outcome.certified, relaxed.epsilon, np.inf if outcome.gaps is None else outcome.gaps)
    # No point lies below these corners, and a corner that is no higher than one of them is clear too.
    known = theirs < np.inf
    corners = down(outcome.values[known] - regions.scores.pad(theirs[known, None] * regions.ranges))
    corners = corners if relaxed.cleared is None else np.vstack([corners, relaxed.cleared])
    gaps = _shifts(regions, designs.values, corners, -1)
    lower = np.array([-np.inf if part.score_lower is None else part.score_lower for part in parts])[:, None]
    if regions.single:
        closed = up(designs.values[:, 0] - lower[0]) <= regions.optimality_gaps(
            designs.values[:, 0], outcome.gap
        )
        return np.where(closed, regions.epsilon, np.inf)
    by_score = (regions.score(regions.lowered(designs.values, regions.epsilon)) < lower).any(axis=0)
    return np.where(by_score, regions.epsilon, np.maximum(gaps, regions.epsilon))


def lacks_designs(request: Request, outcome: Outcome) -> bool:
    """Whether it has fewer than were asked for, and no proof that none is missing."""
    short = (~outcome.constant).sum() > 1 and len(outcome.points) < request.options.designs
    return bool(short) and not outcome.is_complete(request.options.epsilon)


def _is_complete(regions: Regions, request: Request, outcome: Outcome) -> bool:
    options, parts = request.options, outcome.regions
    needed = slice(None) if options.prove == "all" or regions.whole_front else [part.best for part in parts]
    if not regions.whole_front:
        scores, lower = np.array([(part.score, part.score_lower) for part in parts], float).T
        if not (up(scores - lower) <= regions.optimality_gaps(scores, outcome.gap)).all():
            return False
    reached = [(part.coverage, options.coverage) for part in parts]
    reached += [(outcome.delta, options.delta), (outcome.hausdorff, options.hausdorff)]
    return bool(
        outcome.certified[needed].all()  # type: ignore[index]
        and not lacks_designs(request, outcome)
        and all(part.coverage is not None and part.coverage < np.inf for part in parts)
        and all(asked is None or (value is not None and value <= asked) for value, asked in reached)
    )


def units_of(outcome: Outcome) -> Floats:
    if outcome.ideal is None or outcome.nadir is None:
        return np.abs(outcome.values).max(axis=0, initial=1.0)
    return np.where(outcome.constant, np.inf, outcome.nadir - outcome.ideal)


def merit(outcome: Outcome) -> tuple[bool, bool, int]:
    scored = outcome.ideal is not None and len(outcome.points) > 0
    return (
        outcome.status is Status.CERTIFIED,
        scored,
        0 if outcome.status is Status.CERTIFIED else int(outcome.certified.sum()),
    )
