"""What an unfinished solve leaves open: each design's proved gap, and what seems to be in the way."""

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.objectives.designs import Designs
from rbb_sym.engines.objectives.dominance import nearest
from rbb_sym.engines.objectives.front import moving_objectives
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.engines.problem import Problem
from rbb_sym.engines.tree import Tree
from rbb_sym.intervals.jacobian import MOST_SLOPES
from rbb_sym.search.prove.certificate import Certificate
from rbb_sym.search.request import Obstacle

_ROOM = 1.001  # more than the rounding in an estimate of a gap
_NAMED = 3  # formulas, and twice as many variables
_NOTABLE = 0.2  # of the worst one's share
_COSTLY_SLOPES = (
    10.0  # rows times seconds for a box; the slopes of a larger model would delay the end of the solve
)


def design_gaps(regions: Regions, certificate: Certificate, designs: Designs) -> Floats:
    """For each design, a share of the ranges by which no feasible point beats it in them all; or inf."""
    moving, ranges = regions.moving, regions.ranges[regions.moving]
    corners = certificate.cleared[(certificate.cleared[:, ~moving] == np.inf).all(axis=1)][:, moving]
    by_corners = nearest(designs.values[:, moving], corners, lambda i, gap: -gap / ranges[i], np.maximum)[0]
    # Lowering every objective by a share of its range lowers a score by at least that share of this pace.
    paces = (ranges / regions.scores.steps[:, moving]).min(axis=1, keepdims=True)
    by_scores = ((regions.score(designs.values) - certificate.score_lower[:, None]) / paces).min(axis=0)
    gaps = np.maximum(_ROOM * np.fmin(by_corners, by_scores), regions.epsilon)
    # All that is an estimate. This is the proof.
    return np.where(certificate.clears(regions.lowered(designs.values, gaps[:, None]), regions), gaps, np.inf)


def obstacle(problem: Problem, tree: Tree | None) -> Obstacle | None:
    """In the open box with the lowest dual bound, the undecided rows whose slopes vary most, and by what."""
    rows = problem.objective_count + len(problem.equalities)
    is_costly = problem.box_cost * rows > _COSTLY_SLOPES or rows * len(problem.space.lower) > MOST_SLOPES
    if tree is None or not len(tree.boxes) or is_costly:
        return None
    box = tree.boxes[[tree.boxes.dual_bound.argmin()]]
    slopes, enclosure = problem.slopes(box.lower, box.upper), problem.enclose(box.lower, box.upper)
    widths = (box.upper - box.lower)[0]
    reaches = np.nan_to_num(np.maximum(-slopes.lower, slopes.upper)[0] * widths, posinf=1e100)
    blurs = np.nan_to_num((slopes.upper - slopes.lower)[0] * widths, posinf=1e100)
    blurs += (
        reaches * problem.space.discrete * _NOTABLE
    )  # a linear row is hard too, if its variables are whole
    undecided = np.append(moving_objectives(problem), enclosure.constraints.upper[0] > 0)
    shares = undecided[:, None] * blurs / (reaches.sum(axis=1, keepdims=True) + 1e-300)

    def worst(totals: Floats, count: int) -> tuple[int, ...]:
        order = np.argsort(-totals, kind="stable")[:count]
        return tuple(order[totals[order] > _NOTABLE * totals.max()].tolist())

    named = worst(shares.sum(axis=1), _NAMED)
    return Obstacle(named, worst(shares[list(named)].sum(axis=0), 2 * _NAMED)) if named else None
