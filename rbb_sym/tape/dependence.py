"""What each node of a tape depends on. A set, as of variables, is held as the bits of a whole number."""

from collections.abc import Iterable, Mapping, Sequence

from rbb_sym.tape.tape import Node, Tape


def as_bits(members: Iterable[int]) -> int:
    return sum(1 << int(j) for j in members)


def members(bits: int) -> list[int]:
    return [j for j, bit in enumerate(reversed(f"{bits:b}")) if bit == "1"]


def inherit(
    nodes: Sequence[Node], marks: list[int], own: Mapping[int, int] = {}, conditions: bool = True
) -> list[int]:
    """Extends the marks of the first nodes to all: each has its `own` bits, and those of its arguments.

    A select's gradient takes nothing from its condition, so `conditions` may be left out.
    """
    for k in range(len(marks), len(nodes)):
        mark = own.get(k, 0)
        for argument in nodes[k].arguments[not conditions and nodes[k].operation == "select" :]:
            mark |= marks[argument]
        marks.append(mark)
    return marks


def variables_of_rows(tape: Tape) -> list[int]:
    variables = inherit(tape.nodes, [1 << j for j in range(len(tape.domains))])
    return [variables[row] for row in tape.rows]


def moving(tape: Tape) -> list[int]:
    """For each node, whether it depends on a variable that is not fixed."""
    return inherit(tape.nodes, [d.lower != d.upper for d in tape.domains])


def gliding(tape: Tape) -> list[int]:
    """For each node, whether it depends on a continuous variable."""
    return inherit(tape.nodes, [not (d.integer or d.values or d.lower == d.upper) for d in tape.domains])
