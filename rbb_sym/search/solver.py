"""The search from start to end."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbb_sym.errors import InputError
from rbb_sym.search import cover, proofs, scale
from rbb_sym.search.choice import choose
from rbb_sym.search.context import Context
from rbb_sym.search.coverage import prove_coverage
from rbb_sym.search.designs import Designs
from rbb_sym.search.filling import reach_ends
from rbb_sym.search.outcome import outcome
from rbb_sym.search.problem import Problem
from rbb_sym.search.request import Control, Outcome, Request, Status
from rbb_sym.search.run import Ended, Run
from rbb_sym.search.start import freeze_scale
from rbb_sym.search.state import initial_state, load_state, save_state

_EXPLORATIONS = 6  # rounds of proofs after which no more designs are looked for
_CHECKPOINT_SECONDS = 2.0


def _prove_scores(context: Context) -> None:
    if context.request.method == "tight":
        proofs.prove_scores(context)
    if context.regions.single:
        state, request = context.state, context.request
        state.ideal, state.nadir, _ = scale.estimate(state.archive, np.ones(1), request.ideal, request.nadir)
        del context.regions


def _prove_designs(context: Context) -> None:
    """Choose and prove, until the proofs leave the choice as it is."""
    state = context.state
    for attempt in itertools.count():
        choose(context, explore=attempt < _EXPLORATIONS)
        chosen = state.chosen
        if context.request.method == "tight":
            proofs.prove_scores(context)
            context.set_chosen(chosen)
            proofs.prove_designs(context)
        elif not (context.is_efficient(chosen).all() and proofs.scores_are_proved(context)):
            cover.prove_by_cover(context)
        context.set_chosen(state.chosen)
        if np.array_equal(chosen.values, state.chosen.values) and _holds(context):
            return
        context.run.tick()


def _holds(context: Context) -> bool:
    """Promises 2 and 3, for the chosen designs."""
    state, regions = context.state, context.regions
    has_best = (
        regions.whole_front
        or (regions.best_scores(state.chosen.values) == regions.best_scores(state.archive.values)).all()
    )
    return bool(has_best and proofs.scores_are_proved(context) and context.is_efficient(state.chosen).all())


def _cover(context: Context) -> None:
    cover.tidy(context)
    while not prove_coverage(context):
        proofs.prove_designs(context)
        if not _holds(context):  # a better design has moved a region
            _prove_designs(context)
    cover.meet_rules(context)


Step = tuple[str, Callable[[Context], None]]
SCALE: Step = ("finding the scale", freeze_scale)
_STEPS: Sequence[Step] = (
    SCALE,
    ("finding the regions", cover.find),
    ("proving the best scores", _prove_scores),
    ("finding the regions' ends", reach_ends),
    ("proving the designs", _prove_designs),
    ("covering the regions", _cover),
)
# The steps from here on are quick when their work is done, and a resumed solve may ask more of them.
_REPEATABLE = 4


def _gap(context: Context) -> float | None:
    state = context.state
    if state.ideal is None or context.regions.whole_front:
        return None
    scores, lower = context.regions.best_scores(state.archive.values), state.score_lower
    if state.proof and proofs.is_for_scores(state.proof.goals):
        scores = np.minimum(scores, state.proof.goals.score)
        lower = np.maximum(lower, state.proof.goals.lower_bounds(state.proof.boxes))
    elif state.cover:
        lower = np.maximum(lower, cover.floors(state.cover, len(lower)))
    return gap if np.isfinite(gap := float((scores - lower).max())) else None


def perform(context: Context, steps: Sequence[Step]) -> Status:
    run, state = context.run, context.state
    try:
        run.prepare()
        if state.proof and state.ideal is not None:
            run.begin(steps[state.step][0])
            context.set_chosen(Designs.join([state.chosen, proofs.prove(context).found]))
        for index in range(min(state.step, _REPEATABLE), len(steps)):
            state.step = index
            run.begin(steps[index][0])
            steps[index][1](context)
    except Ended as ending:
        return ending.status
    return Status.CERTIFIED


def search(problem: Problem, request: Request, control: Control, steps: Sequence[Step] = _STEPS) -> Outcome:
    path = control.checkpoint
    resumed = path is not None and path.exists() and path.stat().st_size > 0
    state = load_state(path, problem, request) if path and resumed else initial_state(problem, request)
    with Run(problem, control) as run, np.errstate(all="ignore"):
        context, due = Context(run, request, state), 0.0
        fault: str | None = None

        def save(now: bool = False) -> None:
            nonlocal due, fault
            if path and (now or time.monotonic() > due):
                state.boxes_bounded = run.boxes
                try:
                    save_state(path, state, problem, request)
                    fault = None
                except InputError as error:  # a full disk must not cost the run itself
                    fault = str(error)
                due = time.monotonic() + _CHECKPOINT_SECONDS

        run.boxes, run.lowest = state.boxes_bounded, state.lowest
        run.save, run.gap = save, lambda: _gap(context)
        status = perform(context, steps)
        save(now=True)
        return replace(outcome(context, status), checkpoint_fault=fault)


def estimate_scale(problem: Problem, control: Control) -> Outcome:
    """An outcome that holds only the scale and a sketch of the front."""
    nothing = np.zeros((0, problem.objective_count))
    return search(problem, Request(nothing, nothing), replace(control, checkpoint=None), [SCALE])
