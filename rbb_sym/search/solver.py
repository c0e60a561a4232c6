"""The search from start to end."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search import cover, proofs, scale
from rbb_sym.search.boxes import Boxes, contracted, tight
from rbb_sym.search.choice import choose, reach_ends
from rbb_sym.search.context import Context
from rbb_sym.search.designs import Designs, prove_feasible
from rbb_sym.search.goals import Goals
from rbb_sym.search.outcome import outcome
from rbb_sym.search.problem import Problem
from rbb_sym.search.pursuit import Pursuit, pursue
from rbb_sym.search.request import Control, Outcome, Request, Status
from rbb_sym.search.run import Ended, Run
from rbb_sym.search.scores import Scores
from rbb_sym.search.spread import settle
from rbb_sym.search.state import initial_state, load_state, save_state

_EXPLORATIONS = 6  # rounds of proofs after which no more designs are looked for
_DIVE = 64
_CHECKPOINT_SECONDS = 2.0


def _find_feasible(context: Context, points: Floats, spreads: Floats) -> Designs:
    """One feasible point at least, or the proof that there is none."""
    run, state, problem = context.run, context.state, context.problem
    points = scale.least_infeasible(run, points, spreads)
    state.nearest = points[0]
    if len(front := prove_feasible(problem, points).front()):
        return settle(problem, front, spreads)
    if state.proof is None:
        scores = Scores(
            np.zeros((1, len(spreads))), np.where(context.moving, spreads, 0.0)[None], np.zeros(1)
        )
        state.proof = Pursuit(Goals.pose(scores, Designs.at(problem, points[:1])), run.whole(1))
    pursue(run, state.proof, tight, spreads)
    goals, state.proof = state.proof.goals, None
    if not goals.found.feasible.any():
        if goals.stuck.any():
            proofs.stall(context, *goals.sticking[0])
        raise Ended(Status.INFEASIBLE)
    return goals.found


def _bound_below(context: Context) -> None:
    """Find a finite lower bound on each objective, or the pole that forbids one."""
    run, problem = context.run, context.problem
    run.lowest = problem.enclose(problem.space.lower[None], problem.space.upper[None]).objectives.lower[0]
    boxes, lowest = (
        run.whole(1 if np.isinf(run.lowest).any() else 0),
        np.where(np.isinf(run.lowest).any(), np.inf, run.lowest),
    )
    while len(boxes):
        count = min(_DIVE, run.batch)  # the deepest few, so that a true pole shows soon
        now, boxes = boxes[-count:], boxes[:-count]
        free = np.full(now.lower_bounds.shape, np.inf)
        contraction = problem.contract(
            now.lower, now.upper, free, np.zeros(free.shape), now.lower / 2 + now.upper / 2
        )
        run.boxes += len(now)
        now = contracted(now, contraction)[contraction.alive]
        finite = np.isfinite(now.lower_bounds).all(axis=1)
        lowest, now = np.minimum(lowest, now.lower_bounds[finite].min(axis=0, initial=np.inf)), now[~finite]
        if len(stuck := now[~now.splittable(problem.space)]):
            proofs.stall(context, stuck.lower[0], stuck.upper[0])
        boxes = Boxes.join([boxes, now.halves(problem.space)])
        run.tick()
    context.state.lowest = run.lowest = lowest


def _freeze_scale(context: Context) -> None:
    run, state, request = context.run, context.state, context.request
    given = request.ideal is not None and request.nadir is not None
    known = (
        Designs.none(context.problem)
        if request.known is None
        else Designs.at(context.problem, request.known).front()
    )
    front, spreads = known, np.ones(context.problem.objective_count)
    if cold := not (given and len(known)):
        points, objectives, spreads = scale.sample(context.problem)
        spreads = np.where(context.moving, spreads, np.inf)
        front = scale.local_optima(run, points, objectives, spreads)
        front = front if len(front) else _find_feasible(context, points, spreads)
    state.archive = front
    _bound_below(context)
    if cold and given:
        front = scale.sketch(run, front, spreads, np.array(np.inf))
    elif cold and (len(spreads) > 1 or len(request.references)):  # else the scale waits for the optimum
        front = scale.survey(run, front, spreads)
    run.check()  # a polish that was cut short must not set the scale
    state.ideal, state.nadir, state.vanished = scale.estimate(front, spreads, request.ideal, request.nadir)
    state.archive, state.proof = front[:0], None
    context.admit(Designs.join([front, known]))


def _prove_scores(context: Context) -> None:
    if context.request.method == "tight":
        proofs.prove_scores(context)
    if context.regions.single:
        state, request = context.state, context.request
        state.ideal, state.nadir, _ = scale.estimate(state.archive, np.ones(1), request.ideal, request.nadir)
        del context.regions


def _spread(context: Context) -> None:
    if context.regions.moving.sum() > 1:
        reach_ends(context)


def _prove_designs(context: Context) -> None:
    """Choose and prove, until the proofs leave the choice as it is."""
    state = context.state
    for attempt in range(10**9):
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
    while not proofs.prove_coverage(context):
        proofs.prove_designs(context)
        if not _holds(context):  # a better design has moved a region
            _prove_designs(context)
    cover.meet_rules(context)


Step = tuple[str, Callable[[Context], None]]
SCALE: Step = ("finding the scale", _freeze_scale)
_STEPS: Sequence[Step] = (
    SCALE,
    ("finding the regions", cover.find),
    ("proving the best scores", _prove_scores),
    ("finding the regions' ends", _spread),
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

        def save(now: bool = False) -> None:
            nonlocal due
            if path and (now or time.monotonic() > due):
                state.boxes_bounded = run.boxes
                save_state(path, state, problem, request)
                due = time.monotonic() + _CHECKPOINT_SECONDS

        run.boxes, run.lowest = state.boxes_bounded, state.lowest
        run.save, run.gap = save, lambda: _gap(context)
        status = perform(context, steps)
        save(now=True)
        return outcome(context, status)


def estimate_scale(problem: Problem, control: Control) -> Outcome:
    """An outcome that holds only the scale and a sketch of the front."""
    nothing = np.zeros((0, problem.objective_count))
    return search(problem, Request(nothing, nothing), replace(control, checkpoint=None), [SCALE])
