"""Taking what the chosen designs can gain at no cost, which no proof of epsilon-efficiency would show."""

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.objectives.designs import CLEAR_GAIN, TIE, Designs, prove_feasible
from rbb_sym.engines.objectives.dominance import pieces
from rbb_sym.engines.objectives.front import Front
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.engines.problem import Problem
from rbb_sym.heuristics.proposals.pool import Pool
from rbb_sym.heuristics.proposals.rays import FREE_GAIN, FREE_GAIN_OF_CHOICES, free_gains
from rbb_sym.heuristics.proposals.scout import Scout

_LEAST_GAIN = CLEAR_GAIN / 4  # well under what an audit counts
_STEEP = 100  # a rate of exchange, in shares of the ranges
_PROBES, _PROBING_WORK = 8, 0.1  # designs, and seconds
_DESCENTS = 8  # in a row, from one design


def _gained(problem: Problem, regions: Regions, designs: Designs, points: Floats) -> Designs:
    """Those of the points that are no worse than their designs, and clearly better in some objective."""
    gains = (designs.values - problem.enclose(points, points).objectives.upper) / regions.units
    if not (moved := gains.max(axis=1) > _LEAST_GAIN).any():
        return designs[:0]
    found = prove_feasible(problem, points[moved])
    changes = regions.places(found.values - designs.values[moved])
    return found[(changes.max(axis=1) < TIE / 2) & (changes.min(axis=1) < -_LEAST_GAIN)]


def _polish_again(problem: Problem, regions: Regions, designs: Designs) -> Designs:
    """At a cusp a polish may stop short. If this is costly, the ends and a few others are tried first."""
    if len(designs) > 2 * _PROBES and len(designs) * problem.polish_cost > _PROBING_WORK:
        ends = np.append(designs.values.argmin(axis=0), designs.values.argmax(axis=0))
        probes = designs[np.union1d(ends, np.arange(0, len(designs), len(designs) // _PROBES))]
        if len(probes) < len(designs) / 2 and not _polish_again(problem, regions, probes):
            return designs[:0]
    nothing, steps = np.zeros(designs.values.shape), regions.ranges
    points = problem.polish(designs.points, designs.values, nothing + steps, nothing + np.inf, nothing)[0]
    return _gained(problem, regions, designs, points)


def _descend(problem: Problem, regions: Regions, designs: Designs) -> Designs:
    """Lower the sum of the objectives, with none rising."""
    if not len(designs):
        return designs
    nothing, weights = np.zeros(designs.values.shape), 1 / regions.units
    points = problem.polish(designs.points, nothing, nothing, designs.values, nothing + weights)[0]
    return _gained(problem, regions, designs, points)


def _on_steep_ground(front: Front, designs: Designs) -> Designs:
    """Those that another design beats by far more than it loses. A polish is blind to so small a loss."""
    places, others = front.regions.places(designs.values), front.regions.places(front.archive.values)
    steep = np.zeros(len(designs), bool)
    for piece in pieces(len(places), len(others)):
        gain = loss = np.zeros((len(places[piece]), len(others)))
        for own, theirs in zip(places[piece].T, others.T, strict=True):
            gain, loss = np.maximum(gain, lead := own[:, None] - theirs), np.maximum(loss, -lead)
        steep[piece] = (gain > _STEEP * loss).any(axis=1)
    return designs[steep]


def _doubtful(scout: Scout, front: Front) -> Designs:
    """Ties that descent may fail to break come at a region's ends, between discrete choices, and at an
    objective's ideal, where any design is epsilon-efficient."""
    regions, chosen, ideal = front.regions, front.chosen, front.frozen_scale.ideal
    at_ideal = (chosen.values <= ideal + regions.epsilon * regions.units)[:, regions.moving]
    pools = (Pool.of(scout, front, region) for region in range(len(regions)))
    tied = chosen[at_ideal.any(axis=1) | scout.problem.space.discrete.any()]
    return Designs.join([tied, *(pool.designs[pool.landmarks] for pool in pools)])


def _fresh(scout: Scout, designs: Designs, kind: int) -> Designs:
    questions = np.column_stack([designs.points, designs.values, np.full(len(designs), kind)])
    return designs[scout.untried(questions)]


def _replace(scout: Scout, front: Front, better: Designs) -> bool:
    if not (len(better) and front.admit(better)):
        return False
    room = max(2 * scout.options.designs, len(front.chosen))  # a near tie replaces none
    front.set_chosen(front.chosen)
    front.set_chosen(
        Designs.join([front.chosen, better[better.among(front.archive)][: room - len(front.chosen)]])
    )
    return True


def take_free_gains(scout: Scout, front: Front, globally: bool) -> None:
    """A better design takes the place of the one that it dominates."""
    problem, regions = scout.problem, front.regions
    if regions.moving.sum() < 2:
        return
    if globally:
        discrete = problem.space.discrete.any()
        least = _LEAST_GAIN if scout.is_finite else FREE_GAIN_OF_CHOICES if discrete else FREE_GAIN
        efficient = front.chosen if scout.options.prove == "all" else None
        doubtful = _fresh(scout, _doubtful(scout, front), 0)
        found = free_gains(scout, doubtful, scout.method, regions.units, efficient, least)
        _replace(scout, front, found[~found.among(doubtful)])
    rough = False  # once a polish is seen to stop short, no design is trusted
    for _ in range(0 if scout.is_finite else _DESCENTS):
        if not len(designs := _fresh(scout, front.chosen, 1)):
            return
        rough |= bool(settled := _polish_again(problem, regions, designs))
        lower = _descend(problem, regions, designs if rough else _on_steep_ground(front, designs))
        if not _replace(scout, front, Designs.join([settled, lower])):
            return
