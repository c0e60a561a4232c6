"""How objectives, variables and constraints are lettered. The plots and the pages ask here alone."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from rbb_sym.faults import printable
from rbb_sym.model.forms.display import Row
from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure, measured, past_nines, percent, titled
from rbb_sym.results.record import Explanation
from rbb_sym.tape.tape import Domain

# Allowed values that are spelt out, and that a gauge has room to mark.
MOST_SPELT = 4
MOST_STOPS = 12
# Characters of a constraint's formula that fit beside its slack.
LIMIT_WIDTH = 36
LIMIT_DIGITS = 6
DEMANDS = {"<=": "at most", ">=": "at least", "==": "equal to", "<": "below", ">": "above"}


@dataclass(frozen=True)
class Quantity:
    """An objective, or with a domain a variable."""

    name: str
    title: str  # for an axis or a column
    domain: Domain | None = None
    labels: tuple[str, ...] = ()  # of a choice, whose value is the place of one
    unit: str = ""

    @property
    def discrete(self) -> bool:
        return self.domain is not None and bool(self.domain.values or self.domain.integer)

    def text(self, value: float, digits: int = 5) -> str:
        if self.labels:
            return self.labels[round(value)]
        return figure(value, digits if self.domain else past_nines(value, digits))

    def exact(self, value: float) -> str:
        """Text that reads back as the same value."""
        if self.labels:
            return self.text(value)
        return repr(value).removesuffix(".0") + f" [{self.unit}]" * bool(self.unit)

    def allowed(self) -> str:
        """What a variable may be."""
        assert self.domain
        values = self.domain.doubles
        if labels := self.labels[int(values[0]) : int(values[1]) + 1] if self.labels else ():
            if len(labels) <= MOST_SPELT:
                return f"one of {', '.join(labels)}"
            return f"one of {len(labels):,} choices"
        low, high = (self.text(end) if math.isfinite(end) else "" for end in (values[0], values[-1]))
        open_ended = f"at least {low}" if low else f"at most {high}" if high else "unbounded"
        span = f"{low} to {high}" if low and high else open_ended
        if not self.domain.values:
            return f"whole, {span}" if self.domain.integer else span
        if len(values) <= MOST_SPELT:
            return f"one of {', '.join(map(self.text, values))}"
        return f"one of {len(values):,} values, {span}"

    def stops(self) -> list[float]:
        """A discrete variable's values, if they are few."""
        assert self.domain
        if self.domain.values:
            return list(self.domain.doubles) if len(self.domain.values) <= MOST_STOPS else []
        few = self.domain.integer and self.domain.upper - self.domain.lower < MOST_STOPS
        return list(range(int(self.domain.lower), int(self.domain.upper) + 1)) if few else []

    def at_bound(self, side: str) -> str:
        """`side` is "lower" or "upper"."""
        return {"lower": "the least", "upper": "the greatest"}[side] if self.discrete else f"{side} bound"


@dataclass(frozen=True)
class Limit:
    """A constraint."""

    name: str
    formula: str  # empty if one side is a given number, so that `demand` says it all
    unit: str | None = None

    def demand(self, explanation: Explanation) -> str:
        """Such as "at most 13600 psi", with the limit that holds at this design."""
        if (usage := explanation.constraints.get(self.name)) is None:
            return ""
        limit = explanation.worst_cases.get(self.name, usage).limit
        return f"{DEMANDS[usage.relation]} {measured(limit, self.unit, LIMIT_DIGITS)}"

    def is_active(self, explanation: Explanation) -> bool:
        return self.name in explanation.active_constraints

    def standing(self, explanation: Explanation) -> str:
        """How near a design comes to the limit."""
        usage, slack = explanation.constraints.get(self.name), explanation.slacks[self.name]
        case = explanation.worst_cases.get(self.name)
        shown, slack = case or usage, case.slack if case else slack
        if self.is_active(explanation):
            return "at its limit" + " in the worst case" * bool(case)
        if usage is None or shown is None or slack is None:
            return "met"
        if case and case.share is not None:
            return f"at worst {measured(case.value, self.unit)} ({percent(case.share)} used)"
        used = "" if shown.share is None else f" ({percent(shown.share)} used)"
        value = "at worst " * bool(case) + measured(shown.value, self.unit)
        return f"{value}{used}, {measured(slack, self.unit, 3)} to spare"


def objectives(model: Model) -> list[Quantity]:
    senses = zip(model.objective_names, model.signs, strict=True)
    units = model.units.objectives
    return [
        Quantity(name, titled(name, units) + " (maximised)" * (sign < 0), unit=units.get(name, ""))
        for name, sign in senses
    ]


def variables(model: Model) -> list[Quantity]:
    domains = zip(model.variable_names, model.tape.domains, strict=True)
    units = model.units.variables
    return [
        Quantity(name, titled(name, units), domain, model.choices.get(name, ()), units.get(name, ""))
        for name, domain in domains
    ]


@lru_cache(maxsize=1)  # the live page asks for every answer, and a large model's formulas take seconds
def limits(model: Model) -> tuple[Limit, ...]:
    rows = (row for row in model.formulas() if row.kind == "constraint")
    return tuple(Limit(row.name, _formula(model, row), model.units.constraints.get(row.name)) for row in rows)


def _formula(model: Model, row: Row) -> str:
    def is_given(side: Any) -> bool:
        if side.is_Mul and len(side.args) == 2:  # a number with its unit
            return bool(side.args[0].is_Number) and str(side.args[1]).startswith("[")
        return bool(side.is_Number) or (side.is_Symbol and side.name in parameters)

    parameters = model.parameters
    if row.name in model.readings.sides and any(map(is_given, row.expression.args)):
        return ""
    text, half = printable(row.text), LIMIT_WIDTH // 2
    return (
        text
        if len(text) <= LIMIT_WIDTH
        else f"{text[:half].rpartition(' ')[0]} … {text[-half:].partition(' ')[2]}"
    )
