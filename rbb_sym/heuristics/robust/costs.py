"""Estimates of what the tolerances cost against the nominal front, and of which of them costs most."""

import time
from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.objectives.designs import Designs, axis_steps, polish
from rbb_sym.engines.objectives.dominance import nondominated
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.engines.objectives.scores import Scores
from rbb_sym.engines.problem import ACTIVE, Problem
from rbb_sym.heuristics.robust.scenarios import Scenario
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.prover.prover import USUAL, Trial
from rbb_sym.robust.relaxation import ScenarioRelaxation
from rbb_sym.robust.restating import Comparison, Robust
from rbb_sym.robust.rounds import Rounds
from rbb_sym.robust.variation import CheckKind
from rbb_sym.search import solver
from rbb_sym.search.request import Control, Outcome, Request, Status
from rbb_sym.search.steps import SCALE, STEPS

_TRACED = 40  # points of the front that descend to the nominal one
_LEAST_SECONDS = 1.0  # for a search of the nominal model, which may otherwise take as long as the solve did
_ROUGH = 1e-3  # the epsilon of that search
_NOTHING = 1e-7  # a smaller share of a range is no cost
_ANYWHERE = np.array(np.inf)  # as the upper limits of a descent


def costed(problem: TolerancedProblem, request: Request, control: Control, outcome: Outcome) -> Outcome:
    """With the estimates, if there is time for them."""
    in_time = outcome.status in (Status.CERTIFIED, Status.STALLED) and not control.interrupt.is_set()
    if not (isinstance(outcome, Robust) and in_time):
        return outcome
    if outcome.ideal is None or not all(len(region.designs) for region in outcome.regions):
        return outcome
    started = time.monotonic()
    if problem.declared.ranges:
        front, comparisons = _compared_over_ranges(problem, request, control, outcome)
    else:
        front, comparisons = _compared(problem, request, control, outcome)
    seconds = outcome.seconds + time.monotonic() - started
    return replace(outcome, nominal_front=front, comparisons=tuple(comparisons), seconds=seconds)


@np.errstate(all="ignore")
def _compared(
    problem: TolerancedProblem, request: Request, control: Control, outcome: Outcome
) -> tuple[Floats, list[Comparison]]:
    """Points of the nominal front; and for each region, its best design or its middle one against them."""
    assert outcome.ideal is not None and outcome.nadir is not None
    regions, nominal = Regions.of(request, outcome.ideal, outcome.nadir, ~outcome.constant), problem.nominal
    picks, scores = _picked(regions, outcome)
    sketch = outcome.values[:0]
    found = [
        Designs.at(nominal, outcome.points[picks], exactly=True),
        polish(nominal, outcome.points[picks], scores.origins, scores.steps, _ANYWHERE, regions.units),
        _traced(nominal, outcome, regions),
    ]
    if _has_jumps(problem):
        rough, quiet = _short_search(request, control, outcome)
        other = solver.search(nominal, rough, quiet)
        found.append(Designs(other.points, other.values))
        sketch = other.sketch
        if len(request.references) and regions.moving.sum() > 1:  # that search has kept near them
            left = replace(quiet, time_limit=quiet.time_limit - other.seconds)
            sketch = np.vstack([sketch, _whole_sketch(problem, left)])
    return _against(problem, outcome, regions, Designs.join(found), sketch)


@np.errstate(all="ignore")
def _compared_over_ranges(
    problem: TolerancedProblem, request: Request, control: Control, outcome: Outcome
) -> tuple[Floats, list[Comparison]]:
    """The same, where the nominal designs must still hold over the ranges."""
    assert outcome.ideal is not None and outcome.nadir is not None
    regions, plain = (
        Regions.of(request, outcome.ideal, outcome.nadir, ~outcome.constant),
        problem.without_tolerances,
    )
    count, (picks, scores) = problem.variation.tolerance_count, _picked(regions, outcome)
    plain.scenarios = tuple(dict.fromkeys(Scenario(row, place[count:]) for row, place in problem.scenarios))
    found = [Designs(outcome.points, outcome.values)]
    if _has_jumps(problem) or not plain.exchange:
        other = Rounds(plain, *_short_search(request, control, outcome), STEPS).run()
        found.append(Designs(other.points, other.values))
    else:
        traced = np.unique(np.linspace(0, len(outcome.points) - 1, _TRACED).astype(int))
        starts = outcome.points[[*picks, *traced]]
        aims = np.vstack([scores.origins, outcome.values[traced]])
        steps = np.vstack([scores.steps, np.tile(regions.ranges, (len(traced), 1))])
        relaxed = plain.of(ScenarioRelaxation(plain.variation, plain.scenarios))
        loose = polish(relaxed, starts, aims, steps, _ANYWHERE, regions.units).front()
        moved = plain.exchange(loose, plain.scenarios, regions.units, _NOTHING, control.interrupt.is_set)
        found.append(moved.designs[~moved.broken])
    return _against(problem, outcome, regions, Designs.join(found), outcome.values[:0])


def _picked(regions: Regions, outcome: Outcome) -> tuple[list[int], Scores]:
    picks = [int(r.designs[len(r.designs) // 2]) if r.best is None else r.best for r in outcome.regions]
    return picks, replace(
        regions.scores, origins=outcome.values[picks]
    ) if regions.whole_front else regions.scores


def _has_jumps(problem: TolerancedProblem) -> bool:
    """No descent crosses those."""
    return bool(problem.space.discrete.any() or any(problem.variation.triggers.values()))


def _short_search(request: Request, control: Control, outcome: Outcome) -> tuple[Request, Control]:
    options = replace(
        request.options, epsilon=_ROUGH, prove="best", coverage=None, delta=None, hausdorff=None
    )
    seconds = min(max(_LEAST_SECONDS, outcome.seconds), control.time_limit - outcome.seconds)
    quiet = replace(control, time_limit=seconds, checkpoint=None, report=None, watch=None)
    return replace(request, options=options, ideal=outcome.ideal, nadir=outcome.nadir, known=None), quiet


def _against(
    problem: TolerancedProblem, outcome: Outcome, regions: Regions, found: Designs, sketch: Floats
) -> tuple[Floats, list[Comparison]]:
    (picks, scores), designs, comparisons = _picked(regions, outcome), found.front(), []
    for region, pick in enumerate(picks):
        best = designs[int(scores[region : region + 1].upper(designs.values).argmin())]
        if (
            np.abs(outcome.values[pick] - best.values)
            <= _NOTHING * np.minimum(regions.units, np.abs(best.values))
        ).all():
            comparisons.append(
                Comparison(pick, outcome.values[pick], np.zeros(problem.variation.tolerance_count))
            )
        else:
            comparisons.append(Comparison(pick, best.values, _shares(problem, best.points, regions.ranges)))
    front = np.vstack([designs.values, sketch])
    front = front[nondominated(front)]
    return front[np.argsort(front[:, 0])], comparisons


def _traced(nominal: Problem, outcome: Outcome, regions: Regions) -> Designs:
    """Descents to the nominal front: from all along the robust front, and from there on to its ends."""
    units, moving = regions.units, regions.moving
    own, front = Designs(outcome.points, outcome.values), np.vstack([outcome.sketch, outcome.values])
    starts, edges = own[own.values[:, moving].argmin(axis=0)], front[front[:, moving].argmin(axis=0)]
    ends = polish(nominal, starts.points, starts.values, axis_steps(units), _ANYWHERE, units)
    ends, edges = ends[ends.feasible], edges[ends.feasible]
    front, starts = np.vstack([front, *np.linspace(edges, ends.values, _TRACED)]), Designs.join([own, ends])
    # One for each cell of a grid, or the crowd in a small region would take them all.
    front = front[np.unique(np.floor(front / units * _TRACED), axis=0, return_index=True)[1]]
    aims = front[np.unique(np.linspace(0, len(front) - 1, _TRACED).astype(int))]
    closest = np.abs((aims[:, None] - starts.values) / units).sum(axis=2).argmin(axis=1)
    return Designs.join(
        [polish(nominal, starts.points[closest], aims, regions.ranges, _ANYWHERE, units), ends]
    )


def _whole_sketch(problem: TolerancedProblem, control: Control) -> Floats:
    """What an estimate of the nominal model's scale meets. It is the same for every question."""
    if problem.nominal_sketch is not None:
        return problem.nominal_sketch
    nothing = np.zeros((0, problem.objective_count))
    found = solver.search(problem.nominal, Request(nothing, nothing), control, [SCALE])
    if found.status is Status.CERTIFIED:
        problem.nominal_sketch = found.sketch
    return found.sketch


def _shares(problem: TolerancedProblem, point: Floats, ranges: Floats) -> Floats:
    """At a nominal optimum: what each tolerance alone adds to each formula, at that formula's price."""
    variation, prover = problem.variation, problem.prover
    trial = Trial(prover, point[None], USUAL._replace(measuring=USUAL.locating))
    count = variation.tolerance_count
    by_price, by_breach = np.zeros((2, count))
    prices = np.zeros(len(variation.rows)) if variation.declared.ranges else _prices(problem, point, ranges)
    for check, peaks in zip(variation.checks, trial.peaks, strict=True):
        if check.kind is not CheckKind.WORST and peaks.holds[0]:
            continue
        (realisation,) = peaks.realisation
        moved, place = np.flatnonzero(realisation[:count]), realisation * (np.arange(variation.q) >= count)
        realisations = place + np.vstack([0 * realisation, np.diag(realisation)[moved]])
        values = prover.values(
            check.node, prover.followed(np.tile(point, (len(realisations), 1)), realisations)
        )
        rises = np.maximum(np.nan_to_num(values[1:] - values[0], posinf=0, neginf=0), 0)
        if check.kind in (CheckKind.LIMIT, CheckKind.WORST):
            by_price[moved] += prices[check.owner] * rises
        if rises.any():
            breach = np.clip(np.nan_to_num((peaks.lower[0] - check.upper_limit) / rises.sum()), 0, 1)
            by_breach[moved] += (1.0 if check.kind is CheckKind.WORST else breach) * rises / rises.sum()
    # A discrete design has no prices, nor has one over ranges, so each limit counts by how much of its
    # rise breaks it.
    totals = by_price if by_price.any() and not problem.space.discrete.any() else by_breach
    return totals / totals.sum() if totals.any() else totals


def _prices(problem: TolerancedProblem, point: Floats, ranges: Floats) -> Floats:
    """The rows' Lagrange multipliers, by least squares."""
    space, m = problem.space, problem.objective_count
    sizes = np.minimum(space.upper - space.lower, np.abs(point) + ACTIVE * space.extent)
    slopes = problem.slopes(point[None], point[None])
    gradients = np.nan_to_num(slopes.lower[0] / 2 + slopes.upper[0] / 2, posinf=0, neginf=0) * sizes
    lengths = np.linalg.norm(gradients, axis=1)
    values = problem.evaluate(point[None]).constraints[0]
    rows = np.append(ranges > 0, problem.equalities | (-values <= ACTIVE * lengths[m:])) & (lengths > 0)
    free = ~space.discrete & (np.minimum(point - space.lower, space.upper - point) > ACTIVE * sizes)
    weights = np.append(ranges, np.zeros(len(values))) / lengths
    system = np.vstack([(gradients / lengths[:, None])[rows][:, free].T, weights[rows]])
    prices = np.zeros(len(rows))
    prices[rows] = np.linalg.lstsq(system, np.eye(len(system))[-1])[0] / lengths[rows]
    return np.maximum(prices, 0)
