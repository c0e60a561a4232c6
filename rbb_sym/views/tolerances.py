"""What a result says of its tolerances, in plain words."""

from collections import Counter
from collections.abc import Iterable, Mapping

from rbb_sym.model.model import Model
from rbb_sym.model.tolerances import Allowance
from rbb_sym.results.figures import PLACE_DIGITS, UNDERFLOW, at_least, at_most, figure, measured
from rbb_sym.results.record import Cost, Explanation, Range, Record
from rbb_sym.views.families import Family, coordinates, families, families_of, parsed
from rbb_sym.views.limits import limits_at
from rbb_sym.views.terminal import few

MOST_LISTED = 6  # tolerances, or worst cases
MOST_BLAMED = 3
NOTABLE = 0.005  # a smaller share of the cost is shown as 0%


def _size(allowance: Allowance, unit: str | None) -> str:
    return f"{allowance} {unit}" if unit and not allowance.relative else str(allowance)


def listed(model: Model, everything: bool = False) -> str:
    units = model.units.variables | model.units.parameters
    sizes = {name: _size(allowance, units.get(name)) for name, allowance in model.tolerances.items()}
    alike = families(sizes, sizes, short=1)  # the elements of an array that have one size stand once
    totals = Counter(parsed(name).stem for name in (*model.variable_names, *model.parameters))
    return few([f"{_whole(each, totals)} {each.unit}" for each in alike], MOST_LISTED, everything)


def _whole(family: Family, totals: Mapping[str, int]) -> str:
    count = len(family.places)
    return f"{count:,} elements of {family.name}" if 0 < count < totals[family.name] else family.name


def place_words(model: Model, at: Mapping[str, float]) -> str:
    """The ranges come first, since they say most about a worst case."""
    ordered = {name: at[name] for name in model.ranges if name in at} | dict(at)
    return coordinates(ordered, model.units.variables | model.units.parameters, PLACE_DIGITS)


def hull(ranges: Iterable[Range]) -> Range:
    """What holds for each of them."""
    lows, highs = zip(*ranges, strict=True)
    return None if None in lows else min(lows), None if None in highs else max(highs)


def range_text(ends: Range | None, unit: str | None = None) -> str:
    """Rounded outward. Empty for what does not move."""
    lower, upper = ends or (None, None)
    if lower is None or upper is None:
        return "not bounded" if ends else ""
    if upper - lower <= 1e-12 * abs(lower) + UNDERFLOW:
        return ""
    return f"{at_least(lower)} to {measured(at_most(upper), unit)}"


def worst_places(model: Model, explanation: Explanation, everything: bool) -> list[str]:
    """Where the objectives are at their worst, and the active constraints or else the most used one."""
    limits = (
        limits_at(explanation, families_of(model, everything).constraints) if explanation.worst_cases else []
    )
    cases = {limit.name: limit.case for limit in limits if limit.case}
    names = [limit.name for limit in limits if limit.case and (everything or limit.active)]
    names = names or sorted(cases, key=lambda name: -(cases[name].share or 0))[:1]
    shown = names if everything else names[:MOST_BLAMED]
    places = [*explanation.worst_places.items(), *((name, cases[name].at) for name in shown)]
    sentences = [f"Worst case of {name}: {place_words(model, at)}." for name, at in places if at]
    if hidden := len(names) - len(shown):
        sentences.append(f"Worst cases of active constraints that are not shown: {hidden:,}.")
    return sentences


def cost_text(result: Record, index: int, everything: bool = False) -> list[str]:
    """Of one region, if there is an estimate."""
    if not result.costs or not result.model.has_objective:
        return []
    cost = result.costs[index]
    subject = "the best design" if result.regions[index].best else f"design {cost.design}"
    if not (changes := _changes(result, cost)):
        return [f"Cost of the tolerances (estimate): none for {subject}."]
    blamed = [f"{name} {share:.0%}" for name, share in cost.shares.items() if share > NOTABLE]
    sentence = f"Cost of the tolerances (estimate): without them, {subject} could have {', '.join(changes)}."
    if blamed and len(result.model.tolerances) > 1:
        sentence += f" Shares of that cost: {few(blamed, MOST_BLAMED, everything)}."
    return [sentence]


def _changes(result: Record, cost: Cost) -> list[str]:
    changes = []
    for name, value in result.designs[cost.design].f.items():
        if (nominal := cost.nominal[name]) != value:
            side = "less" if nominal < value else "more"
            share = f" ({figure(100 * abs(nominal / value - 1), 2)}% {side})" if nominal * value > 0 else ""
            changes.append(f"{name} {measured(nominal, result.model.units.objectives.get(name))}{share}")
    return changes
