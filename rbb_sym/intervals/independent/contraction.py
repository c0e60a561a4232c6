"""Shrink one box: narrow it along the tape, then with mean value forms of the rows and of a weighted sum."""

import math
from dataclasses import dataclass
from math import inf

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE, PARTIAL
from rbb_sym.intervals.independent.interval import Interval
from rbb_sym.intervals.independent.matrices import Gradient, combine
from rbb_sym.intervals.independent.passes import ForwardPass, Passes
from rbb_sym.intervals.independent.rules import whole
from rbb_sym.tape.tape import Domain

# What the linear programme pays for breaking a constraint, so that it always has a solution.
PENALTY = 1e3
# The radius of an open side, beside the size of its centre, wherever it only guides a choice.
OPEN_RADIUS = 1e3


@dataclass(frozen=True)
class Shrunk:
    box: list[Interval]
    lower_bounds: list[float]
    margin: float
    point: Floats
    smears: Floats  # how much each variable's width blurs the undecided rows


@dataclass(frozen=True)
class Form:
    """A function that is at most 0 where points qualify, and lies in `value + gradient * (x - centre)`."""

    value: Interval
    gradient: Gradient
    step: Interval  # the function is at most this, times the largest (f - limits) / steps

    def terms(self, offsets: list[Interval]) -> dict[int, Interval]:
        return {j: slope * offsets[j] for j, slope in self.gradient.items()}

    def least(self, offsets: list[Interval]) -> float:
        return sum(self.terms(offsets).values(), self.value).lower

    def narrow(self, offsets: list[Interval]) -> bool:
        """Narrow `x - centre` in place. False if nothing is left."""
        terms, interval = self.terms(offsets), type(self.value)
        least = sum(terms.values(), self.value).lower
        if not -inf < least <= 0:
            return least == -inf
        for j, term in terms.items():
            room = interval(upper=(interval.of(term.lower) - least).upper)
            offsets[j] = offsets[j].factors(room, self.gradient[j])
        return all(offsets)


def shrink(passes: Passes, box: list[Interval], allowed: list[Interval], steps: list[float]) -> Shrunk | None:
    """None if no point of the box gives each row an allowed value. A constraint's step is 0."""
    tape, interval = passes.tape, passes.interval
    narrowed = passes.backward(passes.forward(box), allowed)
    if narrowed is None or not all(box := list(map(_allowed_part, tape.domains, narrowed))):
        return None
    trace = passes.forward(box)
    values = [trace.values[row] & limits for row, limits in zip(tape.rows, allowed, strict=True)]
    if not all(values) or any(trace.decorations[row] == NOWHERE for row in tape.rows):
        return None

    centre = list(map(_centre, box))
    offsets = [x - c for x, c in zip(box, centre, strict=True)]
    radii = np.array([abs(offset).upper for offset in offsets])
    radii = np.where(radii < inf, radii, np.nan_to_num(OPEN_RADIUS * (1 + np.abs(centre))))
    at_centre, gradients = passes.forward(list(map(interval.of, centre))).values, passes.gradients(trace)
    lower_bounds = [value.lower for value in values[: len(tape.objectives)]]
    forms = []
    for i, (row, limits) in enumerate(zip(tape.rows, allowed, strict=True)):
        if trace.decorations[row] != CONTINUOUS:
            continue
        if i < len(lower_bounds):
            lower_bounds[i] = max(
                lower_bounds[i], Form(at_centre[row], gradients[i], interval()).least(offsets)
            )
        if trace.values[row].upper > limits.upper or (steps[i] > 0 and limits.upper < inf):
            forms.append(Form(at_centre[row] - limits.upper, gradients[i], interval.of(steps[i])))
        if trace.values[row].lower < limits.lower:
            forms.append(Form(limits.lower - at_centre[row], combine([(-1.0, gradients[i])]), interval.of(0)))

    smears = _smears(passes, trace, allowed, forms, radii)
    margins = [
        ((interval.of(bound) - limits.upper) / step).lower
        for bound, limits, step in zip(lower_bounds, allowed, steps, strict=False)
        if step > 0 and bound > -inf and limits.upper < inf
    ]
    weighted, move = _weigh(forms, radii)
    if not all(form.narrow(offsets) for form in forms + weighted):
        return None
    for form in weighted:
        if form.step.lower > 0:
            margins.append((interval(form.least(offsets)) / form.step).lower)
        smears += len(forms) * _shares(_blur(form.gradient, radii))
    box = [x & offset + c for x, offset, c in zip(box, offsets, centre, strict=True)]
    if not all(box) or not all(box := list(map(_allowed_part, tape.domains, box))):
        return None
    return Shrunk(box, lower_bounds, min(0.0, max(margins, default=-inf)), centre + move, smears)


def _centre(x: Interval) -> float:
    middle = x.lower / 2 + x.upper / 2
    return min(max(middle if math.isfinite(middle) else 0.0, x.lower), x.upper)


def _allowed_part(domain: Domain, x: Interval) -> Interval:
    if domain.values:
        inside = [value for value in domain.values if x.lower <= value <= x.upper]
        return x.of(inside[0]) | x.of(inside[-1]) if inside else type(x)(inf, -inf)
    return type(x)(whole(math.ceil, x.lower), whole(math.floor, x.upper)) if domain.integer else x


def _ends(gradient: Gradient, count: int) -> Floats:
    """(2, n) the slopes' lower and upper ends."""
    ends = np.zeros((2, count))
    for j, slope in gradient.items():
        ends[:, j] = slope.lower, slope.upper
    return ends


def _blur(gradient: Gradient, radii: Floats) -> Floats:
    return np.ptp(_ends(gradient, len(radii)), axis=0) * radii


def _shares(sizes: Floats) -> Floats:
    return sizes / sizes.sum() if 0 < sizes.sum() < inf else np.zeros_like(sizes)


def _smears(
    passes: Passes, trace: ForwardPass, allowed: list[Interval], forms: list[Form], radii: Floats
) -> Floats:
    """Each undecided row casts one vote. One without slopes goes by relative width."""
    widths = np.array([float(domain.upper - domain.lower) or 1.0 for domain in passes.tape.domains])
    by_width = _shares(np.where(widths < inf, radii / widths, radii / (1 + radii)))
    smears = by_width * 1e-3
    for form in forms:
        shares = _shares(np.abs(_ends(form.gradient, len(radii))).max(axis=0) * radii)
        smears += shares if shares.any() else by_width
    for row, limits in zip(passes.tape.rows, allowed, strict=True):
        holds = limits.lower <= trace.values[row].lower and trace.values[row].upper <= limits.upper
        if trace.decorations[row] >= PARTIAL or (trace.decorations[row] != CONTINUOUS and not holds):
            smears += by_width * (1 + len(forms))
    return smears


def _weigh(forms: list[Form], radii: Floats) -> tuple[list[Form], Floats]:
    """The forms summed with a linear programme's multipliers, and its best move from the centre.

    Any weights of at least 0 give a valid form, so nothing rests on the programme's accuracy.
    """
    from scipy.optimize import linprog

    count = len(radii)
    table = np.array(
        [[*_ends(f.gradient, count).mean(axis=0) * radii, f.value.lower, f.step.lower] for f in forms]
    ).reshape(-1, count + 2)
    sizes, steps = np.abs(table[:, :count]).sum(axis=1), table[:, -1]
    usable = np.isfinite(table).all(axis=1)
    stepped = usable & (steps > 0)
    sizes[stepped] = steps[stepped] * np.max(sizes[stepped] / steps[stepped], initial=0)
    table /= sizes[:, None]
    usable &= np.isfinite(table).all(axis=1)
    if not usable.any():
        return [], np.zeros(count)
    table, sizes, stepped = table[usable], sizes[usable], stepped[usable]
    solution = linprog(
        np.r_[np.zeros(count), 1, PENALTY],
        np.c_[table[:, :count], -1.0 * stepped, -1.0 * ~stepped],
        -table[:, count],
        bounds=[(-1, 1)] * count + [(None if stepped.any() else 0, None), (0, None)],
    )
    if not solution.success:
        return [], np.zeros(count)
    weights = (-solution.ineqlin.marginals / sizes).tolist()
    chosen = [(w, forms[i]) for w, i in zip(weights, np.flatnonzero(usable), strict=True) if 0 < w < inf]
    zero = forms[0].value.of(0)
    weighted = Form(
        sum((form.value * weight for weight, form in chosen), zero),
        combine((weight, form.gradient) for weight, form in chosen),
        sum((form.step * weight for weight, form in chosen), zero),
    )
    return [weighted], solution.x[:count] * radii
