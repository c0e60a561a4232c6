"""Choices, and the tests of what a value is. A branch that no design can take is never read."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from rbb_sym.readers.workbooks.expressions import (
    ZERO,
    Condition,
    ExcelError,
    Expression,
    defined,
    every,
    is_logical,
    is_number,
    negated,
    selected,
    some,
)
from rbb_sym.readers.workbooks.functions.table import function
from rbb_sym.readers.workbooks.values import (
    Either,
    Value,
    by_cases,
    caught,
    chosen,
    each,
    grid,
    is_many,
    plain,
    related,
    to_logical,
    to_number,
)

Later = Callable[[], Value]


def _branch(test: Value, yes: Later, no: Later) -> Value:
    test = plain(test)
    if isinstance(test, np.ndarray):
        return each(_one_branch, test, plain(yes()), plain(no()), split=False)
    if isinstance(condition := _condition(test), bool):
        return yes() if condition else no()
    return chosen(condition, caught(yes), caught(no))


def _one_branch(test: Value, yes: Value, no: Value) -> Value:
    return chosen(_condition(test), yes, no)


def _condition(test: Value) -> Condition:
    return to_logical(by_cases(to_logical, test) if isinstance(test, Either) else test)


@function("IF", "cll")
def _if(test: Value, yes: Later, no: Later = lambda: False) -> Value:
    return _branch(test, yes, no)


@function("IFS", "|ll")
def _ifs(*pairs: Later) -> Value:
    return _branch(pairs[0](), pairs[1], lambda: _ifs(*pairs[2:])) if pairs else ExcelError("#N/A")


@function("SWITCH", "v|l")
def _switch(key: Value, *rest: Later) -> Value:
    if len(rest) < 2:
        return rest[0]() if rest else ExcelError("#N/A")
    test = each(partial(related, "==", key), plain(rest[0]()))
    return _branch(test, rest[1], lambda: _switch(key, *rest[2:]))


def is_sound(value: Value, code: str | None = None) -> Condition:
    """Where it is no error; or with a `code`, not that one."""
    if isinstance(value, Either):
        sides = is_sound(value.yes, code), is_sound(value.no, code)
        return every([defined(value.condition, code), chosen(value.condition, *sides)])
    if isinstance(value, ExcelError):
        return code not in (None, value.code)
    return defined(value, code) if isinstance(value, Expression) else True


def _unless_error(code: str | None, value: Value, otherwise: Later) -> Value:
    return _branch(each(partial(is_sound, code=code), value, split=False), lambda: value, otherwise)


def _logicals(arguments: tuple[Value, ...]) -> list[Condition]:
    """In a range, text and empty cells do not count."""
    values = []
    for argument in arguments:
        if is_many(argument):
            values += [cell for cell in grid(argument).flat if not isinstance(cell, str | None)]
        else:
            values.append(argument)
    if not values:
        raise ExcelError("#VALUE!")
    return [*map(_condition, values)]


def _strictly(join: Callable[[list[Condition]], Condition], *arguments: Value) -> Value:
    """Excel works out every part, so an error in any is the result."""
    parts = _logicals(arguments)
    return chosen(every(map(is_sound, parts)), join(parts), ExcelError("#VALUE!"))


def _is_kind(test: Callable[[Value], bool], value: Value) -> Condition:
    return every([is_sound(value), by_cases(test, value)])


def _test(name: str, test: Callable[[Value], Condition]) -> None:
    function(name, "c")(lambda value: each(test, value, split=False))


function("IFERROR", "cl")(partial(_unless_error, None))
function("IFNA", "cl")(partial(_unless_error, "#N/A"))
function("AND", "|r")(partial(_strictly, every))
function("OR", "|r")(partial(_strictly, some))
function("XOR", "|r")(partial(_strictly, partial(reduce, lambda a, b: chosen(a, negated(b), b))))
function("NOT", "b")(negated)
function("TRUE", "")(lambda: True)
function("FALSE", "")(lambda: False)
function("NA", "")(lambda: ExcelError("#N/A"))
function("N", "v")(lambda value: ZERO if isinstance(value, str) else to_number(value))
function("DELTA", "nn")(lambda x, y=ZERO: selected(related("==", x, y), 1, 0))
function("GESTEP", "nn")(lambda x, y=ZERO: selected(related(">=", x, y), 1, 0))
_test("ISERROR", lambda value: negated(is_sound(value)))
_test("ISNA", lambda value: negated(is_sound(value, "#N/A")))
_test("ISERR", lambda value: every([negated(is_sound(value)), is_sound(value, "#N/A")]))
_test("ISNUMBER", partial(_is_kind, is_number))
_test("ISLOGICAL", partial(_is_kind, is_logical))
_test("ISTEXT", partial(_is_kind, lambda value: isinstance(value, str)))
_test("ISBLANK", partial(_is_kind, lambda value: value is None))
