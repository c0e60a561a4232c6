"""A tape whose solutions are variables, under the equalities K u = f: simultaneous analysis and design.

That form is sparse, and has plain second derivatives, as the interior point method needs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.heuristics.local.kinks import Smoothed
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.tape.draft import Draft
from rbb_sym.tape.subtapes import below, needed_arguments, pruned, reached
from rbb_sym.tape.tape import Domain, Tape

_SAMPLES = 8
_LEAST_SCALE = 0.01  # of the largest component's


@dataclass(frozen=True)
class WithStates:
    """As `Smoothed`, with the states after that one's variables."""

    tape: Tape
    scales: Floats
    inner: Smoothed
    states: Callable[[Floats], Floats]

    def extend(self, points: Floats) -> Floats:
        points = self.inner.extend(points)
        return np.hstack([points, np.nan_to_num(self.states(points))])


def rounded_rows(tape: Tape) -> Callable[[Floats], Floats]:
    """Gives the middles of the rows' enclosures at points, with NaN where they may be undefined."""
    arithmetic = NativeArithmetic(tape, 0.0)

    @np.errstate(all="ignore")
    def rows(points: Floats) -> Floats:
        ends, decorations = arithmetic.enclose(points, points)
        return np.where(decorations <= DEFINED, ends.lower / 2 + ends.upper / 2, np.nan)

    return rows


def _as_states(tape: Tape, solutions: list[int]) -> Tape:
    nodes, draft = tape.nodes, Draft(tape.nodes[: len(tape.domains)])
    places, rows = list(range(len(tape.domains))), []
    states = {k: [draft.emit("variable") for _ in nodes[k].arguments[1:]] for k in solutions}
    domains = tape.domains + (Domain(-math.inf, math.inf),) * (len(draft.nodes) - len(places))
    for node in nodes[len(places) :]:
        if node.operation == "component" and node.arguments[0] in states:
            places.append(states[node.arguments[0]][int(nodes[node.arguments[1]].value)])
        else:
            places.append(draft.copy(node, places))
    for k, u in states.items():
        matrix, *side = nodes[k].arguments
        for i, f in enumerate(side):
            line = zip(nodes[matrix].arguments[i * len(u) :], u, strict=False)
            terms = [draft.emit("mul", places[entry], x) for entry, x in line if nodes[entry].value != 0]
            rows.append(reduce(partial(draft.emit, "sub"), terms, places[f]))
    return pruned(
        domains,
        draft.nodes,
        [places[k] for k in tape.objectives],
        constraints=[places[k] for k in tape.constraints] + rows,
        equalities=tape.equalities + (True,) * len(rows),
    )


def with_states(smoothed: Smoothed, window: Floats) -> WithStates | None:
    """None if there is an eigenvalue, or a solution that only some branch needs."""
    tape, nodes = smoothed.tape, smoothed.tape.nodes
    used, needed = below(nodes, tape.rows), reached(tape.rows, lambda k: needed_arguments(nodes[k]))
    solutions = [k for k in used if nodes[k].operation == "solve"]
    if any(nodes[k].operation == "eigmin" for k in used) or not set(solutions) <= set(needed):
        return None
    draft = Draft(nodes)
    indices = [(k, i) for k in solutions for i in range(len(nodes[k].arguments) - 1)]
    components = [draft.emit("component", k, draft.constant(i)) for k, i in indices]
    states = rounded_rows(pruned(tape.domains, draft.nodes, components))
    shares = np.random.default_rng(0).uniform(0.2, 1, (_SAMPLES, window.shape[1]))
    samples = smoothed.extend(window[0] * (1 - shares) + window[1] * shares)
    sizes = np.median(np.nan_to_num(np.abs(states(samples))), axis=0)
    scales = np.append(smoothed.scales, np.maximum(sizes, _LEAST_SCALE * sizes.max(initial=0.0) or 1.0))
    return WithStates(_as_states(tape, solutions), scales, smoothed, states)
