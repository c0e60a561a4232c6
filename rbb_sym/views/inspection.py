"""What `inspect` finds, as a record, as JSON and as a screen."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rbb_sym.model.arrays.shapes import runs
from rbb_sym.model.model import Model
from rbb_sym.results.codec import encode
from rbb_sym.results.figures import (
    UNDERFLOW,
    assignments,
    at_least,
    at_most,
    cleared,
    figure,
    figure_within,
    measured,
    titled,
    titles,
)
from rbb_sym.results.record import Record
from rbb_sym.status import Status
from rbb_sym.tape.tape import Domain
from rbb_sym.views.table import ending
from rbb_sym.views.terminal import Screen, few, indented, line, table
from rbb_sym.views.tolerances import listed

# More values than this make too long a line.
MOST_LISTED = 8


@dataclass(frozen=True)
class FormulaBounds:
    """What is proved of a formula over the variables' bounds, whatever the constraints."""

    range: tuple[float, float] | None  # None if it is defined nowhere
    lipschitz: float | None


@dataclass(frozen=True)
class Iterations:
    """How many rounds of breadth-first bisection are enough for these stopping rules."""

    delta: float | None
    hausdorff: float | None
    bound: int | None


@dataclass(frozen=True)
class Inspection:
    objectives: dict[str, FormulaBounds]
    constraints: dict[str, FormulaBounds]  # each as the excess over its limit
    natural_ideal: tuple[float, ...]
    natural_nadir: tuple[float, ...]
    iterations: Iterations
    # For the variables with an open end: bounds on the feasible designs.
    implied: dict[str, tuple[float, float]]
    estimate: Record  # it has the tightened scale, or the reason for having none, and no designs
    # For a formula with no Lipschitz constant: its variables that have an open end, and whether all else is
    # in order, so that it has a constant on a bounded part.
    open_ended: dict[int, tuple[tuple[str, ...], bool]]  # by row


def inspection_document(inspection: Inspection) -> dict[str, Any]:
    facts = dict(vars(inspection))
    estimate = facts.pop("estimate")
    del facts["open_ended"]
    return encode(
        facts | {key: getattr(estimate, key) for key in ("ideal", "nadir", "notes", "nearest", "stall")}
    )


def _domain(domain: Domain, labels: Sequence[str]) -> str:
    if labels := labels and labels[int(domain.lower) : int(domain.upper) + 1]:
        if len(labels) <= MOST_LISTED:
            return "one of " + ", ".join(labels)
        return f"{len(labels):,} choices, {labels[0]} to {labels[-1]}"
    if 0 < len(domain.values) <= MOST_LISTED:
        return "one of " + ", ".join(figure(float(value), 7) for value in domain.values)
    ends = f"{figure(float(domain.lower), 7)} to {figure(float(domain.upper), 7)}"
    if domain.values:
        return f"{len(domain.values)} listed values, {ends}"
    return f"whole numbers, {ends}" if domain.integer else ends


def _implied(ends: tuple[float, float] | None) -> str:
    if ends is None:
        return ""
    low, high = (
        bound(cleared(end)) if math.isfinite(end) else str(end)
        for bound, end in zip((at_least, at_most), ends, strict=True)
    )
    return f"{low} to {high}"


def _cells(formula: FormulaBounds) -> list[str]:
    if formula.range is None:
        return ["undefined"] * 2 + ["none"]
    lipschitz = "none" if formula.lipschitz is None else at_most(formula.lipschitz)
    return [at_least(cleared(formula.range[0])), at_most(cleared(formula.range[1])), lipschitz]


def _titled(title: str, element: str, units: Mapping[str, str]) -> str:
    return titled(title, {title: units[element]} if element in units else {})


def _parameters(model: Model) -> str:
    """An array has its least and its greatest value."""
    values, units, arrays = model.parameters, model.units.parameters, model.arrays.parameters
    elements = {name for array in arrays.values() for name in array.names}
    parts = [assignments({name: float(v) for name, v in values.items() if name not in elements}, units)]
    for title, names in runs(filter(elements.__contains__, values), arrays).items():
        least, most = (float(end(values[name] for name in names)) for end in (min, max))
        parts.append(
            f"{title} = {f'{figure(least)} to ' * (least < most)}{measured(most, units.get(names[0]))}"
        )
    return ", ".join(filter(None, parts))


def _joined(formulas: Sequence[FormulaBounds]) -> FormulaBounds:
    """What holds for each of them."""
    ranges, constants = [each.range for each in formulas if each.range], [each.lipschitz for each in formulas]
    hull = (min(low for low, _ in ranges), max(high for _, high in ranges)) if ranges else None
    return FormulaBounds(hull, None if None in constants else max(filter(None, constants), default=0.0))


def inspection_screen(inspection: Inspection) -> Screen:
    model = inspection.estimate.model
    screen: Screen = [line(model.name or "Model", "bold"), *([line(model.source)] if model.source else [])]
    domains, states = dict(zip(model.variable_names, model.tape.domains, strict=True)), {*model.state_names}

    def values(name: str) -> list[str]:
        own = _domain(domains[name], model.choices.get(name, ())) + ", a state" * (name in states)
        return [own, *[_implied(inspection.implied.get(name))] * bool(inspection.implied)]

    rows = [
        [_titled(title, name, model.units.variables), *values(name)]
        for title, (name, *_) in runs(domains, model.arrays.variables, values).items()
    ]
    header = ["variable", "values", *["implied by the constraints"] * bool(inspection.implied)]
    screen.append(table(header, rows, words=(0, 1, 2)))
    if parameters := _parameters(model):
        screen += [*indented([f"Parameters: {parameters}"]), line()]
    if arrays := [*model.arrays.outputs.items(), *model.arrays.constraints.items()]:
        rows = [[name, " × ".join(map(str, array.shape)), array.formula] for name, array in arrays]
        screen.append(table(["array", "shape", "formula"], rows, words=(0, 1, 2)))
    if model.ranges:
        rows = [
            [titled(name, model.units.parameters), _domain(Domain(*band), ())]
            for name, band in model.ranges.items()
        ]
        screen.append(table(["range", "values"], rows, words=(0, 1)))
    if model.tolerances:
        remark = (
            "The bounds below are at the nominal values, and the scale is that of the designs that survive."
        )
        screen += [*indented([f"Tolerances: {listed(model)}. {remark}"]), line()]
    return screen + _bounds(inspection) + _hopes(inspection)


def _bounds(inspection: Inspection) -> Screen:
    model, iterations = inspection.estimate.model, inspection.iterations
    roles = ["minimise" if sign > 0 else "maximise" for sign in model.signs]
    formulas = [*inspection.objectives.items(), *inspection.constraints.items()]
    rows = [
        [titled(name, model.units.objectives), role, *_cells(formula)]
        for (name, formula), role in zip(inspection.objectives.items(), roles, strict=True)
    ]
    bounds, units = inspection.constraints, model.units.constraints
    is_equality = dict(zip(bounds, model.tape.equalities, strict=True))
    alike = runs(
        bounds, model.arrays.constraints, lambda n: (is_equality[n], units.get(n), not bounds[n].range)
    )
    for title, names in alike.items():
        role = "excess = 0" if is_equality[names[0]] else "excess <= 0"
        rows.append(
            [_titled(title, names[0], units), role, *_cells(_joined([bounds[name] for name in names]))]
        )
    rules = assignments(
        {name: rule for name in ("delta", "hausdorff") if (rule := getattr(iterations, name))}
    )
    lacking = "an objective has no Lipschitz constant"
    if any(domain.upper - domain.lower == math.inf for domain in model.tape.domains):
        lacking = "a variable has no bound"
    remarks = [
        f"There is no bound on the iterations for {rules}, as {lacking}."
        if iterations.bound is None
        else f"Breadth-first bisection reaches {rules} within {iterations.bound:,} iterations."
    ]
    causes: dict[str, list[str]] = {}
    for row, (name, formula) in enumerate(formulas):
        if formula.lipschitz is None:
            causes.setdefault(_roughness(*inspection.open_ended[row]), []).append(name)
    for cause, rough in causes.items():
        remarks.append(
            f"No Lipschitz constant for {', '.join(runs(rough, model.arrays.constraints))}: {cause}."
        )
    ranges = [formula.range for _, formula in formulas]
    if any(cleared(end) != end for ends in ranges for end in ends or ()):
        remarks.append(f"A bound of 0 holds to within {UNDERFLOW:g}.")
    return [
        line("Proved over the variables' bounds", "bold"),
        table(["formula", "", "at least", "at most", "Lipschitz constant"], rows, words=(0, 1)),
        *indented(remarks),
        line(),
    ]


def _roughness(unbounded: Sequence[str], otherwise_smooth: bool) -> str:
    rough = "a jump, a pole or an infinite slope"
    if not unbounded:
        return f"there may be {rough}"
    lacking = f"{few(unbounded, MOST_LISTED)} {'lack' if len(unbounded) > 1 else 'lacks'} a bound"
    return lacking if otherwise_smooth else f"{lacking}, and there may also be {rough}"


def _hopes(inspection: Inspection) -> Screen:
    estimate = inspection.estimate
    columns = {"ideal": estimate.ideal, "nadir": estimate.nadir}
    columns |= {"natural ideal": inspection.natural_ideal, "natural nadir": inspection.natural_nadir}
    rows = []
    for index, name in enumerate(titles(estimate.objectives, estimate.model.units.objectives)):
        extent = (
            abs(estimate.nadir[index] - estimate.ideal[index]) if estimate.ideal and estimate.nadir else 0
        )
        rows.append(
            [name, *(figure_within(ends[index], extent) if ends else "-" for ends in columns.values())]
        )
    screen: Screen = [line("Estimated scale", "bold"), table(["objective", *columns], rows)]
    if estimate.ideal and estimate.nadir:
        middle = ",".join(
            figure(a / 2 + b / 2, 3) for a, b in zip(estimate.ideal, estimate.nadir, strict=True)
        )
        hint = f"A reasonable hope lies between the ideal and the nadir, such as --ref {middle}"
        screen += indented([hint] * (len(estimate.objectives) > 1))
    unbounded = [name for name, (low, high) in inspection.implied.items() if high - low == math.inf]
    if unbounded and estimate.ideal and not estimate.stall and any(map(math.isinf, inspection.natural_ideal)):
        names = few(unbounded, MOST_LISTED)
        screen += indented([f"No bound could be derived for {names}, so the true ideal may lie far beyond."])
    if estimate.status in (Status.CERTIFIED, Status.INFEASIBLE) or estimate.stall:
        return screen + ending(estimate)
    return [*screen, line("The estimate was cut short. Give it longer with --time-limit.", "yellow")]
