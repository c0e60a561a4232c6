"""Products of the same two variables, each shifted and scaled in its own way, as in a response surface.

With `k = a c / (p r)`, `(a x + b) (c y + d) = k (p x + q) (r y + s) + (a d - k p s) x + (b c - k q r) y +
b d - k q s`. So one column serves them all, and like terms cancel before they are estimated.
"""

from collections import defaultdict
from typing import NamedTuple

from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.engines.lifted.reformulation.system import Form, Range, add_to, negated, plus, reciprocal, times

_FEWEST_ALIKE = 3  # fewer keep their own columns, which FBBT and the logarithms make more of


class _Expanded(NamedTuple):
    """The coefficients of a product that is multiplied out."""

    both: Range
    first: Range
    second: Range
    constant: Range


def _line(graph: Graph, k: int) -> tuple[int, Range, Range] | None:
    if not 0 <= (j := graph.source[k]) < len(graph.tape.domains):
        return None
    form, constant = graph.expand(k)
    return (j, form[j], constant) if form.keys() == {j} and not form[j][0] <= 0 <= form[j][1] else None


def alike_products(graph: Graph) -> dict[int, tuple[Form, Range]]:
    """For each product that another can stand for: a form in that and the variables, and a constant."""
    groups = defaultdict[tuple[int, int], dict[int, _Expanded]](dict)
    for k in sorted(graph.needed):
        if graph.nodes[k].operation == "mul" and not graph.linear[k] and graph.source[k] == k:
            left, right = (_line(graph, argument) for argument in graph.nodes[k].arguments)
            if left and right:
                (x, a, b), (y, c, d) = sorted([left, right])
                groups[x, y][k] = _Expanded(times(a, c), times(a, d), times(b, c), times(b, d))
    found = {}
    for (x, y), group in groups.items():
        (chosen, shared), *others = group.items()
        if len(group) < _FEWEST_ALIKE or shared.both[0] <= 0 <= shared.both[1]:
            continue
        for k, own in others:
            ratio = times(own.both, reciprocal(shared.both))
            _, by_x, by_y, rest = (
                plus(a, negated(times(ratio, b))) for a, b in zip(own, shared, strict=True)
            )
            found[k] = {chosen: ratio, x: by_x, y: by_y}, rest
    return found


def substituted(atoms: Form, constant: Range, alike: dict[int, tuple[Form, Range]]) -> tuple[Form, Range]:
    form = {k: weight for k, weight in atoms.items() if k not in alike}
    for k in filter(alike.__contains__, atoms):
        for other, weight in alike[k][0].items():
            add_to(form, other, times(atoms[k], weight))
        constant = plus(constant, times(atoms[k], alike[k][1]))
    return form, constant
