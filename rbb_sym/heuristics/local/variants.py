"""The local solvers on other forms of a model: in logarithms, and with no discrete variables."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.heuristics.local.linear import MixedInteger, is_mostly_linear
from rbb_sym.heuristics.local.polisher import Polisher
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.tape.draft import Draft
from rbb_sym.tape.linear import exact_form
from rbb_sym.tape.subtapes import of_nodes
from rbb_sym.tape.tape import Domain, Tape, Tolerance

_FARTHEST = 1e30  # an open end, and the inverse of an end at 0
_LOGARITHMS_SCALE = 4.0


class Variant(Protocol):
    cost: float

    def polish(
        self,
        points: Floats,
        origins: Floats,
        steps: Floats,
        upper_limits: Floats,
        weights: Floats,
        stop: Callable[[], bool],
    ) -> tuple[Floats, Floats]:
        """As `Problem.polish`."""


def _signed_terms(tape: Tape, row: int) -> list[tuple[int | None, Fraction]]:
    """A row's terms and their weights. None stands for the number 1."""
    form, constant = exact_form(tape.nodes, row)
    return [(k, weight) for k, weight in [*form.items(), (None, constant)] if weight]


def _in_logarithms(tape: Tape, chosen: Bools, box: Floats, exact: list[bool]) -> tuple[Tape, bool]:
    """With `exp(y)` for each chosen variable, and `log(a / b)` for a row `a - b` whose terms keep their sign.

    Gives also whether the objective, if it is the only one, has become its logarithm.
    """
    n, draft = len(tape.domains), Draft(tape.nodes[: len(tape.domains)])
    places = [draft.emit("exp", j) if chosen[j] else j for j in range(n)]
    for node in tape.nodes[n:]:
        places.append(draft.copy(node, places))
    forms = [_signed_terms(tape, row) for row in tape.rows]
    atoms = sorted({k for form in forms for k, _ in form if k is not None} | {0})
    ranges = NativeArithmetic(of_nodes(tape, atoms), 0.0).enclose(box[:1], box[1:])[0]
    positive = {None, *np.array(atoms)[ranges.lower[0] >= -1 / _FARTHEST].tolist()}

    def side(form: list[tuple[int | None, Fraction]], sign: int) -> int | None:
        total = None
        for k, weight in form:
            if sign * weight > 0:
                term = draft.constant(sign * weight)
                term = term if k is None else draft.emit("mul", term, places[k])
                total = term if total is None else draft.emit("add", total, term)
        return total if total is None else draft.emit("log", total)

    rows, m = [places[row] for row in tape.rows], len(tape.objectives)
    for i, form in enumerate(forms):
        if (m == 1 if i < m else exact[i - m]) and all(k in positive for k, _ in form):
            plus, minus = side(form, 1), side(form, -1)
            if i < m and (plus is None) != (minus is None):
                rows[i] = plus if minus is None else draft.emit("neg", minus)  # type: ignore[assignment]
            elif i >= m and plus is not None and minus is not None:
                rows[i] = draft.emit("sub", plus, minus)
    domains = tuple(
        Domain(Fraction(math.log(box[0, j])), Fraction(math.log(box[1, j]))) if chosen[j] else domain
        for j, domain in enumerate(tape.domains)
    )
    logarithmic = Tape(domains, tuple(draft.nodes), tuple(rows[:m]), tuple(rows[m:]), tape.equalities)
    return logarithmic, rows[0] != places[tape.objectives[0]]


class _Logarithmic:
    """A model that is made of products of powers is nearly linear there, and often convex."""

    def __init__(self, tape: Tape, tolerance: Tolerance, window: Floats, chosen: Bools) -> None:
        self._space, self._chosen, bounds = tape.space, chosen, np.array([tape.space.lower, tape.space.upper])
        self._box = np.where(chosen, np.clip(bounds, 1 / _FARTHEST, _FARTHEST), bounds)
        exact = [allowed == 0 for allowed in tape.feasibility_tolerances(tolerance)]
        own, self._is_logarithm = _in_logarithms(tape, chosen, self._box, exact)
        self._polisher = Polisher(own, tolerance, np.where(chosen, [[0.0], [_LOGARITHMS_SCALE]], window))
        self.cost = self._polisher.cost

    def polish(
        self,
        points: Floats,
        origins: Floats,
        steps: Floats,
        upper_limits: Floats,
        weights: Floats,
        stop: Callable[[], bool],
    ) -> tuple[Floats, Floats]:
        if self._is_logarithm:  # it is least where the objective is
            origins, steps, upper_limits = 0 * weights, 1 + 0 * weights, np.full(weights.shape, np.inf)
        starts = np.where(self._chosen, np.log(np.clip(points, *self._box)), points)
        ends, multipliers = self._polisher.polish(starts, origins, steps, upper_limits, weights, stop)
        return self._space.snap(np.where(self._chosen, np.exp(ends), ends)), multipliers


def geometric(tape: Tape) -> Bools:
    """The continuous variables that are positive, and span decades or have no end."""
    space = tape.space
    spanning = (space.lower > 0) & (space.upper > 100 * space.lower) & (space.upper > 1 / _FARTHEST)
    return (
        ~space.discrete
        & (space.lower < _FARTHEST)
        & (spanning | (space.lower == 0) & (space.upper == np.inf))
    )


class Variants:
    """Each is built when it is first used."""

    def __init__(self, tape: Tape, tolerance: Tolerance, window: Floats) -> None:
        self._tape, self._tolerance, self._window = tape, tolerance, window

    @cached_property
    def logarithmic(self) -> Variant | None:
        """None unless some variable is `geometric`. Then all that are positive are taken in logarithms."""
        space, chosen = self._tape.space, geometric(self._tape)
        if not chosen.any():
            return None
        chosen |= ~space.discrete & (space.lower > 1 / _FARTHEST) & (space.upper < _FARTHEST)
        return _Logarithmic(self._tape, self._tolerance, self._window, chosen & (space.lower < space.upper))

    @cached_property
    def mixed_integer(self) -> MixedInteger | None:
        """None unless the model has integers, and is mostly linear."""
        suits = self._tape.space.integer.any() and is_mostly_linear(self._tape)
        return MixedInteger(self._tape, self._tolerance, self._window) if suits else None

    @cached_property
    def continuous(self) -> Variant:
        domains = tuple(Domain(domain.lower, domain.upper) for domain in self._tape.domains)
        return Polisher(replace(self._tape, domains=domains), self._tolerance, self._window)
