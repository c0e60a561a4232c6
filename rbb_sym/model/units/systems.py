"""The dimensions of a linear system's solution, and of an eigenvalue.

A frame's matrix mixes N/m, N and N*m, so its entries need not be alike. None stands for a plain 0, which fits
any dimension.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from rbb_sym.faults import Fault
from rbb_sym.model.units.unit import Dimension, combined, described

Dimensions = Sequence[Dimension | None]
_ADVICE = "Give each entry its unit. Only a plain 0 needs none."


def _over(above: Dimension, below: Dimension) -> Dimension:
    return combined([(above, 1), (below, -1)])


def of_solution(matrix: Dimensions, side: Dimensions) -> tuple[Dimension | None, ...]:
    """Each K[i,j] u[j] is like f[i]. What no entry of f reaches is 0."""
    n = len(side)
    rows, unknowns = list(side), list[Dimension | None]([None] * n)
    pending = [i for i in range(n) if rows[i] is not None]
    for i in pending:
        for j in range(n):
            if unknowns[j] is not None or (entry := matrix[i * n + j]) is None:
                continue
            unknowns[j] = unknown = _over(rows[i] or (), entry)
            for other in range(n):
                if (entry := matrix[other * n + j]) is None:
                    continue
                term = combined([(entry, 1), (unknown, 1)])
                if rows[other] is None:
                    rows[other] = term
                    pending.append(other)
                elif rows[other] != term:
                    raise Fault(
                        f"the dimensions clash: row {other} of the system is {described(rows[other] or ())}, "
                        f"but the matrix's entry [{other},{j}] times unknown {j} is {described(term)}",
                        _ADVICE,
                    )
    return tuple(unknowns)


def of_eigenvalue(stiffness: Dimensions, mass: Dimensions) -> Dimension | None:
    """Each K[i,j] is like w M[i,j], and M[i,j]^2 is like M[i,i] M[j,j]."""
    n, half = math.isqrt(len(mass)), Fraction(1, 2)
    diagonal = [mass[i * n + i] or () for i in range(n)]
    value = None
    for place, (own, other) in enumerate(zip(stiffness, mass, strict=True)):
        if own is None and other is None:
            continue
        i, j = divmod(place, n)
        wanted = combined([(diagonal[i], half), (diagonal[j], half)])
        if other not in (None, wanted):
            raise _clash("second", i, j, other or (), wanted)
        if own is not None and value is None:
            value = _over(own, wanted)
        elif own is not None and own != (wanted := combined([(wanted, 1), (value or (), 1)])):
            raise _clash("first", i, j, own, wanted)
    return value


def _clash(which: str, i: int, j: int, found: Dimension, wanted: Dimension) -> Fault:
    cause = f"the {which} matrix's entry [{i},{j}] is {described(found)}"
    return Fault(f"the dimensions clash: {cause}, but by the others it is {described(wanted)}", _ADVICE)
