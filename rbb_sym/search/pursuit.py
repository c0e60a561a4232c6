"""Pursuing goals in waves of jobs. The jobs are cut by size alone, so workers never change a result."""

from dataclasses import dataclass, replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.boxes import Bounding, Boxes
from rbb_sym.search.goals import Goals
from rbb_sym.search.jobs import Job, Pace, deepest, most_promising
from rbb_sym.search.run import Run

_SOME_JOBS, _MOST_JOBS = 4, 32
_BATCHES_IN_A_JOB = 8
# Past this many numbers in the open boxes, the search goes depth first, in small batches, and hardly grows.
_CROWDED = 1_000_000
_SUSPICIOUS = 20  # batches spent on one goal
_DIVE, _DIVE_ROUNDS = 8, 400


@dataclass
class Pursuit:
    goals: Goals
    boxes: Boxes  # those still open


@dataclass(frozen=True)
class _Wave:
    shares: list[Boxes]  # one for each job
    pace: Pace
    waiting: Boxes


def _next_wave(run: Run, pursuit: Pursuit) -> _Wave:
    boxes, share = pursuit.boxes, max(run.batch // 4, 1)
    if pursuit.goals.spent.sum() < run.batch:  # most pursuits end within one small job
        now, later = most_promising(pursuit.goals, boxes, run.batch)
        return _Wave([now], Pace(run.batch, 2 * run.batch), later)
    room, allowance = _CROWDED // boxes.lower.shape[1], _BATCHES_IN_A_JOB * run.batch
    if len(boxes) > room:
        (now, later), count = deepest(boxes, _SOME_JOBS * share), _SOME_JOBS
        pace = Pace(share, allowance, dive=True)
    else:
        now, later = most_promising(pursuit.goals, boxes, _MOST_JOBS * share)
        count = max(len(now) // share, min(_SOME_JOBS, len(now) // 16), 1)
        pace = Pace(run.batch, min(allowance, max(room // count, run.batch)))
    # Neighbouring goals cost alike, so each job takes goals from all over.
    shares = np.array_split(np.lexsort((now.owner, now.owner % count)), min(count, len(now)))
    return _Wave([now[rows] for rows in shares], pace, later)


def _dive(run: Run, pursuit: Pursuit) -> _Wave:
    """A dive shows whether bounds can settle the boxes at all, long before breadth would."""
    count = min(_DIVE, run.batch)
    now, later = deepest(pursuit.boxes, count)
    return _Wave([now], Pace(count, min(count * _DIVE_ROUNDS, 4 * run.batch), dive=True), later)


def _perform(run: Run, pursuit: Pursuit, wave: _Wave, bounding: Bounding, units: Floats) -> None:
    """After each job the pursuit is whole again, so that it can be saved or ended there."""
    goals, jobs, members = pursuit.goals, [], []
    for boxes in wave.shares:
        own, owners = np.unique(boxes.owner, return_inverse=True)
        jobs.append(Job(bounding, goals[own], replace(boxes, owner=owners), units, wave.pace))
        members.append(own)
    parts = [*wave.shares, wave.waiting]
    for index, answer in enumerate(run.perform(jobs)):
        if answer is not None:
            (after, boxes), own = answer, members[index]
            run.boxes += int((after.spent - jobs[index].goals.spent).sum())
            goals.absorb(own, jobs[index].goals, after)
            parts[index] = replace(boxes, owner=own[boxes.owner])
        pursuit.boxes = Boxes.join(parts)
        if index == len(jobs) - 1:
            pursuit.boxes = goals.sift(pursuit.boxes)
        run.tick(int((np.bincount(pursuit.boxes.owner, minlength=len(goals)) == 0).sum()), len(goals))


def pursue(run: Run, pursuit: Pursuit, bounding: Bounding, units: Floats) -> None:
    """Go on until no box is open. If a limit is reached, the pursuit is left sound and can be resumed."""
    while len(pursuit.boxes):
        _perform(run, pursuit, _next_wave(run, pursuit), bounding, units)
        if (pursuit.goals.spent[pursuit.boxes.owner] > _SUSPICIOUS * run.batch).any():
            _perform(run, pursuit, _dive(run, pursuit), bounding, units)


def seek(run: Run, goals: Goals, bounding: Bounding, units: Floats) -> Goals:
    """Pursue goals that prove nothing, and are only after their points."""
    pursuit = Pursuit(goals, run.whole(len(goals)))
    pursue(run, pursuit, bounding, units)
    return pursuit.goals
