"""A design's arrays, and its formulas along their ranges, as lines to draw. The lines claim nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.model.model import Model
from rbb_sym.results.figures import at_least, at_most, figure, measured, titled
from rbb_sym.results.record import Design, Explanation, Record
from rbb_sym.views.families import Family, families_of, parsed
from rbb_sym.views.limits import Limit, limits_at
from rbb_sym.views.scene import thinned
from rbb_sym.views.tolerances import hull, place_words, range_text

if TYPE_CHECKING:
    from rbb_sym.robust.curves import Samples

# Elements of an array whose curves share a plot.
MOST_LINES = 6
# A curve that rises to this multiple of its limit is drawn in logarithms, or the limit would lie on the foot.
TOWERING = 10
# Arrays of no more elements are drawn as bars.
MOST_BARS = 40


class Polyline(NamedTuple):
    x: Floats
    y: Floats  # NaN where undefined


@dataclass(frozen=True)
class Profile:
    """One small plot."""

    name: str
    unit: str | None
    along: str  # the title of its foot
    ends: tuple[str, str]  # the lettering of the foot
    lines: list[Polyline]
    caption: str
    limits: list[Polyline] = field(default_factory=list)
    marks: list[tuple[float, float]] = field(default_factory=list)  # the worst element, or the worst places
    sampled: bool = False  # a curve, and so an estimate
    proved: str = ""  # of a curve
    logarithmic: bool = False  # the foot
    is_limit: bool = False
    keys: list[str] = field(default_factory=list)  # for each line, if they are those of several elements

    @property
    def title(self) -> str:
        return titled(self.name, {self.name: self.unit} if self.unit else {})

    @property
    def words(self) -> str:
        """All that is said of it."""
        proved = f" Proved: {self.proved}." * bool(self.proved)
        estimate = " The curve is an estimate." * (self.sampled and bool(self.lines))
        return f"{self.caption}{proved}{estimate}".strip()

    @property
    def has_bars(self) -> bool:
        return not self.sampled and len(self.lines[0].x) <= MOST_BARS

    @property
    def heights(self) -> Floats:
        """All that is drawn, and is finite."""
        every = np.concatenate([line.y for line in (*self.lines, *self.limits)])
        return every[np.isfinite(every)]

    @property
    def towers(self) -> bool:
        if not (self.sampled and self.limits and len(heights := self.heights)):
            return False
        limits = np.concatenate([limit.y for limit in self.limits])
        return bool(heights.min() > 0 and (heights.max() > TOWERING * limits).all())


def has_profile(output: Family) -> bool:
    """A square matrix, such as a stiffness, says nothing as a line."""
    return bool(output.places) and output.shape != (output.shape[0],) * 2


def array_profiles(result: Record, design: Design) -> Iterator[Profile]:
    """Of the variables, the inequalities and the outputs that are arrays of numbers."""
    variables, outputs, constraints = families_of(result.model)
    explanation = result.explanations[design.index]
    for family in variables:
        if family.places and family.members[0] not in result.model.choices:
            yield _of_values(family, design.x)
    for limit in limits_at(explanation, [family for family in constraints if family.places]):
        if not limit.is_balance and all(name in explanation.constraints for name in limit.family.members):
            yield _of_limits(limit, explanation)
    yield from (_of_values(family, design.outputs) for family in outputs if has_profile(family))


def _foot(family: Family) -> tuple[str, tuple[str, str]]:
    return "element" + ", row by row" * (len(family.shape) > 1), (family.places[0], family.places[-1])


def extreme_elements(family: Family, values: Mapping[str, Any]) -> list[str]:
    """The least and the greatest; none if none is defined."""
    known = [name for name in family.members if values[name] is not None]
    return [pick(known, key=values.__getitem__) for pick in (min, max)] if known else []


def _of_values(family: Family, values: Mapping[str, Any]) -> Profile:
    y = np.array([values[name] for name in family.members], float)
    ends, caption = extreme_elements(family, values), f"{family.cell(values).capitalize()}."
    if ends and values[ends[0]] != values[ends[1]]:
        least, greatest = (f"{figure(values[name])} at {parsed(name).place}" for name in ends)
        caption = f"Least {least}, greatest {greatest}."
    if undefined := int(np.isnan(y).sum()):
        caption = f"{caption * bool(ends)} Undefined in {undefined:,} of {len(y):,}.".strip()
    return Profile(
        family.name, family.unit, *_foot(family), [Polyline(np.arange(len(y), dtype=float), y)], caption
    )


def _of_limits(worst: Limit, explanation: Explanation) -> Profile:
    family = worst.family
    places = {place: float(index) for index, place in enumerate(family.places)}
    sides: dict[str, list[tuple[float, float | None, float | None]]] = {}
    for name in family.members:
        reading = explanation.worst_cases.get(name) or explanation.constraints[name]
        _, place, side = parsed(name)
        sides.setdefault(side, []).append((places[place], reading.value, reading.limit))
    tables: list[Floats] = [np.array(rows, float).T for rows in sides.values()]
    value, told = worst.reading.value if worst.reading else None, worst.standing()
    return Profile(
        family.name,
        family.unit,
        *_foot(family),
        _distinct([Polyline(x, y) for x, y, _ in tables]),
        f"{told[0].upper()}{told[1:]}." if worst.active > 1 else f"{worst.name}: {told}.",
        [Polyline(x, limit) for x, _, limit in tables],
        [] if value is None else [(places[parsed(worst.name).place], value)],
        is_limit=True,
    )


def _distinct(lines: list[Polyline]) -> list[Polyline]:
    """The two sides of a constraint have one value, unless tolerances part them."""
    return list({line.y.tobytes(): line for line in lines}.values())


def samples_of(result: Record, design: int, kind: str, name: str, along: str | None = None) -> "Samples":
    """Through the formula's worst case, if it has one."""
    from rbb_sym.robust.curves import curve  # a nominal model needs no prover

    point = np.array(result.model.point(result.designs[design].x))
    return curve(
        result.model, point, kind, name, _worst_place(result.explanations[design], kind, name), along
    )


def _worst_place(explanation: Explanation, kind: str, name: str) -> dict[str, float]:
    if kind == "constraint" and name in explanation.worst_cases:
        return explanation.worst_cases[name].at
    return explanation.worst_places.get(name, {}) if kind == "objective" else {}


class CurveGroup(NamedTuple):
    """The formulas that share a plot."""

    kind: str
    along: str
    family: Family


def curve_groups(model: Model) -> list[CurveGroup]:
    """Each formula is drawn along its first range. An equality holds all along, and has no plot."""
    uses, units = model.range_uses, model.units
    equalities = {
        name for name, equal in zip(model.constraint_names, model.tape.equalities, strict=True) if equal
    }
    groups: dict[tuple[str, str, str | None, str], list[str]] = {}
    for kind, names, known in (
        ("objective", uses.objectives, units.objectives),
        ("constraint", uses.constraints, units.constraints),
        ("definition", uses.definitions | uses.states, units.outputs | units.variables),
    ):
        for name, ranges in names.items():
            if kind != "constraint" or name not in equalities:
                stem = name if kind == "objective" else parsed(name).stem
                groups.setdefault((kind, stem, known.get(name), ranges[0]), []).append(name)
    return [
        CurveGroup(kind, along, Family(stem, tuple(names), unit, ()))
        for (kind, stem, unit, along), names in groups.items()
    ]


class _Said(NamedTuple):
    """Of a plot along a range."""

    title: str
    names: list[str]  # the formulas that are drawn
    caption: str
    proved: str


def _of_constraint(result: Record, design: Design, family: Family) -> _Said:
    """Of an array, both sides of the element with least to spare."""
    (limit,) = limits_at(result.explanations[design.index], [family])
    place, case, caption = parsed(limit.name).place, limit.case, ""
    names = [name for name in family.members if parsed(name).place == place]
    proved = f"within its {'limits' if len(names) > 1 else 'limit'} all along"
    if case and case.slack is not None and not limit.active:
        proved = f"at least {measured(at_least(case.slack, 3), family.unit)} to spare"
    if case:
        value = "" if case.value is None else f" {measured(case.value, family.unit)}"
        value += ", at its limit," * bool(limit.active)
        caption = f"Worst{value} where {place_words(result.model, case.at)}."
    return _Said(family.name + place, names, caption, proved)


def _of_objective(result: Record, design: Design, family: Family) -> _Said:
    model, name = result.model, family.name
    words, bound = (
        ("at most", at_most) if model.signs[result.objectives.index(name)] > 0 else ("at least", at_least)
    )
    at = result.explanations[design.index].worst_places.get(name)
    caption = f"Worst where {place_words(model, at)}." if at else ""
    return _Said(name, [name], caption, f"{words} {measured(bound(design.f[name]), family.unit)}")


def _of_definition(result: Record, design: Design, family: Family) -> _Said:
    ranges, count = result.explanations[design.index].output_ranges, len(family.members)
    ends = hull(ranges.get(name, (None, None)) for name in family.members)
    proved = "" if None in ends else range_text(ends, family.unit) or measured(ends[0], family.unit)
    names = [family.members[i] for i in thinned(np.arange(count), MOST_LINES)]
    caption = f"{len(names)} of its {count:,} elements are drawn." * (len(names) < count)
    caption += " It is drawn without the tolerances, and proved with them." * bool(
        proved and result.model.tolerances
    )
    return _Said(family.name, names, caption.strip(), proved)


_SAYINGS = {"objective": _of_objective, "constraint": _of_constraint, "definition": _of_definition}


def _curve_profile(result: Record, design: Design, group: CurveGroup, drawn: bool) -> Profile:
    model, explanation, (kind, along, family) = result.model, result.explanations[design.index], group
    title, names, caption, proved = _SAYINGS[kind](result, design, family)
    lines, limits, marks, others = [], [], [], {}
    for name in names if drawn else ():
        curve, worst = samples_of(result, design.index, kind, name), _worst_place(explanation, kind, name)
        lines.append(Polyline(curve.x, curve.y))
        if kind == "constraint":
            limits.append(Polyline(curve.x, 0 * curve.x if curve.limit is None else curve.limit))
        if along in worst:
            marks.append((worst[along], float(np.interp(worst[along], curve.x, curve.y))))
        others = {} if worst else curve.at
    low, high = (figure(float(end)) for end in model.ranges[along])
    return Profile(
        title,
        family.unit,
        titled(along, model.units.parameters),
        (low, high),
        lines,
        f"{caption} Drawn where {place_words(model, others)}.".strip() if others else caption,
        limits,
        marks,
        sampled=True,
        proved=proved,
        logarithmic=model.ranges[along].spans_decades,
        is_limit=kind == "constraint",
        keys=[parsed(name).place for name in names if kind == "definition" and len(lines) > 1],
    )


def curve_profiles(result: Record, design: Design, drawn: bool = True) -> Iterator[Profile]:
    """Unless `drawn`, they have only their words."""
    return (_curve_profile(result, design, group, drawn) for group in curve_groups(result.model))


@np.errstate(all="ignore")
def across(profile: Profile, x: Floats) -> Floats:
    """Shares of the way along the foot. An element stands in the middle of its stretch."""
    if not profile.sampled:
        return (x + 0.5) / (profile.lines[0].x[-1] + 1)
    scale = np.log if profile.logarithmic else np.positive
    low, high = scale(profile.lines[0].x[[0, -1]])
    return (scale(x) - low) / (high - low)
