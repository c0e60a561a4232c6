"""One formula for what two branches have built."""

from rbb_sym.model.formula import CONDITIONS, RELATIONS, Formula
from rbb_sym.readers.tracing.trace import Trace

NEUTRAL = {"sum": 0, "product": 1}


def either(trace: Trace, condition: Formula, first: Formula, second: Formula) -> Formula:
    """The choice goes as deep as it can: f(if(c, a, b), z) for f(a, z) and f(b, z). So n choices add up."""
    around: list[tuple[Formula, int]] = []
    while first is not second:
        if neutral := _neutral(trace, first, second):
            second = neutral
        elif neutral := _neutral(trace, second, first):
            first = neutral
        if (first.operation, len(first.arguments)) != (second.operation, len(second.arguments)):
            break
        places = [k for k, own in enumerate(first.arguments) if own is not second.arguments[k]]
        if len(places) != 1 or first.operation not in (*NEUTRAL, *RELATIONS, "neg", "abs", "sqrt", "exp"):
            break
        around.append((first, places[0]))
        first, second = first.arguments[places[0]], second.arguments[places[0]]
    if first is second:
        return first
    if first.operation in CONDITIONS:
        return _either_condition(trace, condition, first, second)
    result = trace.formula("if", condition, first, second)
    for outer, k in reversed(around):
        result = trace.formula(outer.operation, *outer.arguments[:k], result, *outer.arguments[k + 1 :])
    return result


def _neutral(trace: Trace, longer: Formula, shorter: Formula) -> Formula | None:
    """`total` as `total + 0`, if the other branch has `total + term`."""
    if longer.operation in NEUTRAL and len(longer.arguments) == 2 and longer.arguments[0] is shorter:
        return trace.formula(longer.operation, shorter, trace.number(NEUTRAL[longer.operation]))
    return None


def _either_condition(trace: Trace, condition: Formula, first: Formula, second: Formula) -> Formula:
    """Python makes a branch of `a <= x <= b`, of `and` and of `or`."""
    true, false, opposite = trace.truth(True), trace.truth(False), trace.formula("not", condition)
    first, second = true if first is condition else first, false if second is condition else second
    if first is second:
        return first
    if {first, second} == {true, false}:
        return condition if first is true else opposite
    if second in (true, false):
        return (
            trace.formula("and", condition, first)
            if second is false
            else trace.formula("or", opposite, first)
        )
    if first in (true, false):
        return (
            trace.formula("or", condition, second)
            if first is true
            else trace.formula("and", opposite, second)
        )
    if first.operation == second.operation and first.operation in RELATIONS:
        sides = zip(first.arguments, second.arguments, strict=True)
        return trace.formula(first.operation, *(either(trace, condition, *pair) for pair in sides))
    return trace.formula("or", trace.formula("and", condition, first), trace.formula("and", opposite, second))
