"""Finding polished designs all over a region. Nothing here is a proof."""

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.search.boxes import Bounding
from rbb_sym.search.designs import TIE, Designs, polish
from rbb_sym.search.goals import Goals
from rbb_sym.search.problem import Problem
from rbb_sym.search.pursuit import seek
from rbb_sym.search.run import Run
from rbb_sym.search.scores import Scores

# A gain of this share of a range, at no cost, is looked for globally, with so many boxes.
_FREE_GAIN = 4e-3
_FREE_GAIN_BUDGET = 3000


def shoot(problem: Problem, starts: Floats, origins: Floats, caps: Floats, units: Floats) -> Designs:
    """Follow the diagonals through `origins` to the front."""
    return polish(
        problem, problem.space.snap(starts), origins, np.where(units < np.inf, units, 0.0), caps, units
    )


def settle(problem: Problem, designs: Designs, units: Floats) -> Designs:
    """Each feasible design, polished to one that is no worse in any objective."""
    found = shoot(problem, designs.points, designs.values, np.array(np.inf), units)
    failed = np.flatnonzero(~(found.values <= designs.values + TIE / 2 * units).all(axis=1))
    found.put(failed, designs[failed])
    return found


def free_gains(run: Run, designs: Designs, bounding: Bounding, units: Floats) -> Designs:
    """Points that tie with a design in some objectives and beat it clearly in another."""
    moving = np.flatnonzero(units < np.inf)
    designs = designs[designs.feasible]
    if len(moving) < 2 or not len(designs):
        return designs[:0]
    starts = designs[np.repeat(np.arange(len(designs)), len(moving))]
    steps = np.tile(np.diag(np.where(units < np.inf, units, 0.0))[moving], (len(designs), 1))
    scores = Scores(starts.values, steps, np.zeros(len(steps)))
    goals = Goals.pose(
        scores, starts, caps=starts.values + TIE / 4 * units, tolerance=_FREE_GAIN, budget=_FREE_GAIN_BUDGET
    )
    return seek(run, goals, bounding, units).found


def farthest_first(places: Floats, taken: Ints, least: int, most: int, finest: float) -> Ints:
    """Add to `taken` the place farthest from all so far, up to `least` of them.

    It goes on to `most` while some place is much farther off than the taken ones are apart. Places
    within `finest` of a taken one are never added.
    """
    distances, order = np.full(len(places), np.inf), list(taken)
    columns, apart = np.ascontiguousarray(places.T), []
    for position in range(most):
        if position >= len(order):
            far = int(distances.argmax())
            if distances[far] <= finest**2 or (
                position >= least and distances[far] <= 4 * np.median(apart or [np.inf])
            ):
                break
            order.append(far)
        apart.append(distances[order[position]])
        np.minimum(distances, ((columns - places[order[position], :, None]) ** 2).sum(axis=0), out=distances)
    return np.array(order, dtype=np.int64)


def gap_lengths(places: Floats) -> Floats:
    """Between neighbours on a curve that is sorted by its first objective."""
    return np.linalg.norm(np.diff(places, axis=0), axis=1)


def even_spacing(lengths: Floats, count: int) -> float:
    """The spacing of `count` points along a curve, if no gap counts for more than one spacing."""
    spacing = lengths.sum() / max(count - 1, 1)
    for _ in range(12):
        spacing = np.minimum(lengths, spacing).sum() / max(count - 1, 1)
    return float(spacing)


def along_curve(places: Floats, count: int) -> Ints:
    """About `count` evenly spaced rows of a sorted curve."""
    lengths = gap_lengths(places)
    arc = np.append(0.0, np.cumsum(np.minimum(lengths, even_spacing(lengths, count))))
    return np.unique(np.searchsorted(arc[:-1] / 2 + arc[1:] / 2, np.linspace(0, arc[-1], count)))
