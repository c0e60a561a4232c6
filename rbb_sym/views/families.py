"""An array's elements, taken together wherever a screen would list them one by one.

Elements are known by their names, `area[3]` or `strength[3] (lower)`, so that Pyomo's indexed names, and
records that hold no model, are gathered as well.
"""

import math
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from rbb_sym.model.model import Model
from rbb_sym.results.figures import MOST_COORDINATES, figure, measured, titled
from rbb_sym.views.terminal import few

# An array of no more elements than this is as quickly read in full.
SHORT = 4
_NAME = re.compile(r"(.+?)(\[\d+(?:, ?\d+)*\])?( \((?:lower|upper)\))?", re.DOTALL)


class ElementName(NamedTuple):
    stem: str
    place: str  # "[2,0]", or empty
    side: str  # " (lower)", " (upper)", or empty


@lru_cache(maxsize=1 << 17)  # a page takes each name apart for each design
def parsed(name: str) -> ElementName:
    match = _NAME.fullmatch(name)
    return ElementName(*match.groups("")) if match else ElementName(name, "", "")


class Family(NamedTuple):
    """An array's elements that have one unit; or any other name, by itself."""

    name: str
    members: tuple[str, ...]
    unit: str | None
    places: tuple[str, ...]  # of the elements, of which a constraint's may have two sides; none if no array

    @property
    def title(self) -> str:
        return titled(self.name, {self.name: self.unit} if self.unit else {})

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a vector, unless the elements fill another."""
        lengths = tuple(int(index) + 1 for index in re.findall(r"\d+", self.places[-1]))
        return lengths if math.prod(lengths) == len(self.places) else (len(self.places),)

    def cell(self, values: Mapping[str, Any], digits: int = 5) -> str:
        """A lone value, or the least and the greatest of an array's."""
        if not self.places:
            return figure(values[self.name], digits)
        return span([values[name] for name in self.members], digits)

    @property
    def size(self) -> str:
        return "x".join(map(str, self.shape))


def families(names: Iterable[str], units: Mapping[str, str] = {}, short: int = SHORT) -> list[Family]:
    """In the order of their first members. The elements of a `short` array stay apart."""
    groups: dict[tuple[str, str | None, bool], list[str]] = {}
    for name in names:
        stem, place, _ = parsed(name)
        groups.setdefault((stem if place else name, units.get(name), bool(place)), []).append(name)
    found = []
    for (stem, unit, _), members in groups.items():
        if len(members) > short and parsed(members[0]).place:
            places = tuple(dict.fromkeys(parsed(name).place for name in members))
            found.append(Family(stem, tuple(members), unit, places))
        else:
            found += [Family(name, (name,), unit, ()) for name in members]
    return found


class Families(NamedTuple):
    variables: list[Family]
    outputs: list[Family]
    constraints: list[Family]


@lru_cache(maxsize=2)
def families_of(model: Model, apart: bool = False) -> Families:
    """With `apart`, each element is a family of its own."""
    units, short = model.units, sys.maxsize if apart else SHORT
    return Families(
        families(model.variable_names, units.variables, short),
        families(model.output_names, units.outputs, short),
        families(model.constraint_names, units.constraints, short),
    )


def side_by_side(names: Collection[str], units: Mapping[str, str]) -> list[Family]:
    """For the columns of a table. An array has one column, unless all the names fit as they are."""
    return families(names, units, SHORT if len(names) > MOST_COORDINATES else MOST_COORDINATES)


def span(values: Iterable[Any], digits: int = 5) -> str:
    """Of numbers, or of the names of choices."""
    known = set(values) - {None}
    if len(known) < 2:
        return f"all {figure(known.pop(), digits)}" if known else figure(None)
    if any(isinstance(value, str) for value in known):
        return f"{len(known):,} different"
    return f"{figure(min(known), digits)} to {figure(max(known), digits)}"


def spelt(family: Family, texts: Sequence[str]) -> str:
    """Every element, as a model file would list them."""
    for length in reversed(family.shape):
        texts = [f"[{', '.join(texts[i : i + length])}]" for i in range(0, len(texts), length)]
    return texts[0]


def coordinates(values: Mapping[str, Any], units: Mapping[str, str], digits: int = 5) -> str:
    """Values for a sentence. Where they are many, an array stands once."""
    parts = [
        f"{each.name} = {measured(values[each.name], each.unit, digits)}"
        if not each.places
        else f"{each.name} = {measured(each.cell(values, digits), each.unit)} ({len(each.places):,} values)"
        for each in side_by_side(values, units)
    ]
    return ", ".join(parts[:MOST_COORDINATES] + ["..."] * (len(parts) > MOST_COORDINATES))


def gathered(names: Iterable[str], among: Sequence[Family] = ()) -> list[str]:
    """The names, with a count in place of many elements of one array. `among` tells of how many."""
    totals = Counter[str]()
    for each in among:
        totals[each.name] += len(each.places)

    def count(family: Family) -> str:
        some, total = len(family.places), totals[family.name]
        return (
            f"all {some:,}" if some == total else f"{some:,} of {total:,}" if total else f"{some:,} elements"
        )

    return [f"{each.name} ({count(each)})" if each.places else each.name for each in families(names)]


def at_bounds(sides: Mapping[str, str]) -> dict[str, str]:
    """For each variable its side, and for many elements of an array how many are at each."""
    found = {}
    for each in families(sides):
        counts = sorted(Counter(sides[name] for name in each.members).items())
        found[each.name] = ", ".join(f"{count:,} " * bool(each.places) + side for side, count in counts)
    return found


def faults_text(faults: Mapping[str, str], excess: Mapping[str, float | None] = {}) -> list[str]:
    """A phrase for each name and its fault. Of an array, only for the element with the greatest `excess`."""

    def severity(name: str) -> float:
        return math.inf if (amount := excess.get(name, 0.0)) is None else amount

    phrases = []
    for each in families(faults, short=1):
        name, more = max(each.members, key=severity), len(each.members) - 1
        phrases.append(f"{name} {faults[name]}" + f" (and {more:,} more of {each.name})" * bool(more))
    return phrases


def briefly(names: Iterable[str]) -> str:
    return few(gathered(names), MOST_COORDINATES)
