"""The tables of a tape's matrix operations, and their scratch."""

import math
from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from rbb_sym.arrays import Records
from rbb_sym.intervals.matrices.layout import FACTOR, FOR_A_TERM, NOTES, SQUARES, TERM, VECTORS
from rbb_sym.intervals.matrices.rules import apply_rule
from rbb_sym.intervals.native.program import NODE, enclosing
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.monomials import Monomial, expanded
from rbb_sym.tape.signatures import MATRIX_OPERATIONS
from rbb_sym.tape.tape import Tape


@cache
def rule_address() -> int:
    apply_rule(np.zeros(1, NODE), 0, -1)  # this loads it, or compiles it
    (loaded,) = apply_rule.overloads.values()  # type: ignore[attr-defined]
    return loaded.library.get_pointer_to_function(loaded.fndesc.llvm_func_name)


def _terms(tape: Tape, entries: tuple[int, ...], moves: list[int]) -> tuple[Records, Records]:
    """Those of a matrix, and their monomials' factors. There are none unless some entries move together."""
    n, found = math.isqrt(len(entries)), []
    monomials: dict[Monomial, int] = {}
    for place, polynomial in enumerate(expanded(tape.nodes, entries, moves)):
        for monomial, coefficient in polynomial.items():
            parts = (tuple(each for each in monomial if bool(moves[each[0]]) == side) for side in (0, 1))
            fixed, moving = (monomials.setdefault(part, len(monomials)) for part in parts)
            found.append((moving, place % n, place // n, fixed, *enclosing(coefficient)))
    found.sort()
    if all(one[0] != other[0] or one[0] == monomials.get(()) for one, other in pairwise(found)):
        return np.zeros(0, TERM), np.zeros(0, FACTOR)
    terms = np.zeros(len(found), TERM)
    for name, column in zip(
        ("moving", "column", "row", "fixed", "low", "high"), np.transpose(found), strict=True
    ):
        terms[name] = column
    terms["ends_group"] = np.diff(terms["moving"], append=-1) != 0
    terms["ends_column"] = terms["ends_group"] | (np.diff(terms["column"], append=-1) != 0)
    return terms, np.array([(m, *factor) for monomial, m in monomials.items() for factor in monomial], FACTOR)


class Tables:
    """See `native.program.Matrices`."""

    def __init__(self, tape: Tape) -> None:
        moves, orders = inherit(tape.nodes, [1] * len(tape.domains)), dict[int, int]()
        self._kept: list[Records] = []  # the tables point into these
        self._tables, sizes = [], []
        for k, (operation, arguments, _) in enumerate(tape.nodes):
            if operation not in MATRIX_OPERATIONS:
                continue
            n = orders[k] = math.isqrt(len(arguments)) if operation == "matrix" else orders[arguments[0]]
            index = int(tape.nodes[arguments[1]].value) if operation == "component" else 0
            table, size = [len(arguments), *arguments, MATRIX_OPERATIONS.index(operation), n, index], 0
            if operation == "matrix":
                terms, factors = _terms(tape, arguments, moves)
                self._kept += [terms, factors]
                table += [len(terms), terms.ctypes.data, len(factors), factors.ctypes.data]
                size = FOR_A_TERM * len(terms)
            self._tables.append(np.array(table, np.int64))
            size += SQUARES * n * n * (operation in ("matrix", "eigmin"))
            sizes.append(size + (NOTES + VECTORS * n) * (operation != "component"))
        self._places, self._addresses = np.array(list(orders)), [table.ctypes.data for table in self._tables]
        self._offsets = 8 * np.array([0, *accumulate(sizes)])

    def linked(self, nodes: Records) -> Records:
        memory = np.zeros(nodes.nbytes + self._offsets[-1], np.uint8)  # the copy keeps its scratch alive
        memory[: nodes.nbytes] = nodes.view(np.uint8)
        copy, scratch = memory[: nodes.nbytes].view(NODE), memory.ctypes.data + nodes.nbytes
        copy["condition"][self._places] = rule_address()
        copy["start"][self._places] = self._addresses
        copy["stop"][self._places] = scratch + self._offsets[:-1]
        return copy
