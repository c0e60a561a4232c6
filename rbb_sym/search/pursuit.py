"""Pursuing goals in waves of jobs. The jobs are cut by size alone, so workers never change a result."""

from dataclasses import dataclass, replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.boxes import Bounding, Boxes
from rbb_sym.search.goals import Goals, Job, most_promising
from rbb_sym.search.run import Run

_SOME_JOBS, _MOST_JOBS = 4, 32
_ROUNDS_IN_A_JOB = 12
# Past this many numbers in the open boxes, the search goes depth first, in fewer jobs, and stays that small.
_CROWDED = 2_000_000
_JOBS_WHEN_CROWDED = 4


@dataclass
class Pursuit:
    goals: Goals
    boxes: Boxes  # those still open


def _cut(run: Run, pursuit: Pursuit) -> tuple[list[Boxes], Boxes]:
    """The boxes of the next wave's jobs, and those that wait."""
    boxes, share = pursuit.boxes, max(run.batch // 4, 1)
    if boxes.lower.size > _CROWDED:
        order, count = np.argsort(-boxes.depth, kind="stable"), _JOBS_WHEN_CROWDED * run.batch
        now, later, jobs = boxes[order[:count]], boxes[order[count:]], _JOBS_WHEN_CROWDED
    else:
        now, later = most_promising(pursuit.goals, boxes, _MOST_JOBS * share)
        jobs = max(len(now) // share, min(_SOME_JOBS, len(now) // 16) if _is_long(run, pursuit) else 1, 1)
    shares = np.array_split(np.argsort(now.owner, kind="stable"), min(jobs, len(now)))
    return [now[rows] for rows in shares], later


def _is_long(run: Run, pursuit: Pursuit) -> bool:
    """A pursuit starts as one small job, since most end there. Only then is it worth sharing out."""
    return bool(pursuit.goals.spent.sum() >= run.batch)


def _wave(run: Run, pursuit: Pursuit, bounding: Bounding, units: Floats) -> None:
    shares, later = _cut(run, pursuit)
    allowance = run.batch * (_ROUNDS_IN_A_JOB if _is_long(run, pursuit) else 1)
    goals, jobs, members = pursuit.goals, [], []
    for boxes in shares:
        own, owners = np.unique(boxes.owner, return_inverse=True)
        jobs.append(
            Job(
                bounding,
                goals[own],
                replace(boxes, owner=owners),
                units,
                run.batch,
                allowance,
            )
        )
        members.append(own)
    left = [later]
    for job, own, answer in zip(jobs, members, run.perform(jobs), strict=True):
        new, boxes = answer or (job.goals, job.boxes)
        left.append(replace(boxes, owner=own[boxes.owner]))
        run.boxes += int((new.spent - job.goals.spent).sum())
        goals.spent[own] += new.spent - job.goals.spent
        goals.stuck[own] += new.stuck - job.goals.stuck
        goals.polish_at[own] = np.maximum(goals.polish_at[own], new.polish_at)
        better = new.score <= goals.score[own]
        goals.keep(own[better], new.found[better], new.score[better])
        lower = new.floor < goals.floor[own]
        goals.floor[own[lower]], goals.sticking[own[lower]] = new.floor[lower], new.sticking[lower]
    pursuit.boxes = goals.sift(Boxes.join(left))


def pursue(run: Run, pursuit: Pursuit, bounding: Bounding, units: Floats) -> None:
    """Go on until no box is open. If a limit is reached, the pursuit is left sound and can be resumed."""
    while len(pursuit.boxes):
        _wave(run, pursuit, bounding, units)
        total = len(pursuit.goals)
        run.tick(total - len(np.unique(pursuit.boxes.owner)), total)


def seek(run: Run, goals: Goals, bounding: Bounding, units: Floats) -> Goals:
    """Pursue goals that prove nothing, and are only after their points."""
    pursuit = Pursuit(goals, run.whole(len(goals)))
    pursue(run, pursuit, bounding, units)
    return pursuit.goals
