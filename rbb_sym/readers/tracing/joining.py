"""Runs a small function along each of its branches, and leaves one state that stands for them all."""

from collections.abc import Iterator
from numbers import Number
from types import CellType, FunctionType
from typing import Any

import numpy as np

from rbb_sym.model.arrays.shapes import filled
from rbb_sym.model.formula import Formula
from rbb_sym.readers.tracing.arrays import Traced, traced
from rbb_sym.readers.tracing.choices import either
from rbb_sym.readers.tracing.scalars import Scalar, formula_of, is_condition, is_finite
from rbb_sym.readers.tracing.trace import CHANGES, Trace, Unfollowed

MOST_RUNS = 256
_UNBOUND = object()


class _Apart(Exception):
    """The branches differ in more than numbers, so the whole function must take each."""


def joined_here(trace: Trace, piece: FunctionType, *objects: Any) -> Any:
    """`piece` changes nothing but its closure's cells, the attributes of `objects`, and what those hold."""
    if not all(map(_has_plain_attributes, objects)):
        return piece()
    holders = [*_holders((*(piece.__closure__ or ()), *map(vars, objects)), set())]
    before, runs = [*map(_contents, holders)], 0
    own, failure = set(map(id, holders)), trace.failure

    def explored(forced: list[bool]) -> Any:
        nonlocal runs
        if (runs := runs + 1) > MOST_RUNS:
            raise _Apart
        _restore(holders, before)
        with trace.aside(forced) as path:
            state = [piece(), *map(_contents, holders)]
        for k in reversed(range(len(forced), len(path))):
            other = explored([*(each.holds for each in path[:k]), False])
            state = _either(trace, path[k].condition, state, other, own)
        return state

    try:
        returned, *after = explored([])
    except (Exception, Unfollowed) as error:
        if error.args == (CHANGES,):
            raise
        trace.failure = failure
        _restore(holders, before)
        return piece()
    _restore(holders, after)
    return returned


def _has_plain_attributes(value: Any) -> bool:
    """Whether all that an assignment or an `append` can change in it can be put back."""
    is_slotted = any(vars(base).get("__slots__") for base in type(value).__mro__)
    if is_slotted or not hasattr(value, "__dict__") or type(value).__setattr__ is not object.__setattr__:
        return False
    others = (type(each) for each in vars(value).values() if not isinstance(each, list | dict | np.ndarray))
    return not any(hasattr(kind, "__setitem__") or hasattr(kind, "append") for kind in others)


def _holders(value: Any, seen: set[int]) -> Iterator[Any]:
    if isinstance(value, CellType | list | dict | tuple | np.ndarray) and id(value) not in seen:
        seen.add(id(value))
        if not isinstance(value, tuple) and (not isinstance(value, np.ndarray) or value.flags.writeable):
            yield value
        if not isinstance(value, np.ndarray):
            for item in (
                value.values()
                if isinstance(value, dict)
                else value
                if isinstance(value, tuple)
                else _contents(value)
            ):
                yield from _holders(item, seen)


def _contents(holder: Any) -> Any:
    if isinstance(holder, CellType):
        return [_UNBOUND if holder == CellType() else holder.cell_contents]
    return holder.copy()


def _restore(holders: list[Any], contents: list[Any]) -> None:
    for holder, own in zip(holders, contents, strict=True):
        if isinstance(holder, dict):
            holder.clear()
            holder.update(own)
        elif isinstance(holder, list):
            holder[:] = own
        elif isinstance(holder, np.ndarray):
            np.asarray(holder)[...] = own
        elif own[0] is not _UNBOUND:
            holder.cell_contents = own[0]
        elif holder != CellType():
            del holder.cell_contents


def _either(trace: Trace, condition: Formula, first: Any, second: Any, held: set[int]) -> Any:
    """What is `held` existed before, and may have other names, so a joined copy cannot stand for it."""

    def of(a: Any, b: Any) -> Any:
        if a is b or a is _UNBOUND or b is _UNBOUND:  # a name that one branch lacks is of no use on it
            return b if a is _UNBOUND else a
        if all(isinstance(each, Number | np.bool_) and is_finite(each) for each in (a, b)):
            if not (isinstance(a, Scalar) or isinstance(b, Scalar)) and a == b:
                return a
            if is_condition(a) == is_condition(b):
                return Scalar(trace, either(trace, condition, formula_of(trace, a), formula_of(trace, b)))
        if type(a) is not type(b) or id(a) in held or id(b) in held:
            raise _Apart
        if type(a) in (list, tuple) and len(a) == len(b):
            return type(a)(map(of, a, b))
        if type(a) is dict and list(a) == list(b):
            return {key: of(a[key], b[key]) for key in a}
        if type(a) is Traced and a.shape == b.shape:
            return traced(filled(map(of, a.flat, b.flat), a.shape))
        if type(a) in (np.ndarray, str) and np.array_equal(a, b):
            return a
        raise _Apart

    return of(first, second)
