"""Which formulas depend on which ranges, also by way of the states that follow them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rbb_sym.model.statement import Statement
from rbb_sym.tape.dependence import inherit, members, variables_of_rows
from rbb_sym.tape.tape import Node, Tape

Uses = dict[str, tuple[str, ...]]


class RangeUses(NamedTuple):
    """By name, all that depends on a range, with those ranges."""

    definitions: Uses
    objectives: Uses
    constraints: Uses
    states: Uses


def absorbing(
    uses: Mapping[int, set[int]], moved: Iterable[int], declared: Iterable[int]
) -> tuple[set[int], set[int]]:
    """The states that follow a change in the `moved` equalities, and all the equalities that then move."""
    rows, free = set(moved), set(declared)
    # A state that an equality settles by itself, with no change in it, stays where it is.
    while settled := [used & free for row, used in uses.items() if row not in rows and len(used & free) == 1]:
        free -= set().union(*settled)
    states: set[int] = set()
    while (reached := free & set().union(*(uses[row] for row in rows))) != states:
        states = reached
        rows |= {row for row, used in uses.items() if used & states}
    return states, rows


def range_uses(
    statement: Statement, tape: Tape, nodes: Sequence[Node], names: Mapping[str, int], own: Mapping[str, int]
) -> RangeUses:
    """`names` has each definition's place among the `nodes`, and `own` each parameter's."""
    ranges, m = list(statement.ranges), len(tape.objectives)
    if not ranges:
        return RangeUses({}, {}, {}, {})

    def marks(steps: Sequence[Node], places: Mapping[str, int], states: list[int]) -> list[int]:
        return inherit(steps, states.copy(), {places[name]: 1 << i for i, name in enumerate(ranges)})

    def named(labels: Iterable[str], bits: Iterable[int]) -> Uses:
        pairs = zip(labels, bits, strict=True)
        return {name: tuple(ranges[i] for i in members(used)) for name, used in pairs if used}

    states, variables = [0] * len(tape.domains), variables_of_rows(tape)
    direct = marks(tape.nodes, tape.parameters, states)
    uses = {row: set(members(variables[row])) for row, equal in enumerate(tape.equalities, m) if equal}
    declared = [j for j, variable in enumerate(statement.variables.values()) if variable.state]
    for i in range(len(ranges)):
        for j in absorbing(uses, (row for row in uses if direct[tape.rows[row]] >> i & 1), declared)[0]:
            states[j] |= 1 << i
    of_tape, of_nodes = marks(tape.nodes, tape.parameters, states), marks(nodes, own, states)
    return RangeUses(
        named(statement.definitions, (of_nodes[names[name]] for name in statement.definitions)),
        named(statement.objectives, (of_tape[row] for row in tape.objectives)),
        named(statement.constraints, (of_tape[row] for row in tape.constraints)),
        named(statement.variables, states),
    )
