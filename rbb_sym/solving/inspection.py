"""What can be said of a model without solving it."""

import math
from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.compiler.problem import CompiledProblem
from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE
from rbb_sym.model.model import Model
from rbb_sym.search.theory import iteration_bound
from rbb_sym.solving.answer import answer, unstarted
from rbb_sym.solving.drivers import estimate_scale
from rbb_sym.solving.question import Question
from rbb_sym.solving.running import controlled
from rbb_sym.status import Status
from rbb_sym.tape.dependence import as_bits, members, variables_of_rows
from rbb_sym.tape.subtapes import as_variables, of_nodes
from rbb_sym.tape.tape import Domain, Tape
from rbb_sym.views.inspection import FormulaBounds, Inspection, Iterations

# Without a stopping rule, the bound on iterations is shown for a delta of this share of the diagonal.
EXAMPLE_DELTA = 0.01


def inspect_model(question: Question) -> Inspection:
    model, options, problem = question.model, question.options, question.problem()
    with controlled(options) as control:
        estimate = estimate_scale(problem, control)
    if estimate.status is Status.INTERRUPTED:
        raise KeyboardInterrupt

    # With every row as an objective, the constraints get their Lipschitz constants too.
    rows, n = CompiledProblem(_with_ranges_as_variables(model), options.arithmetic), len(model.variable_names)
    box, m = (rows.space.lower[None], rows.space.upper[None]), len(model.signs)

    def steepest(lower: Floats, upper: Floats) -> Floats:
        """Along the variables. The worst over a range is no steeper than the formula is anywhere in it."""
        slopes = rows.jacobian(lower[0], upper[0])
        return np.full(len(rows.tape.rows), np.inf) if slopes is None else slopes.lipschitz(n)

    enclosure, lipschitz = rows.enclose(*box), steepest(*box)
    ends = np.vstack([enclosure.objectives.lower, enclosure.objectives.upper])
    ends[:, :m] = question.signed(ends[:, :m])
    formulas = [
        FormulaBounds(
            None if decoration == NOWHERE else (min(pair), max(pair)),
            constant if math.isfinite(constant) else None,
        )
        for pair, constant, decoration in zip(
            ends.T.tolist(), lipschitz.tolist(), enclosure.decorations[0], strict=True
        )
    ]

    near = rows.space.around()
    smooth = np.isfinite(steepest(near[:1], near[1:])) & (enclosure.decorations[0] == CONTINUOUS)
    open_ended = {
        row: (names, bool(smooth[row]))
        for row, names in enumerate(_unbounded_in_rows(model))
        if formulas[row].lipschitz is None
    }

    widths, delta = (rows.space.upper - rows.space.lower)[:n], options.delta
    bounded = bool(np.isfinite(widths).all())
    if delta is None and options.hausdorff is None:
        delta = (bounded and float(f"{EXAMPLE_DELTA * math.hypot(*widths):.1g}")) or 1.0
    scale = {key: getattr(estimate, key) for key in ("status", "ideal", "nadir", "constant", "vanished")}
    whole_front = replace(question, references=(), weights=())
    outcome = replace(
        unstarted(whole_front),
        **scale,
        nearest=estimate.nearest,
        stall=estimate.stall,
        open_ends=estimate.open_ends,
    )
    return Inspection(
        objectives=dict(zip(model.objective_names, formulas[:m], strict=True)),
        constraints=dict(zip(model.constraint_names, formulas[m:], strict=True)),
        natural_ideal=tuple(ends[0, :m].tolist()),
        natural_nadir=tuple(ends[1, :m].tolist()),
        iterations=Iterations(
            delta,
            options.hausdorff,
            iteration_bound(widths, lipschitz[:m], delta, options.hausdorff) if bounded else None,
        ),
        implied={
            name: (low, high)
            for name, low, high, width in zip(
                model.variable_names, *problem.reach.tolist(), widths, strict=True
            )
            if width == math.inf
        },
        estimate=answer(whole_front, outcome),
        open_ended=open_ended,
    )


def _with_ranges_as_variables(model: Model) -> Tape:
    """Every row is an objective."""
    tape = model.tape
    if not model.ranges:
        return of_nodes(tape, tape.rows)
    draft, places = as_variables(tape, [tape.parameters[name] for name in model.ranges])
    domains = (*tape.domains, *(Domain(*band) for band in model.ranges.values()))
    return Tape(domains, tuple(draft.nodes), tuple(places[row] for row in tape.rows))


def _unbounded_in_rows(model: Model) -> list[tuple[str, ...]]:
    """For each row, the variables with an open end on which it depends."""
    tape, names = model.tape, model.variable_names
    unbounded = as_bits(j for j, domain in enumerate(tape.domains) if domain.upper - domain.lower == math.inf)
    return [tuple(names[j] for j in members(used & unbounded)) for used in variables_of_rows(tape)]
