"""The prover's findings in the model's own names. The verifier reads them too, in its own arithmetic."""

from collections.abc import Sequence

from rbb_sym.arrays import Floats
from rbb_sym.model.model import Model
from rbb_sym.results.figures import measured, place_text
from rbb_sym.robust.prover.peaks import Peaks
from rbb_sym.robust.prover.prover import Trial
from rbb_sym.robust.variation import Check, CheckKind, Declared, Variation


def variation_of(model: Model, feasibility_tolerances: Sequence[float]) -> Variation:
    return Variation(model.tape, Declared.of(model), feasibility_tolerances, model.readings.tape)


def ranged(
    model: Model, variation: Variation
) -> tuple[dict[str, tuple[int, int]], dict[str, tuple[int, int]]]:
    """The node and the sign of each objective; and of each definition and each state that moves."""
    objectives = zip(model.objective_names, zip(variation.rows, model.signs, strict=False), strict=True)
    outputs = {name: (variation.readings[row], 1) for name, row in model.readings.definitions.items()}
    return dict(objectives), outputs | {model.variable_names[j]: (j, 1) for j in variation.states}


def values_at(model: Model, point: Floats, realisation: Floats, used: Sequence[int]) -> dict[str, float]:
    """Of the variables, parameters and ranges with these positions among the deviations."""
    origins, deviations = model.origins(point), list(model.deviations.items())
    moved = ((*deviations[j], float(realisation[j])) for j in used)
    # Rounding to 15 digits shows 3.2 - 0.03 as 3.17.
    return {name: float(f"{each.moved(origins[name], d):.15g}") for name, each, d in moved}


def faults(model: Model, trial: Trial, design: int) -> dict[str, str]:
    """Each formula or state that is proved to fail within the tolerances, with how and where."""
    variation, found = trial.variation, dict[str, str]()
    pairs = zip(variation.checks, trial.peaks, strict=True)
    for check, peaks in sorted(pairs, key=lambda pair: pair[0].kind is CheckKind.GUARD):
        if peaks.broken[design]:
            name, fault = _fault(model, check, peaks[design])
            used = variation.deviations_of([check.node])
            at = values_at(model, trial.points[design], peaks.realisation[design], used)
            found.setdefault(name, f"{fault} {place_text(model, at)}")
    return found


def _fault(model: Model, check: Check, peak: Peaks) -> tuple[str, str]:
    name = (*model.objective_names, *model.constraint_names)[check.owner]
    if check.kind is CheckKind.BALANCE:
        return name, "has no solution within the bounds of the states at"
    if check.kind is CheckKind.GUARD:
        return name, "is undefined on the way from the nominal values to"
    if peak.undefined:
        return name, "is undefined at"
    if check.state is not None:
        name = model.variable_names[check.state]
        unit = model.units.variables.get(name)
        return name, f"leaves its bounds by {measured(float(peak.lower), unit, 3)} at"
    if not peak.lower > check.upper_limit:
        return name, "is broken by less than a double can show at"
    return name, f"is broken by {measured(float(peak.lower), model.units.constraints.get(name), 3)} at"
