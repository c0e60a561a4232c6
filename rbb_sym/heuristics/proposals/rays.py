"""Moving points onto the front. Nothing here is a proof."""

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.engines.contractor.methods import Method
from rbb_sym.engines.objectives.designs import TIE, Designs, axis_steps, polish, ranges_of
from rbb_sym.engines.objectives.scores import Scores
from rbb_sym.engines.problem import Problem
from rbb_sym.engines.subproblems import Subproblems
from rbb_sym.heuristics.proposals.scout import Scout

# A gain of this share of a range, at no cost, is looked for globally, with so many boxes. A descent finds the
# smaller gains of continuous variables, but not those of discrete ones.
FREE_GAIN, FREE_GAIN_OF_CHOICES = 4e-3, 1e-4
_FREE_GAIN_BUDGET = 3000
_FREE_GAIN_SHARE = 0.1  # of the patience: descent has found nearly all of them
_MOST_PAIRS = 1_000_000


def shoot(problem: Problem, starts: Floats, origins: Floats, upper_limits: Floats, units: Floats) -> Designs:
    """Follow the diagonals through `origins` to the front."""
    return polish(problem, problem.space.snap(starts), origins, ranges_of(units), upper_limits, units)


def settle(problem: Problem, designs: Designs, units: Floats) -> Designs:
    """Each feasible design, polished to one that is no worse in any objective."""
    found = shoot(problem, designs.points, designs.values, np.array(np.inf), units)
    failed = np.flatnonzero(~(found.values <= designs.values + TIE / 2 * units).all(axis=1))
    found.put(failed, designs[failed])
    return found


def _hemmed_in(designs: Designs, neighbours: Designs, units: Floats, epsilon: float, gain: float) -> Bools:
    """(k, m) whether a free gain in that objective would beat a neighbour by epsilon in them all."""
    ahead = (neighbours.values - designs.values[:, None])[:, :, units < np.inf] / units[units < np.inf]
    beaten, near = ahead > epsilon, ahead > epsilon - gain
    return (near & (beaten.sum(axis=2, keepdims=True) - beaten == ahead.shape[2] - 1)).any(axis=1)


def free_gains(
    scout: Scout,
    designs: Designs,
    method: Method,
    units: Floats,
    efficient: Designs | None = None,
    least: float = FREE_GAIN,
) -> Designs:
    """Points that tie with a design in some objectives and beat it by `least` of a range in another.

    Those are not looked for that the proofs of the `efficient` designs will rule out, or find.
    """
    moving = np.flatnonzero(units < np.inf)
    designs = designs[designs.feasible]
    if len(moving) < 2 or not len(designs):
        return designs[:0]
    wanted = np.ones((len(designs), len(moving)), bool)
    if efficient and len(designs) * len(efficient) <= _MOST_PAIRS:
        wanted = ~_hemmed_in(designs, efficient, units, scout.options.epsilon, least)
    rows, axes = np.nonzero(wanted)
    starts = designs[rows]
    scores = Scores.plain(starts.values, axis_steps(units)[axes])
    subproblems = Subproblems.pose(
        scores,
        starts,
        upper_limits=starts.values + TIE / 4 * units,
        optimality_gap=least,
        budget=_FREE_GAIN_BUDGET,
    )
    return scout.seek(subproblems, method, units, _FREE_GAIN_SHARE).subproblems.found
