"""How objectives and variables are lettered. The plots and the pages ask here alone."""

import math
from dataclasses import dataclass

from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure, past_nines, titled
from rbb_sym.tape.tape import Domain

# Allowed values that are spelt out, and that a gauge has room to mark.
MOST_SPELT = 4
MOST_STOPS = 12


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
