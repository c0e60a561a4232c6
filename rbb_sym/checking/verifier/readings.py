"""Each design's outputs, and its constraints' values, limits and shares, computed again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rbb_sym.checking.verifier.claims import FalseClaim, agrees
from rbb_sym.checking.verifier.points import BLURS, Verdict
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, NOWHERE
from rbb_sym.intervals.exact.points import Numbers
from rbb_sym.intervals.exact.precise import round_outward, to_doubles
from rbb_sym.intervals.exact.reals import UndefinedError, bounds
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.results.figures import figure
from rbb_sym.results.record import Record, Usage
from rbb_sym.tape.tape import Tape


def falsehoods(result: Record, verdicts: list[Verdict], tick: Callable[[], None]) -> Iterator[FalseClaim]:
    model, explanations = result.model, result.saved_explanations
    if not result.designs:
        return
    tape, sides = model.readings.tape, model.readings.sides
    arithmetic = IndependentArithmetic(tape, 0.0)
    for design, verdict in zip(result.designs, verdicts, strict=True):
        tick()
        if not verdict.rows:  # it lies outside the domains, which is reported already
            continue
        said = {row: (name, design.outputs.get(name)) for row, name in enumerate(model.output_names)}
        usages = explanations[design.index].constraints if explanations else {}
        if explanations and set(usages) != set(sides):
            yield FalseClaim(
                f"designs[{design.index}] explains its constraints", "the names are not the model's"
            )
            continue
        for name, usage in usages.items():
            relation, value, limit, scaled = sides[name]
            if (usage.at is None) == (name in model.range_uses.constraints):
                yield FalseClaim(f"designs[{design.index}] has {name} at {usage.at}", "its ranges are others")
            if usage.at is None:  # else it is checked with the worst cases
                said |= {
                    value: (f"the value of {name}", usage.value),
                    limit: (f"the limit of {name}", usage.limit),
                }
            if usage.relation != relation or not is_share(usage, scaled):
                claim = f"designs[{design.index}] has a share of {usage.share!r} in {name}, {usage.relation}"
                yield FalseClaim(claim, f"that does not follow from its value, its limit and {relation}")
        for row, true in _disagreements(tape, arithmetic, verdict, {r: v for r, (_, v) in said.items()}):
            yield FalseClaim(
                f"designs[{design.index}] has {said[row][0]} = {said[row][1]!r}", f"it is {true}"
            )


def is_share(usage: Usage, scaled: bool) -> bool:
    """One may be left out, which claims nothing."""
    if usage.share is None:
        return True
    used, whole = (usage.value, usage.limit)[:: 1 if usage.relation.startswith("<") else -1]
    if not scaled or usage.relation == "==" or used is None or not whole:
        return False
    return agrees(usage.share, used / whole, used / whole, 0)


def _disagreements(
    tape: Tape, arithmetic: IndependentArithmetic, verdict: Verdict, said: dict[int, float | None]
) -> Iterator[tuple[int, str]]:
    if not said:
        return
    numbers = verdict.numbers or [
        arithmetic.variables.meaning(j, x) for j, x in enumerate(verdict.point.tolist())
    ]
    lower, upper = np.transpose([round_outward(number) for number in numbers])
    enclosure, (decorations,) = arithmetic.enclose(lower[None], upper[None])
    for row, value in said.items():
        ends: tuple[float, float] | None = enclosure.lower[0, row], enclosure.upper[0, row]
        spread = BLURS * (enclosure.upper[0, row] - enclosure.lower[0, row])
        if decorations[row] == NOWHERE:
            ends = None
        elif decorations[row] != CONTINUOUS:  # a jump, or the edge of a domain, lies within rounding
            ends = _exactly(tape, row, numbers)
            spread = 0.0 if decorations[row] == DEFINED else spread
        if ends is None and value is not None:
            yield row, "undefined"
        if ends is None or not math.isfinite(ends[1] - ends[0] + spread):
            continue
        if value is None or not agrees(value, ends[0] - spread, ends[1] + spread, 0):
            yield row, figure(ends[0], 12)


def _exactly(tape: Tape, row: int, numbers: list[Fraction]) -> tuple[float, float] | None:
    (value,) = Numbers().evaluate(replace(tape, objectives=(tape.rows[row],)), numbers)
    if isinstance(value, ArithmeticError):
        return None if isinstance(value, UndefinedError) else (-math.inf, math.inf)
    return to_doubles(bounds(value))
