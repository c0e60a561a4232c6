"""The first step: a feasible point, finite lower bounds, and the frozen scale."""

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.search import proofs, scale
from rbb_sym.search.boxes import Boxes, contracted, tight
from rbb_sym.search.context import Context
from rbb_sym.search.designs import Designs, prove_feasible
from rbb_sym.search.goals import Goals
from rbb_sym.search.pursuit import Pursuit, pursue
from rbb_sym.search.rays import settle
from rbb_sym.search.request import Status
from rbb_sym.search.run import Ended
from rbb_sym.search.scores import Scores

_DIVE = 64  # boxes at a time


def _find_feasible(context: Context, points: Floats, spreads: Floats) -> Designs:
    """One feasible point at least, or the proof that there is none."""
    run, state, problem = context.run, context.state, context.problem
    points = scale.least_infeasible(run, points, spreads)
    state.nearest = points[0]
    if len(front := prove_feasible(problem, points).front()):
        return settle(problem, front, spreads)
    if state.proof is None:
        scores = Scores.plain(np.zeros((1, len(spreads))), np.where(context.moving, spreads, 0.0)[None])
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
    boxes, lowest = run.whole(0), run.lowest
    if np.isinf(lowest).any():
        boxes, lowest = run.whole(1), np.full(len(lowest), np.inf)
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


def freeze_scale(context: Context) -> None:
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
    ideal, nadir, vanished = scale.estimate(front, spreads, request.ideal, request.nadir)
    if (huge := ~np.isfinite(nadir - ideal)).any():
        raise InputError(
            f"objective {huge.argmax() + 1}: its range is too wide for a double. Use a larger unit."
        )
    state.ideal, state.nadir, state.vanished = ideal, nadir, vanished
    state.archive, state.proof = front[:0], None
    context.admit(Designs.join([front, known]))
