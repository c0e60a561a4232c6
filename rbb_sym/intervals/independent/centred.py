"""Every node within `f(c) + f'(X) (X - c)`, for the middle `c` of a box `X` on which it is continuous."""

from collections.abc import Sequence

from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE
from rbb_sym.intervals.independent.interval import Interval
from rbb_sym.intervals.independent.passes import Gradient, Passes, combine, select, taken
from rbb_sym.intervals.independent.rules import RULES

_CANCELLING = ("add", "sub", "mul", "div")  # the form gains little for one argument, and takes time


def centred(passes: Passes, box: list[Interval], moving: Sequence[int]) -> tuple[Interval, int, Gradient]:
    """The first row's enclosure, decoration and slopes. Nodes that do not move are enclosed only once."""
    tape, interval, middles = passes.tape, passes.interval, list(box)
    for j in moving:
        middles[j] = interval.of(min(max(box[j].lower / 2 + box[j].upper / 2, box[j].lower), box[j].upper))
    offsets = {j: box[j] - middles[j] for j in moving}
    trace = passes.forward(middles)
    values, decorations, moves = trace.values, trace.decorations, set(moving)
    gradients: list[Gradient] = [{j: interval.of(1)} if j in moves else {} for j in range(len(tape.nodes))]
    values[: len(box)] = box
    for k, node in enumerate(tape.nodes):
        if moves.isdisjoint(node.arguments):
            continue
        moves.add(k)
        form = interval() if decorations[k] == NOWHERE else values[k]
        arguments = [values[a] for a in node.arguments]
        if node.operation == "select":
            value, decoration = select(node, trace)
            gradients[k] = gradients[taken(node, values) or 0]
        else:
            value, decoration = RULES[node.operation].enclose(*arguments)
            decoration = max(decoration, *[decorations[a] for a in node.arguments])
            if decoration == CONTINUOUS:
                derivatives = RULES[node.operation].derivatives(value, *arguments)
                gradients[k] = combine(zip(derivatives, [gradients[a] for a in node.arguments], strict=True))
        if decoration == CONTINUOUS and node.operation in _CANCELLING:
            for j, slope in gradients[k].items():
                form += slope * offsets[j]
            value &= form
        values[k], decorations[k] = interval() if decoration == NOWHERE else value, decoration
    row = tape.rows[0]
    return values[row], decorations[row], gradients[row]
