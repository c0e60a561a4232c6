"""The table of functions, and how each takes its arguments."""

import inspect
from collections.abc import Callable
from itertools import chain, cycle, islice
from typing import NamedTuple, TypeVar

from rbb_sym.faults import Fault
from rbb_sym.readers.workbooks.values import Value

Work = TypeVar("Work", bound=Callable[..., Value])


class SheetFunction(NamedTuple):
    """`kinds` has a letter for each argument. Those after a bar repeat.

    n, b, v: a number, a logical value, or any single value. An array of them gives an array of results.
    c: as v, but the function itself deals with an array, and with an `Either`.
    r: a range. a: a range, or a formula that is worked out as an array. l: worked out only when called.
    """

    work: Callable[..., Value]
    kinds: str
    least: int

    def kinds_of(self, name: str, count: int) -> str:
        once, _, repeated = self.kinds.partition("|")
        is_even = not repeated or (count - len(once)) % len(repeated) == 0
        if count < self.least or not is_even or (count > len(once) and not repeated):
            raise Fault(f"{name} cannot take {count} argument{'s' * (count != 1)}", "Correct the formula.")
        return "".join(islice(chain(once, cycle(repeated)), count))


TABLE: dict[str, SheetFunction] = {}


def function(names: str, kinds: str) -> Callable[[Work], Work]:
    def enter(work: Work) -> Work:
        own = inspect.signature(work).parameters.values()
        least = sum(each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD for each in own)
        TABLE.update(dict.fromkeys(names.split(), SheetFunction(work, kinds, max(least, "|" in kinds))))
        return work

    return enter
