"""Smoothing a tape for descent: `max(a, b)` becomes a new variable z with `a <= z` and `b <= z`.

That changes no optimum if every row rises with z. Which kinks qualify is judged from samples, since
a wrong guess costs only a poor polish.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.tape.subtapes import as_variables, of_nodes, reached
from rbb_sym.tape.tape import Domain, Tape

_SAMPLES = 24
_MOST_KINKS, _KINKS_EACH = 100, 2  # or so many for each variable, if that is more
_FAR = Fraction(10**30)


@dataclass(frozen=True)
class Smoothed:
    tape: Tape  # the new variables and constraints come last
    scales: Floats  # a typical size of each new variable
    kinks: NativeArithmetic | None  # its rows are the new variables' values

    def extend(self, points: Floats) -> Floats:
        if self.kinks is None:
            return points.copy()
        return np.hstack([points, np.nan_to_num(self.kinks.enclose(points, points)[0].upper)])


def _always_needed(tape: Tape) -> list[int]:
    """The kinks that lie in no branch."""
    nodes = tape.nodes
    needed = reached(tape.rows, lambda k: () if nodes[k].operation == "select" else nodes[k].arguments)
    return [k for k in needed if nodes[k].operation in ("max", "min", "abs")]


def _lift(tape: Tape, kinks: list[int]) -> Tape:
    draft, moved = as_variables(tape, kinks)
    domains, constraints = list(tape.domains), [moved[k] for k in tape.constraints]
    for k in kinks:
        operation, sides = tape.nodes[k].operation, [moved[argument] for argument in tape.nodes[k].arguments]
        if operation == "abs":
            sides.append(draft.emit("neg", sides[0]))
        for side in sides:
            small, large = (moved[k], side) if operation == "min" else (side, moved[k])
            constraints.append(draft.emit("sub", small, large))
        domains.append(Domain(Fraction(0) if operation == "abs" else -_FAR, _FAR))
    equalities = tape.equalities + (False,) * (2 * len(kinks))
    objectives = tuple(moved[k] for k in tape.objectives)
    return Tape(tuple(domains), tuple(draft.nodes), objectives, tuple(constraints), equalities)


def _rising(tape: Tape, kinks: list[int], lifted: Tape, points: Floats) -> Bools:
    """The kinks with which, at these points, each row rises or stays. For a minimum it must fall or stay."""
    n, arithmetic, fit = len(tape.domains), NativeArithmetic(lifted, 0.0), np.ones(len(kinks), bool)
    signs = np.array([-1 if tape.nodes[k].operation == "min" else 1 for k in kinks])
    balances = np.append(np.zeros(len(tape.objectives), bool), np.array(lifted.equalities, bool))
    for point in points:
        if (found := arithmetic.jacobian(point, point)) is None:
            return np.zeros(len(kinks), bool)
        own = (found.rows - len(tape.rows)) // 2 == found.columns - n  # a kink's own two constraints
        judged = (found.columns >= n) & ~own & np.isfinite(found.upper)
        places, slopes = found.columns[judged] - n, found.upper[judged]
        fit[places[(slopes * signs[places] < 0) | (balances[found.rows[judged]] & (slopes != 0))]] = False
    return fit


def smooth(tape: Tape, window: Floats) -> Smoothed:
    space, kinks = tape.space, _always_needed(tape)[: max(_MOST_KINKS, _KINKS_EACH * len(tape.domains))]
    shares = np.random.default_rng(0).random((_SAMPLES, len(space.lower)))
    points = space.snap(window[0] * (1 - shares) + window[1] * shares)
    while kinks:
        values = NativeArithmetic(of_nodes(tape, kinks), 0.0)
        enclosure, decorations = values.enclose(points, points)
        sizes = np.where(decorations <= DEFINED, np.nan_to_num(np.abs(enclosure.upper)), 0.0)
        typical = np.median(sizes, axis=0)
        smoothed = Smoothed(_lift(tape, kinks), np.where(typical > 0, typical, sizes.max(axis=0)), values)
        fit = _rising(tape, kinks, smoothed.tape, smoothed.extend(points))
        if fit.all():
            return replace(smoothed, scales=np.where(smoothed.scales > 0, smoothed.scales, 1.0))
        kinks = [k for k, keep in zip(kinks, fit, strict=True) if keep]
    return Smoothed(tape, np.zeros(0), None)
