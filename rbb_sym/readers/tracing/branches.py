"""Runs a function along each way through its branches, and joins what the runs return into formulas."""

import dis
import linecache
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.arrays.shapes import Elements, described, filled
from rbb_sym.model.formula import CONDITIONS, Fold, Formula
from rbb_sym.readers.tracing.choices import either
from rbb_sym.readers.tracing.rebinding import is_users
from rbb_sym.readers.tracing.scalars import COMPILED
from rbb_sym.readers.tracing.trace import (
    FEWER_PATHS,
    MAX_PATHS,
    OWN_LOOKUP,
    Decision,
    NoValue,
    Trace,
    described_error,
)

Returned = dict[str, Elements] | None  # None where the function has no value
# Any other error, unless it is raised on purpose, may come from a stand-in.
OWN_ERRORS = (ArithmeticError, IndexError, KeyError, UnboundLocalError)
AS_AN_ARRAY = ("subscriptable", "iterable", "len()")
FROM_A_FILE = (
    "Its source is not at hand. PathRun from a file or a notebook, an if that only computes adds no way."
)


class PathRun(NamedTuple):
    path: Sequence[Decision]
    returned: Returned


def located(cause: str, advice: str, error: BaseException) -> Fault:
    """At the last line of the user's code that the error came through."""
    fault = Fault(cause, advice)
    for frame, line in traceback.walk_tb(error.__traceback__):
        if is_users(frame.f_globals):
            fault.file, fault.line = frame.f_code.co_filename, line
            fault.text = linecache.getline(fault.file, line)
    if advice == FEWER_PATHS and not fault.text:
        fault.advice = f"{FROM_A_FILE} {advice}"
    return fault


def every_run(trace: Trace, run: Callable[[], Returned]) -> list[PathRun]:
    """Each path is run twice, and must do the same."""
    runs, errors, pending = list[PathRun](), list[Exception](), [list[bool]()]
    while pending:
        trace.begin(forced := pending.pop())
        runs.append(PathRun(trace.path, _returned(trace, run, errors)))
        taken = [decision.holds for decision in trace.path]
        pending += [[*taken[:k], False] for k in range(len(forced), len(taken))]
        if len(runs) + len(pending) > MAX_PATHS:
            trace.begin(taken)
            trace.most_decisions = len(taken) - 1  # to name a line
            _returned(trace, run, errors)
    if all(each.returned is None for each in runs):
        if errors:
            raise located(described_error(errors[0]), "Correct the function, or its bounds.", errors[0])
        raise Fault("the function returns no finite value", "Return a number, or a dict of them.")
    trace.is_closed = True
    for path, returned in runs:
        trace.begin([decision.holds for decision in path])
        if _flat(_returned(trace, run, errors)) != _flat(returned) or trace.path != path:
            trace.refuse_change()
    trace.is_closed = False
    return runs


def _flat(returned: Returned) -> object:
    return returned and {name: array.tolist() for name, array in returned.items()}


def _returned(trace: Trace, run: Callable[[], Returned], errors: list[Exception]) -> Returned:
    try:
        with np.errstate(all="ignore"):
            returned = run()
    except Fault as fault:
        raise located(fault.cause, fault.advice, fault) from None
    except Exception as error:
        if not (trace.failure or isinstance(error, NoValue) or _is_own(error)):
            if "'Scalar'" in str(error) and any(word in str(error) for word in AS_AN_ARRAY):
                advice = 'Declare a vector with its size, as in {"x": rbb.Real(0, 1, size=3)}.'
                raise located("a single number is used as an array", advice, error) from error
            raise located(f"this cannot be followed. {described_error(error)}", COMPILED, error) from error
        errors.append(error)
        returned = None
    if trace.failure:
        raise trace.failure
    return returned


def _is_own(error: Exception) -> bool:
    """Whether the function raises it on numbers too. One that answers another error may not be."""
    if OWN_LOOKUP in getattr(error, "__notes__", ()):
        return True
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    assert last is not None
    is_raise = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    is_plain = is_raise or isinstance(error, OWN_ERRORS)
    return is_users(last.tb_frame.f_globals) and is_plain and error.__context__ is None


@dataclass(eq=False)
class _Fork:
    condition: Formula | None = None
    branches: dict[bool, "_Fork"] = field(default_factory=dict)
    returned: Returned = None


def joined(trace: Trace, runs: Sequence[PathRun]) -> tuple[dict[str, Elements], Formula | None]:
    """What the function returns; and a formula that is 1 where it has no value, and else 0."""
    root = _Fork()
    for path, returned in runs:
        fork = root
        for condition, holds in path:
            fork.condition = condition
            fork = fork.branches.setdefault(holds, _Fork())
        fork.returned = returned

    def combine(fork: _Fork, parts: list[tuple[Returned, Formula]]) -> tuple[Returned, Formula]:
        if fork.condition is None:
            return fork.returned, trace.number(int(fork.returned is None))
        condition, ((first, first_fails), (second, second_fails)) = fork.condition, parts
        fails = either(trace, condition, first_fails, second_fails)
        if first is None or second is None:
            return first or second, fails
        _check_alike(first, second)
        pairs = {name: zip(array.flat, second[name].flat, strict=True) for name, array in first.items()}
        merged = {name: [either(trace, condition, *pair) for pair in own] for name, own in pairs.items()}
        return {name: filled(own, first[name].shape) for name, own in merged.items()}, fails

    returned, fails = Fold(combine, lambda fork: [*fork.branches.values()])(root)
    return returned, None if fails.operation == "number" else fails


def _check_alike(first: dict[str, Elements], second: dict[str, Elements]) -> None:
    advice = "Return the same on each branch. To rule a case out, raise an error in it."
    if missing := sorted(first.keys() ^ second.keys()):
        raise Fault(f"the function returns {quoted(missing[0])} on some branches only", advice)
    for name, one in first.items():
        kinds = {
            (own.shape, *(each.operation in CONDITIONS for each in own.flat)) for own in (one, second[name])
        }
        if len(kinds) > 1:
            other = described(second[name].shape) if one.shape != second[name].shape else "of another kind"
            raise Fault(
                f"{quoted(name)} is {described(one.shape)} on one branch, and {other} on another", advice
            )
