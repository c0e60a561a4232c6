"""Which states move with the tolerances and the ranges, and which equalities they absorb."""

from typing import TYPE_CHECKING

import numpy as np

from rbb_sym.faults import Fault, at, quoted
from rbb_sym.model.lowering.ranged import absorbing

if TYPE_CHECKING:
    from rbb_sym.robust.variation import Declared


def following(declared: "Declared", uses: dict[int, set[int]], first: int) -> tuple[list[int], list[int]]:
    """The states and as many equalities. `uses` has each equality's variables, by its row from `first` on."""
    moved = (row for row, used in uses.items() if max(used, default=0) >= len(declared.variables))
    states, rows = absorbing(uses, moved, declared.states)
    if rows:
        _check_matched(declared, {row - first: uses[row] for row in sorted(rows)}, sorted(states))
    return sorted(states), sorted(rows)


def _check_matched(declared: "Declared", uses: dict[int, set[int]], states: list[int]) -> None:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    holds = np.array([[state in used for state in states] for used in uses.values()], int)
    partners = maximum_bipartite_matching(csr_array(holds), "column") if states else [-1] * len(uses)
    for (constraint, used), partner in zip(uses.items(), partners, strict=True):
        if partner < 0:
            names = [name for j, name in enumerate(declared.allowances, len(declared.variables)) if j in used]
            cause = (
                f"the tolerance of {quoted(names[0])}" if names else f"a state that follows {declared.what}"
            )
            if ranges := [name for name in names if name in declared.ranges]:
                cause = f"the range {quoted(ranges[0])}"
            with at("constraints", declared.constraints[constraint]):
                raise Fault(
                    f"this equality cannot hold across {cause}, since no state is free to absorb the change",
                    "Mark the variable that it determines with state = true, or write it as a range "
                    "with two inequalities."
                    + " --nominal ignores the tolerances."
                    * bool(declared.tolerance_count and not ranges),
                )
    for place, state in enumerate(states):
        if place not in partners:
            with at("variables", declared.variables[state]):
                raise Fault(
                    f"no equality is left to determine this state across {declared.what}",
                    "Give it one, or make it a plain variable.",
                )
