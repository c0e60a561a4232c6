"""Judging points that came from elsewhere: each is shown to be dominated, or proved efficient."""

from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.search.context import Context
from rbb_sym.search.front.designs import TIE, Designs, prove_feasible
from rbb_sym.search.observer import Observer
from rbb_sym.search.problem import Problem
from rbb_sym.search.propose.rays import free_gains, settle
from rbb_sym.search.prove import proofs
from rbb_sym.search.request import Control, Request, Status, Verdicts
from rbb_sym.search.runtime import Runtime
from rbb_sym.search.solver import SCALE, Step, perform
from rbb_sym.search.state import State

_CLEAR_GAIN = 100 * TIE  # as a share of a range; a rival that gains less is the same design


def _dominate(problem: Problem, rivals: Designs, points: Floats, units: Floats) -> Bools:
    """Whether each rival is proved to dominate its point."""
    bounds = problem.check(points)[1].lower
    # Enclosures cannot show a tie, but slopes can: no variable moves in a direction that may do harm.
    slopes = problem.slopes(np.minimum(points, rivals.points), np.maximum(points, rivals.points))
    moves, m = (rivals.points - points)[:, None], len(units)
    harm = ((moves > 0) & (slopes.upper[:, :m] > 0)) | ((moves < 0) & (slopes.lower[:, :m] < 0))
    no_worse = (rivals.values <= bounds) | ~harm.any(axis=2)
    return rivals.feasible & no_worse.all(axis=1) & (rivals.values < bounds - _CLEAR_GAIN * units).any(axis=1)


def _judge(context: Context, designs: Designs, verdicts: Verdicts) -> None:
    """Fill in the verdicts as they are reached: descent first, then global searches, then the proofs."""
    problem, units = context.problem, context.regions.units

    def challenge(rows: np.ndarray, rivals: Designs) -> np.ndarray:
        wins = _dominate(problem, rivals, designs.points[rows], units)
        verdicts.rivals[rows[wins]], verdicts.dominated[rows[wins]] = rivals.points[wins], True
        context.runtime.check()
        return np.flatnonzero(designs.feasible & ~verdicts.dominated)

    rows = np.flatnonzero(designs.feasible)
    rows = challenge(rows, settle(problem, designs[rows], units))
    nothing = np.zeros((len(rows), len(units)))
    gains = problem.polish(designs.points[rows], nothing, nothing, designs.values[rows], nothing + 1 / units)[
        0
    ]
    rows = challenge(rows, prove_feasible(problem, gains))
    rivals = free_gains(context, designs[rows], context.method, units)
    rows = challenge(np.repeat(rows, len(rivals) // max(len(rows), 1)), rivals)
    subproblems = proofs.prove(context, proofs.efficiency_subproblems(context, designs[rows]))
    rows = challenge(rows, subproblems.found)
    verdicts.efficient[rows] = context.is_efficient(designs[rows])


def decide(problem: Problem, points: Floats, request: Request, control: Control) -> Verdicts:
    marks = (np.zeros(len(points), dtype=bool) for _ in range(3))
    verdicts = Verdicts(Status.CERTIFIED, None, None, *marks, points.copy())  # type: ignore[call-arg]
    designs = Designs.none(problem)

    def check(context: Context) -> None:
        nonlocal designs
        designs = Designs.at(problem, points, exactly=True)
        verdicts.feasible[:] = designs.feasible

    steps = [
        Step("check", "checking the designs", check),
        SCALE,
        Step("verdicts", "judging the designs", lambda c: _judge(c, designs, verdicts)),
    ]
    state = State.initial(problem, request)
    with (
        Runtime(problem, control, Observer(problem, request, control, state)) as runtime,
        np.errstate(all="ignore"),
    ):
        context = Context(runtime, request, state)
        status = perform(context, steps)
    if status == Status.CERTIFIED and (verdicts.feasible & ~verdicts.efficient & ~verdicts.dominated).any():
        status = Status.STALLED
    ideal, nadir = (state.scale.ideal, state.scale.nadir) if state.scale else (None, None)
    return replace(verdicts, status=status, ideal=ideal, nadir=nadir)
