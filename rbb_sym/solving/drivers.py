"""The one place that chooses between the plain search and the driver for tolerances and ranges.

That is imported only for a model which has them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from rbb_sym.compiler.problem import CompiledProblem
from rbb_sym.engines.problem import Problem
from rbb_sym.model.model import Model
from rbb_sym.search import solver
from rbb_sym.search.request import Control, Outcome, Request
from rbb_sym.search.steps import SCALE, STEPS, Step
from rbb_sym.tape.tape import Tape, Tolerance

if TYPE_CHECKING:
    from rbb_sym.robust.problem import TolerancedProblem


def problem_of(
    model: Model, tape: Tape, arithmetic: str, feasibility_tolerances: Tolerance | None, relative: bool
) -> CompiledProblem:
    """Of a tape with the model's variables and rows."""
    if not model.deviations:
        return CompiledProblem(tape, arithmetic, feasibility_tolerances, relative)
    from rbb_sym.robust.problem import TolerancedProblem
    from rbb_sym.robust.variation import Declared

    return TolerancedProblem(tape, arithmetic, feasibility_tolerances, relative, Declared.of(model))


def _has_tolerances(problem: Problem) -> TypeGuard["TolerancedProblem"]:
    return type(problem) is not CompiledProblem


def search(problem: Problem, request: Request, control: Control, steps: Sequence[Step] = STEPS) -> Outcome:
    if not _has_tolerances(problem):
        return solver.search(problem, request, control, steps)
    from rbb_sym.robust.rounds import Rounds

    return Rounds(problem, request, control, steps).run()


def estimate_scale(problem: Problem, control: Control, request: Request | None = None) -> Outcome:
    """Without a request, whose hopes may cut a steep end short, it is the extent of the whole front."""
    nothing = np.zeros((0, problem.objective_count))
    return search(problem, request or Request(nothing, nothing), replace(control, checkpoint=None), [SCALE])


def with_costs(problem: Problem, request: Request, control: Control, outcome: Outcome) -> Outcome:
    """With estimates of what the tolerances cost, if there are any."""
    if not _has_tolerances(problem) or not problem.declared.tolerance_count:
        return outcome
    from rbb_sym.heuristics.robust.costs import costed

    return costed(problem, request, control, outcome)
