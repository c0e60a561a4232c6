"""Holds a traced model against the function itself, at samples, on each branch and at the designs."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.faults import Fault, quoted, shorten
from rbb_sym.model.formula import CONDITIONS, RELATIONS, Fold, Formula, apply, number, subtract
from rbb_sym.model.model import Model
from rbb_sym.model.statement import Statement
from rbb_sym.readers.tracing.branches import located
from rbb_sym.readers.tracing.trace import Decision
from rbb_sym.tape.floats import point_function

SAMPLES, COMPARED, PER_PATH = 512, 24, 2  # the first sort points by path, in the formulas alone
MOST_SOUGHT, ROUNDS, ELITE = 32, 12, 8  # of paths that no sample takes, and of the search for each
# The two round differently. So a value agrees if it is close to one that the formula has close by.
NUDGE, NUDGES, CLOSE = 1e-11, 16, 1e-8
HALVINGS = 14  # of the way between a point that meets a constraint and one that does not

# The function's values by element at a point, or None if it returns that there is none.
Evaluate = Callable[[Floats, Mapping[str, Fraction]], dict[str, Any] | None]


class Agreement:
    def __init__(
        self,
        declared: Statement,
        formulas: Mapping[str, Formula],
        fails: Formula | None,
        paths: Sequence[Sequence[Decision]],
        evaluate: Evaluate,
    ) -> None:
        """`formulas` are by element, and `fails` is 1 where the function has no value."""
        self._evaluate = evaluate
        self._paths = [*paths, *_ways_out(formulas.values())]
        # An equality holds in floats only by luck.
        self._names = [name for name, formula in formulas.items() if formula.operation != "=="]
        self._conditions = list(dict.fromkeys(each.condition for path in self._paths for each in path))
        rows = [*map(formulas.get, self._names), fails or number(0), *self._conditions]
        margins = [_margin(condition) for condition in self._conditions]
        self._is_truth = [formulas[name].operation in CONDITIONS for name in self._names]
        statement = Statement(
            variables=declared.variables, parameters=declared.parameters, units={**declared.units}
        )
        for place, row in enumerate([*rows, *margins]):
            assert row is not None
            own = apply("if", row, number(1), number(0)) if row.operation in CONDITIONS else row
            statement.add_definition(f"#{place}", own)
        statement.add_objective("#", number(0), 1)
        statement.finish()
        self._model, self._count = Model._of(statement), len(statement.definitions)

    def check_samples(self) -> None:
        space, draw = self._model.tape.space, np.random.default_rng(0)
        (low, high), rows = space.around(), self._rows(self._model)
        points = space.snap(low + (high - low) * draw.random((SAMPLES, len(low))))
        values, chosen = rows(points), [space.snap(np.array([low, high])), points[:COMPARED]]
        chosen += self._on_paths(rows, points, values, draw)
        chosen += self._beside_limits(rows, points, values[:, : len(self._names)])
        self._check(self._model, np.unique(np.vstack(chosen), axis=0))

    def __call__(self, parameters: Mapping[str, Fraction], points: Floats) -> list[str]:
        """Notes on a result's designs."""
        if count := self._check(self._model.with_parameters(parameters), points):
            which = "A design lies" if count == 1 else f"{count} designs lie"
            return [f"{which} on a step of the function, which by rounding takes the other side there."]
        return []

    def _rows(self, model: Model) -> Callable[[Floats], Floats]:
        """A complex value has no row of its own, and is NaN here."""
        function, places = point_function(model.readings.tape), [int(name[1:]) for name in model.output_names]

        def rows(points: Floats) -> Floats:
            values = np.full((len(points), self._count), np.nan)
            values[:, places] = function(points)[:, : len(places)]
            return values

        return rows

    def _on_paths(
        self, rows: Callable[[Floats], Floats], points: Floats, values: Floats, draw: Any
    ) -> Iterator[Floats]:
        """A few on each path. One that none takes is sought by sampling around those that miss it least."""
        column = {condition: len(self._names) + 1 + k for k, condition in enumerate(self._conditions)}
        sought = 0
        for path in filter(None, self._paths):
            places = np.array([column[each.condition] for each in path])
            wanted, own, known = [each.holds for each in path], points, values
            for round_ in range(ROUNDS):
                wrong = known[:, places] != wanted
                if (takes := ~wrong.any(axis=1)).any():
                    yield own[takes][:PER_PATH]
                    break
                if (sought := sought + (not round_)) > MOST_SOUGHT:
                    break
                misses = np.nan_to_num(np.abs(known[:, places + len(column)]), nan=math.inf)
                elite = own[np.argsort(np.where(wrong, misses, 0).sum(axis=1))[:ELITE]]
                steps = elite.std(axis=0) * draw.standard_normal((SAMPLES // 4, own.shape[1]))
                own = self._model.tape.space.snap(elite.mean(axis=0) + steps)
                known = rows(own)

    def _beside_limits(
        self, rows: Callable[[Floats], Floats], points: Floats, values: Floats
    ) -> list[Floats]:
        """On each side of where a comparison turns. Elsewhere, a wrong one would mostly say the same."""
        turning = np.flatnonzero(self._is_truth & (values == 0).any(axis=0) & (values == 1).any(axis=0))
        if not len(turning):
            return []
        places = turning[:: math.ceil(len(turning) / MOST_SOUGHT)]
        holds, fails = (points[(values[:, places] == truth).argmax(axis=0)] for truth in (1, 0))
        snap, share = self._model.tape.space.snap, np.zeros((len(places), 1))
        for step in 0.5 ** np.arange(1, HALVINGS + 1):
            tried = rows(snap(holds + (share + step) * (fails - holds)))
            share[tried[np.arange(len(places)), places] == 1] += step
        shares = (np.clip(share + steps * 0.5**HALVINGS, 0, 1) for steps in (-1, 2))
        return [snap(holds + own * (fails - holds)) for own in shares]

    def _check(self, model: Model, points: Floats) -> int:
        """Gives the number of points at which the two lie on different sides of a step."""
        rows, draw, steps = self._rows(model), np.random.default_rng(0), 0
        for point, values in zip(points, rows(points), strict=True):
            found, error = self._called(point, model.parameters)
            if not self._differs(found, values[None]).any():
                continue
            nudges = NUDGE * draw.uniform(-1, 1, (NUDGES, len(point))) * np.where(point, point, 1)
            near = np.vstack([values, rows(point + np.vstack([nudges, -nudges]))])
            if (differs := self._differs(found, near)).any():
                raise self._fault(point, found, error, values, int(differs.argmax()))
            is_number = ~np.array(self._is_truth, bool)
            own = values[: len(is_number)]
            steps += found is None or not np.allclose(found[is_number], own[is_number], 1e-3, 1e-6, True)
        return steps

    def _called(self, point: Floats, parameters: Mapping[str, Fraction]) -> tuple[Any, Exception | None]:
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                found = self._evaluate(point, parameters)
            if found is None:
                return None, None
            values = np.array([found[name] for name in self._names], complex)
        except Exception as error:
            return None, error
        return np.where(values.imag == 0, values.real, np.nan), None

    def _differs(self, found: Floats | None, near: Floats) -> Bools:
        """For each value, against those of the formulas at some points."""
        values, fails = near[:, : len(self._names)], near[:, len(self._names)] != 0
        is_open = ~np.isfinite(values) | fails[:, None]
        if found is None:
            return np.array([not (is_open.any() or fails.any())])
        least, most = (
            np.where(is_open, np.inf, values).min(axis=0),
            np.where(is_open, -np.inf, values).max(axis=0),
        )
        with np.errstate(invalid="ignore"):
            room = np.where(self._is_truth, 0, most - least + CLOSE * np.abs(found))
            is_close = (least - room <= found) & (found <= most + room)
        # A comparison with NaN is false.
        has_none = ~np.isfinite(found) | (self._is_truth & (found == 0))
        return ~(is_close | (has_none & is_open.any(axis=0)))

    def _fault(self, point: Floats, found: Any, error: Exception | None, values: Floats, place: int) -> Fault:
        where = shorten(", ".join(f"{name} = {x}" for name, x in self._model.named(point).items()), 200)
        if found is None:
            what = f"raises {type(error).__name__}" if error else "returns no value"
            cause = f"at {where}, the function {what}, though its formulas have values there"
            advice = "Narrow the bounds, or put an if around the step that fails."
            return located(cause, advice, error) if error else Fault(cause, advice)
        own = "none" if values[len(self._names)] or np.isnan(values[place]) else f"{values[place]:.10g}"
        given = f"{found[place]:.10g}"
        if self._is_truth[place]:
            given, own = ({"0": "False", "1": "True"}.get(text, text) for text in (given, own))
        return Fault(
            f"at {where}, the function gives {given} for {quoted(self._names[place])}, "
            f"but the formula that was traced gives {own}",
            "Test for a bad case with an if, and not by catching an error or a NaN. Compute in doubles.",
        )


def _ways_out(formulas: Iterable[Formula]) -> list[list[Decision]]:
    """Of the domains of roots and logarithms, where the function may have a value of its own."""
    arguments: dict[Formula, None] = {}

    def note(formula: Formula, _: list[None]) -> None:
        is_root = formula.operation == "pow" and getattr(formula.arguments[1].value, "denominator", 0) != 1
        if is_root or formula.operation in ("sqrt", "log", "log2", "log10"):
            arguments[formula.arguments[0]] = None

    fold = Fold(note)
    for formula in formulas:
        fold(formula)
    return [[Decision(apply("<", each, number(0)), True)] for each in islice(arguments, MOST_SOUGHT)]


def _margin(condition: Formula) -> Formula:
    """Its size tells how far the condition is from turning."""
    is_numeric = condition.operation in RELATIONS and condition.arguments[1].operation != "text"
    return subtract(*condition.arguments) if is_numeric else number(1)
