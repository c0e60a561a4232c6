"""Long sums, added in pairs. Each node keeps its gradient, so a chain of n terms would keep n^2 / 2."""

from collections import Counter
from dataclasses import replace

from rbb_sym.tape.draft import Draft
from rbb_sym.tape.tape import Tape

_LONG = 32


def paired(tape: Tape) -> Tape:
    nodes, uses = tape.nodes, Counter(tape.rows)
    uses.update(argument for node in nodes for argument in node.arguments)
    chains: dict[int, list[tuple[int, bool]]] = {}  # by its last node: the terms, and which are added
    for k, (operation, arguments, _) in enumerate(nodes):
        if operation in ("add", "sub"):
            first = arguments[0]
            chains[k] = chains.pop(first) if uses[first] == 1 and first in chains else [(first, True)]
            chains[k].append((arguments[1], operation == "add"))
    if not (chains := {k: terms for k, terms in chains.items() if len(terms) > _LONG}):
        return tape
    inner = set()
    for k, terms in chains.items():
        for _ in terms[2:]:
            inner.add(k := nodes[k].arguments[0])
    draft, places = Draft(), dict[int, int]()
    for k, node in enumerate(nodes):
        if k in chains:
            level = [(places[term], added) for term, added in chains[k]]
            while len(level) > 1:
                pairs = zip(level[::2], level[1::2], strict=False)
                sums = [(draft.emit("add" if p == q else "sub", a, b), p) for (a, p), (b, q) in pairs]
                level = sums + level[2 * len(sums) :]
            places[k] = level[0][0]
        elif k not in inner:
            places[k] = draft.copy(node, places)
    objectives, constraints = (tuple(places[k] for k in rows) for rows in (tape.objectives, tape.constraints))
    return replace(
        tape, nodes=tuple(draft.nodes), objectives=objectives, constraints=constraints, parameters={}
    )
