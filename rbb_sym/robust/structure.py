"""Which states move with the tolerances, and which equalities they absorb."""

from typing import TYPE_CHECKING

import numpy as np

from rbb_sym.faults import Fault, at, quoted

if TYPE_CHECKING:
    from rbb_sym.robust.variation import Declared


def following(declared: "Declared", uses: dict[int, set[int]], first: int) -> tuple[list[int], list[int]]:
    """The states and as many equalities. `uses` has each equality's variables, by its row from `first` on."""
    n, free = len(declared.variables), set(declared.states)
    rows = {row for row, used in uses.items() if max(used, default=0) >= n}
    # A state that an equality settles by itself, with no tolerance in it, stays where it is.
    while settled := [used & free for row, used in uses.items() if row not in rows and len(used & free) == 1]:
        free -= set().union(*settled)
    states: set[int] = set()
    while (reached := free & set().union(*(uses[row] for row in rows))) != states:
        states = reached
        rows |= {row for row, used in uses.items() if used & states}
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
            cause = f"the tolerance of {quoted(names[0])}" if names else "a state that follows the tolerances"
            with at("constraints", declared.constraints[constraint]):
                raise Fault(
                    f"this equality cannot hold across {cause}, since no state is free to absorb the change",
                    "Mark the variable that it determines with state = true, or write it as a range "
                    "with two inequalities. --nominal ignores the tolerances.",
                )
    for place, state in enumerate(states):
        if place not in partners:
            with at("variables", declared.variables[state]):
                raise Fault(
                    "no equality is left to determine this state across the tolerances",
                    "Give it one, or make it a plain variable.",
                )
