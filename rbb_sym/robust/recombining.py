"""A local search by blocks from a discrete design, on a relaxation. What it finds is yet to be proved."""

from collections.abc import Callable

import numpy as np

from rbb_sym.engines.objectives.designs import Designs
from rbb_sym.heuristics.robust.blocks import Recombination
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.relaxation import ScenarioRelaxation

_SCREENED, _MOST_MOVES = 32, 8


def recombined(
    problem: TolerancedProblem, relaxation: ScenarioRelaxation, best: Designs, stop: Callable[[], bool]
) -> Designs:
    """Of one design and one objective: a better one, or none. It seems to fail only if all the others do."""
    if problem.can_descend or problem.variation.states:
        return best[:0]
    recombine, own = Recombination(relaxation.tape, relaxation.feasibility_tolerances), problem.of(relaxation)
    found = best[:0]
    for _ in range(_MOST_MOVES * bool(recombine.blocks)):
        better = Designs.at(own, recombine(best.points[0], best.values[0, 0], _SCREENED, stop))
        if stop() or not len(better := better[better.feasible]):
            break
        if problem.exchange:
            screened = problem.exchange(better, (), np.ones(1), 0.0, stop)
            values = np.where(screened.broken, np.inf, screened.designs.values[:, 0])
            if not values.min() < best.values[0, 0]:
                return found if len(found) else better[:1]
            better = screened.designs[np.argsort(values)]
        found = best = better[:1]
    return found
