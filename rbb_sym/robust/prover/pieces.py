"""One formula over boxes of deviations, while the states follow their equalities.

With `h(d, s) = 0` for the equalities and any matrix `C`, the mean value theorem about the middles `c` and `t`
of a box `D x S` gives the operator of Krawczyk, the interval form of Newton's method:

    K = t + C h(c, t) + (C dh/dd) (D - c) + (I + C dh/ds) (S - t)

For each `d`, every solution in `S` lies in `K`. If `K` lies strictly inside `S`, there is exactly one.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.arithmetic import DEFINED, NOWHERE, Intervals
from rbb_sym.intervals.balls import Ball, inverse
from rbb_sym.intervals.centred import CentringArithmetic
from rbb_sym.intervals.outward import down, up
from rbb_sym.robust.variation import Variation
from rbb_sym.tape.draft import Draft
from rbb_sym.tape.signatures import MATRIX_OPERATIONS
from rbb_sym.tape.subtapes import pruned
from rbb_sym.tape.tape import Tape

_NEWTON_STEPS = 30
_NARROWINGS = 12  # the width falls quadratically, so half as many usually reach rounding
_WORTHWHILE = 0.7  # narrowing goes on while some side shrinks to this share
_SETTLED, _NEARLY_SETTLED = 1e-14, 1e-8  # steps of Newton's method, as shares of the states
_LEAST_DAMPING = 1e-3


class Linear(NamedTuple):
    """The factors of Krawczyk's operator on boxes, and the slopes of the formula itself."""

    preconditioner: Ball  # (k, s, s) C
    by_deviations: Ball  # (k, s, d) C dh/dd
    by_states: Ball  # (k, s, s) I + C dh/ds
    own: Intervals  # (k, columns)


def middle(lower: Floats, upper: Floats) -> Floats:
    return np.clip(lower / 2 + upper / 2, lower, upper)


def offsets(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds on `D - c`. An end may stand for a typed number, within an ulp; a point is its own middle."""
    centre, wide = middle(lower, upper), lower < upper
    return np.where(wide, down(down(lower) - centre), 0.0), np.where(wide, up(up(upper) - centre), 0.0)


def _column(lower: Floats, upper: Floats) -> Ball:
    return Ball.between(lower[..., None], upper[..., None])


class Piece:
    """Its boxes have only the `columns` of the variation that it uses. `s` and `d` index those."""

    def __init__(
        self, variation: Variation, node: int, sign: int, arithmetic: Callable[[Tape], CentringArithmetic]
    ) -> None:
        follows = variation.follows(node)
        rows = [node, *(variation.rows[row] for row in variation.balances * follows)]
        self.columns = np.array(sorted({0}.union(*map(variation.variables_of, rows))))  # a tape needs one
        self.s = np.flatnonzero(np.isin(self.columns, variation.states * follows))
        self.d = np.flatnonzero(self.columns >= variation.n)
        self.deviations = self.columns[self.d] - variation.n
        self.widths = np.ptp(variation.ends, axis=0)[self.deviations]
        self.anchors = variation.anchors[self.deviations]  # NaN for a tolerance
        tape = pruned(variation.domains, variation.nodes, rows, self.columns.tolist())
        if sign < 0:
            draft = Draft(tape.nodes)
            negated = draft.emit("neg", tape.objectives[0])
            tape = Tape(tape.domains, tuple(draft.nodes), (negated, *tape.objectives[1:]))
        self.tape, self.arithmetic = tape, arithmetic(tape)

    def rewritten(self, tape: Tape, arithmetic: CentringArithmetic) -> Self:
        """Another formula over the same columns."""
        other = copy(self)
        other.tape, other.arithmetic = tape, arithmetic
        return other

    def enclose(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Ints]:
        """The formula's bounds and decoration on each box."""
        rows, decorations = self.arithmetic.enclose(lower, upper)
        return rows.lower[:, 0], rows.upper[:, 0], decorations[:, 0]

    def sharpened(
        self, lower: Floats, upper: Floats, top: Floats, decorations: Ints
    ) -> tuple[Floats, Ints, Floats, Floats]:
        """The upper bounds and the decorations from `enclose`, or better ones; and the `slopes`."""
        if len(self.s) or self._has_matrices:
            return top, decorations, *self.slopes(lower, upper)
        bounds, own, slopes = self.arithmetic.centred(lower, upper, self.d)
        top = np.where(own == NOWHERE, top, np.minimum(top, bounds.upper))
        return top, np.minimum(own, decorations), slopes.lower, slopes.upper

    @cached_property
    def _has_matrices(self) -> bool:
        return any(node.operation in MATRIX_OPERATIONS for node in self.tape.nodes)

    def linear(self, lower: Floats, upper: Floats) -> Linear:
        slopes = self.arithmetic.slopes(lower, upper)
        by_states, by_deviations = (
            Ball.between(slopes.lower[:, 1:, part], slopes.upper[:, 1:, part]) for part in (self.s, self.d)
        )
        factor = Ball.at(-inverse(by_states.middle))
        own = Intervals(slopes.lower[:, 0], slopes.upper[:, 0])
        return Linear(factor, factor @ by_deviations, Ball.at(np.eye(len(self.s))) + factor @ by_states, own)

    def krawczyk(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Linear]:
        """`K` is the whole line unless the equalities are continuous on the box."""
        linear, moving = self.linear(lower, upper), np.concatenate([self.s, self.d])
        low, high = lower.copy(), upper.copy()
        low[:, moving] = high[:, moving] = middle(lower[:, moving], upper[:, moving])
        residuals = self.arithmetic.enclose(low, high)[0]
        image = (
            linear.preconditioner @ _column(residuals.lower[:, 1:], residuals.upper[:, 1:])
            + linear.by_deviations @ _column(*offsets(lower[:, self.d], upper[:, self.d]))
            + linear.by_states @ _column(*offsets(lower[:, self.s], upper[:, self.s]))
            + Ball.at(low[:, self.s, None])
        )
        least, most = image.ends()
        return least[..., 0], most[..., 0], linear

    def narrowed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Boxes that are known to hold the states, with those narrowed."""
        lower, upper, rows = lower.copy(), upper.copy(), np.arange(len(lower) * bool(len(self.s)))
        for _ in range(_NARROWINGS):
            if not len(rows):
                break
            sides = np.ix_(rows, self.s)
            (least, most, _), before = self.krawczyk(lower[rows], upper[rows]), upper[sides] - lower[sides]
            lower[sides], upper[sides] = np.maximum(lower[sides], least), np.minimum(upper[sides], most)
            rows = rows[(upper[sides] - lower[sides] < _WORTHWHILE * before).any(axis=1)]
        return lower, upper

    def slopes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """(k, d) bounds on the formula's slopes along the deviations, as the states follow."""
        if not len(self.s):
            slopes = self.arithmetic.slopes(lower, upper)
            return slopes.lower[:, 0, self.d], slopes.upper[:, 0, self.d]
        # The states' rates obey X = B + A X. If |A| w <= r w for weights w > 0 and r < 1, then each column of
        # X is at most w max(|B| / w) / (1 - r) in size.
        _, b, a, own = self.linear(lower, upper)
        weights = up(upper[:, self.s] - lower[:, self.s])[..., None] + np.spacing(
            np.abs(lower[:, self.s, None])
        )
        for _ in self.s[:3]:
            weights = weights + 2 * a.size @ weights
        ratio = up((a @ Ball(0 * weights, weights)).size / weights).max(axis=1, keepdims=True)
        sizes = up(up(b.size / weights).max(axis=1, keepdims=True) / down(1 - ratio))
        rates = b + a @ Ball(np.zeros(b.middle.shape), np.where(ratio < 1, up(weights * sizes), np.inf))
        by_states, direct = (
            Ball.between(own.lower[:, None, part], own.upper[:, None, part]) for part in (self.s, self.d)
        )
        least, most = (direct + by_states @ rates).ends()
        return least[:, 0], most[:, 0]

    def settled(self, points: Floats) -> tuple[Floats, Bools]:
        """With the states moved by Newton's method; and where that converged. Nothing is proved."""

        def residuals(at: Floats) -> Floats:
            rows, decorations = self.arithmetic.enclose(at, at)
            values = np.where((rows.lower <= 0) & (rows.upper >= 0), 0.0, rows.lower / 2 + rows.upper / 2)
            return np.where(decorations <= DEFINED, values, np.nan)[:, 1:, None]

        points, sizes = points.copy(), np.abs(points[:, self.s])
        lengths, damping = np.zeros(len(points)), np.ones(len(points))
        rows = np.arange(len(points) * bool(len(self.s)))
        for _ in range(_NEWTON_STEPS):
            if not len(rows):
                break
            trial = points[rows]
            factor = self.linear(trial, trial).preconditioner.middle
            step = (factor @ residuals(trial))[..., 0]
            scale = sizes[rows] + np.abs(trial[:, self.s]) + np.abs(step) + np.finfo(float).tiny
            trial[:, self.s] += damping[rows, None] * np.nan_to_num(step)
            lengths[rows] = np.abs(step / scale).max(axis=1)
            better = np.abs((factor @ residuals(trial))[..., 0] / scale).max(axis=1) < lengths[rows]
            points[rows[better]], damping[rows] = trial[better], np.where(better, 1.0, damping[rows] / 2)
            rows = rows[
                (lengths[rows] > np.where(better, _SETTLED, _NEARLY_SETTLED))
                & (damping[rows] > _LEAST_DAMPING)
            ]
        return points, lengths <= _NEARLY_SETTLED
