"""What only rounding makes infeasible. This is advice: no claim rests on it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.compiler.points import point_function
from rbb_sym.intervals.exact.points import Numbers
from rbb_sym.intervals.tape import Domain, Space, Tape
from rbb_sym.model.model import Model
from rbb_sym.results.figures import measured
from rbb_sym.solving.terms import Sum, Sums, is_short
from rbb_sym.views.wording import assignments, rounding_remedy

ROUNDING = 2.0**-48  # a few dozen roundings, as a share of the terms' size

# The effort is counted, not timed, so that a model always gets the same note.
MOST_STEPS = 10_000  # nodes visited in reading the constraints; as much work again goes to the rest
SETTING_STEPS, VALUES_PER_STEP = 30, 100  # what trying the settings of one sum counts for
MOST_SETTINGS, SAMPLED = 4096, 256  # of the discrete variables in one sum; beyond the first, a sample
MOST_COMBINATIONS = 8  # of the limits on one constraint's terms
MOST_CONFIRMED = 32  # settings of one sum that are tried in exact arithmetic
MOST_VALUES = 64  # of a variable, that are looked at for floats
MOST_MISSES = 3

Direction = tuple[tuple[int, Fraction], ...]  # a sum's continuous terms, scaled so that the first is 1 or -1


class _Limit(NamedTuple):
    """It holds where `excess <= 0`."""

    name: str
    excess: Sum
    direction: Direction
    scale: Fraction  # its continuous terms are so many times the direction


class _Miss(NamedTuple):
    names: list[str]
    setting: dict[int, float]  # by variable
    amount: float  # in the units of the first name


@lru_cache(maxsize=1)  # the live page asks for every answer
def near_miss_notes(model: Model, leeways: tuple[float, ...]) -> tuple[str, ...]:
    """If floats shut out values of discrete variables, the best design may be among those."""
    tape = model.tape
    if all(tape.equalities) or not any(map(_is_discrete, tape.domains)) or not _has_floats(tape):
        return ()
    if not (misses := list(islice(_misses(model, leeways), MOST_MISSES))):
        return ()
    cases = " ".join(_sentence(model, miss) for miss in misses)
    return (
        f"{cases} That is the size of rounding, as when SymPy adds Python floats, and it may shut better "
        f"designs out. {rounding_remedy(max(miss.amount for miss in misses) + max(_own(tape, leeways)))}",
    )


def _own(tape: Tape, leeways: Sequence[float]) -> list[float]:
    return [leeway for leeway, equality in zip(leeways, tape.equalities, strict=True) if not equality]


def _sentence(model: Model, miss: _Miss) -> str:
    named = model.named(miss.setting.get(j, 0.0) for j in range(len(model.variable_names)))
    setting = {name: value for j, (name, value) in enumerate(named.items()) if j in miss.setting}
    *others, last = miss.names
    fault = f"{', '.join(others)} and {last} conflict" if others else f"{last} is broken"
    amount = measured(miss.amount, model.units.constraints.get(miss.names[0]), 2)
    return f"At {assignments(setting, model.units.variables)}, {fault} by only {amount}."


def _is_discrete(domain: Domain) -> bool:
    return bool(domain.integer or domain.values)


def _has_floats(tape: Tape) -> bool:
    """Whether a number is a double, and not the decimal that it prints as."""
    numbers = [node.value for node in tape.nodes if node.operation == "constant"]
    numbers += [n for d in tape.domains for n in (d.lower, d.upper, *d.values[:MOST_VALUES])]
    return any(
        isinstance(n, Fraction)
        and n.denominator > 1
        and n.denominator.bit_count() == 1
        and Fraction(repr(float(n))) != n
        for n in numbers
    )


def _misses(model: Model, leeways: Sequence[float]) -> Iterator[_Miss]:
    """Limits are added up so that their continuous terms cancel. What is left must hold by itself."""
    sums = Sums(model.tape)
    constraints, bounds = _limits(model, sums, leeways)
    by_direction = defaultdict(list)
    for limit in (*constraints, *bounds):
        by_direction[limit.direction].append(limit)
    tried = set()
    for limit in constraints:
        for opponents in _opponents(limit, by_direction):
            if sums.steps > 2 * MOST_STEPS:
                return
            names = [limit.name, *(other.name for other, _ in opponents)]
            sums.steps += sum(len(other.excess.terms) + 2 for other, _ in opponents)
            if frozenset(names) in tried or not all(is_short(weight) for _, weight in opponents):
                continue
            tried.add(frozenset(names))
            total = Sum().add(limit.excess, Fraction(1))
            for other, weight in opponents:
                total.add(other.excess, weight)
            for node, _ in limit.direction:
                del total.terms[node], total.sizes[node]
            if total.terms and (found := _barely_positive(sums, total)):
                yield _Miss(names, *found)


def _limits(model: Model, sums: Sums, leeways: Sequence[float]) -> tuple[list[_Limit], list[_Limit]]:
    """The inequalities, and the bounds of the continuous variables."""
    tape = model.tape
    continuous = [not _is_discrete(domain) for domain in tape.domains]
    for node in tape.nodes[len(continuous) :]:
        continuous.append(any(continuous[k] for k in node.arguments))

    def limit(name: str, excess: Sum) -> _Limit:
        for k in [k for k, coefficient in excess.terms.items() if continuous[k] and not coefficient]:
            del excess.terms[k], excess.sizes[k]
        terms = sorted((k, coefficient) for k, coefficient in excess.terms.items() if continuous[k])
        scale = abs(terms[0][1]) if terms else Fraction(1)
        return _Limit(name, excess, tuple((k, coefficient / scale) for k, coefficient in terms), scale)

    constraints = []
    for name, row, equality, leeway in zip(
        model.constraint_names, tape.constraints, tape.equalities, leeways, strict=True
    ):
        if not equality and sums.steps < MOST_STEPS:
            constraints.append(limit(name, sums.of(row).add(Sum(constant=Fraction(leeway)), Fraction(-1))))
    bounds = [
        limit(f"the {side} bound of {name}", Sum({j: Fraction(sign)}, -sign * end, {j: 1.0}, abs(float(end))))
        for j, (name, domain) in enumerate(zip(model.variable_names, tape.domains, strict=True))
        for side, sign, end in (("lower", -1, domain.lower), ("upper", 1, domain.upper))
        if continuous[j] and isinstance(end, Fraction) and is_short(end)
    ]
    return constraints, bounds


def _opponents(
    limit: _Limit, by_direction: dict[Direction, list[_Limit]]
) -> Iterator[Sequence[tuple[_Limit, Fraction]]]:
    """Weighted limits that cancel its continuous terms: one for them all, or one for each."""

    def against(direction: Direction, size: Fraction) -> list[tuple[_Limit, Fraction]]:
        others = by_direction.get(tuple((k, -coefficient) for k, coefficient in direction), [])
        return [(other, size / other.scale) for other in others[:MOST_COMBINATIONS]]

    if len(limit.direction) > 1:
        yield from ([each] for each in against(limit.direction, limit.scale))
    choices = [against(((k, c / abs(c)),), abs(c) * limit.scale) for k, c in limit.direction]
    yield from islice(product(*choices), MOST_COMBINATIONS)


def _barely_positive(sums: Sums, total: Sum) -> tuple[dict[int, float], float] | None:
    """A setting of the discrete variables at which the sum is above 0 only by rounding, and by how much."""
    if len(total.terms) == 1 and not total.constant_size:
        ((node, coefficient),) = total.terms.items()
        if abs(coefficient) > ROUNDING * total.sizes[node]:  # nothing can cancel
            return None
    part, variables = sums.part(total)
    if not variables:
        return None
    settings = _settings(part.domains)
    sums.steps += SETTING_STEPS + len(settings) * len(part.nodes) // VALUES_PER_STEP
    values, sizes = total.at(part, settings)
    close = np.flatnonzero((np.abs(values) < ROUNDING * sizes) & np.isfinite(sizes))
    for i in close[np.argsort(-values[close], kind="stable")[:MOST_CONFIRMED]]:
        sums.steps += len(part.nodes)
        setting = settings[i].tolist()
        numbers = [domain.meaning(x) for domain, x in zip(part.domains, setting, strict=True)]
        terms = [term for term in Numbers().evaluate(part, numbers) if isinstance(term, Fraction)]
        if len(terms) == len(total.terms):
            exact = sum((c * t for c, t in zip(total.terms.values(), terms, strict=True)), total.constant)
            if 0 < exact < ROUNDING * sizes[i]:
                return dict(zip(variables, setting, strict=True)), float(exact)
    return None


def _settings(domains: Sequence[Domain]) -> Floats:
    """Every combination of the values, or a fixed sample. Of a long range, those nearest to 0 are taken."""
    axes = []
    for domain in domains:
        lower, upper = domain.doubles[0], domain.doubles[-1]
        first = max(lower, min(-MOST_SETTINGS // 2, upper - MOST_SETTINGS + 1))
        wholes = first + np.arange(min(upper - first + 1, MOST_SETTINGS), dtype=float)
        axes.append(np.array(domain.doubles) if domain.values else wholes)
    lengths = [len(axis) for axis in axes]
    if (count := math.prod(lengths)) > MOST_SETTINGS:
        drawn = np.random.default_rng(0).integers(lengths, size=(SAMPLED, len(axes)))
        return np.column_stack([axis[place] for axis, place in zip(axes, drawn.T, strict=True)])
    places, columns = np.arange(count), []
    for axis in axes:
        places, place = np.divmod(places, len(axis))
        columns.append(axis[place])
    return np.column_stack(columns)


@np.errstate(all="ignore")
def within_rounding(tape: Tape, leeways: Sequence[float], points: Floats) -> Bools:
    """Which points meet every bound and constraint, if rounding is forgiven."""
    snapped = Space(tape.domains).snap(points)
    rows = point_function(tape)(snapped)
    close: Bools = np.asarray((np.abs(snapped - points) <= ROUNDING * np.abs(points)).all(axis=1))
    close &= np.isfinite(rows).all(axis=1)
    sums, values = Sums(tape), rows[:, len(tape.objectives) :].T
    for row, value, equality, leeway in zip(tape.constraints, values, tape.equalities, leeways, strict=True):
        excess = (np.abs(value) if equality else value) - leeway
        if (broken := close & (excess > 0)).any():
            part, variables = sums.part(total := sums.of(row))
            close[broken] = excess[broken] <= ROUNDING * total.at(part, snapped[broken][:, variables])[1]
    return close
