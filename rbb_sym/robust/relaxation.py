"""The model at finitely many realisations. A robustly feasible design is feasible here, and no worse.

So whatever is proved of all the feasible points of this tape holds for all the robustly feasible designs.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.heuristics.robust.scenarios import Scenario
from rbb_sym.robust.variation import Check, CheckKind, Variation
from rbb_sym.tape.branches import EXEMPT, branches
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.subtapes import copied, pruned

Realisation = tuple[float, ...]

_ZERO = Fraction(0)
_NOMINAL = ()  # no deviations, and the design's own states, which meet the equalities only nearly
# The proof is about exact states, so a descent gets only this share of its copies' equality tolerances.
_CLOSER = 1e-3


class Room(NamedTuple):
    """What a descent adds to a check, so that it ends at a design that can be proved robustly feasible."""

    margin: float = 0.0
    stretch: float = 0.0  # the share by which its realisations lie further out


def scenarios_from(rows: Floats, variation: Variation) -> list[Scenario]:
    """From rows (k, 1 + q) of any source. Each is sound to use, once it lies within the tolerances."""
    realisations = np.clip(np.nan_to_num(rows[:, 1:]), *variation.ends).tolist()
    owners = {check.owner for check in variation.checks}
    pairs = zip(rows[:, 0].tolist(), realisations, strict=True)
    return [Scenario(int(row), tuple(realisation)) for row, realisation in pairs if row in owners]


def scenario_rows(scenarios: Sequence[Scenario], variation: Variation) -> Floats:
    return np.array([(row, *realisation) for row, realisation in scenarios], float).reshape(
        -1, 1 + variation.q
    )


def _greatest(builder: Builder, nodes: list[int]) -> int:
    """By halves, since bounds and cuts pass through each level in turn."""
    if len(nodes) == 1:
        return nodes[0]
    half = len(nodes) // 2
    return builder.apply("max", _greatest(builder, nodes[:half]), _greatest(builder, nodes[half:]))


class ScenarioRelaxation:
    """Its variables are the model's, then a copy of the states for each realisation at which they differ."""

    def __init__(
        self, variation: Variation, scenarios: Sequence[Scenario], rooms: Mapping[Check, Room] | None = None
    ) -> None:
        """With `rooms` it is no relaxation, and serves only descents."""
        self.variation, self._rooms = variation, rooms or {}
        by_owner: dict[int, list[Check]] = {}
        for check in variation.checks:
            by_owner.setdefault(check.owner, []).append(check)
        posed = [
            (c, self._exact(c, realisation)) for row, realisation in scenarios for c in by_owner.get(row, ())
        ]
        self._moving = set(variation.deviations_of(variation.states[:1]))
        keys = (self._key(realisation) for check, realisation in posed if variation.follows(check.node))
        self._copies = list(dict.fromkeys(keys))
        domains = (
            *variation.tape.domains,
            *[variation.domains[j] for j in variation.states] * len(self._copies),
        )
        self._builder = builder = Builder(domains)
        self._known: dict[tuple[Fraction, ...], dict[int, int]] = {}

        m, rows = variation.m, variation.rows
        cases = [[self._at(node, _NOMINAL)] for node in rows[:m]]  # of each objective
        # An inequality's nominal row adds little beside its scenarios, unless it holds the nominal states.
        covered = {c.owner for c, _ in posed if c.kind is CheckKind.LIMIT and not variation.follows(c.node)}
        constraints = [
            (self._at(rows[row], _NOMINAL), equality, feasibility_tolerance, row)
            for row, (equality, feasibility_tolerance) in enumerate(
                zip(variation.tape.equalities, variation.feasibility_tolerances, strict=True), m
            )
            if row not in covered
        ]
        share = _CLOSER if rooms is not None else 1.0
        for key in self._copies:
            constraints += [
                (self._at(rows[row], key), True, share * variation.feasibility_tolerances[row - m], row)
                for row in variation.balances
            ]
        for check, realisation in posed:
            node, margin = self._at(check.node, realisation), self._rooms.get(check, Room()).margin
            if check.kind is CheckKind.WORST:
                cases[check.owner] += branches(builder, node)
            elif check.kind is CheckKind.DEFINED:
                constraints.append((builder.apply("min", node, builder.zero), False, 0.0, check.owner))
            elif check.kind in (CheckKind.LIMIT, CheckKind.GUARD) or (
                check.kind is CheckKind.BOUND and margin
            ):
                node = builder.apply("add", node, builder.constant(Fraction(margin)))
                constraints += [
                    (each, False, check.upper_limit, check.owner) for each in branches(builder, node)
                ]
        objectives = [_greatest(builder, [*dict.fromkeys(each)]) for each in cases]
        constraints = [each for each in constraints if builder.rationals.get(each[0]) != EXEMPT]
        distinct = list({each[:3]: each for each in constraints}.values())
        rows, equalities = [each[0] for each in distinct], [each[1] for each in distinct]
        self.tape = pruned(domains, builder.nodes, objectives, constraints=rows, equalities=equalities)
        self.feasibility_tolerances = [each[2] for each in distinct]
        self.owners = [*range(m), *(each[3] for each in distinct)]  # the model's row for each of its own

    def _exact(self, check: Check, realisation: Realisation) -> tuple[Fraction, ...]:
        """Only the tolerances are stretched, or held nominal."""
        factor = _ZERO if check.nominal else Fraction(1 + self._rooms.get(check, Room()).stretch)
        pairs = zip(self.variation.deviations, realisation, strict=True)
        exact = [domain.meaning(d) if d else _ZERO for domain, d in pairs]
        count = self.variation.declared.tolerance_count
        return (*(factor * d for d in exact[:count]), *exact[count:])

    def _key(self, realisation: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
        """The part of a realisation on which the states depend."""
        return tuple(d if j in self._moving else _ZERO for j, d in enumerate(realisation))

    def _at(self, node: int, realisation: tuple[Fraction, ...]) -> int:
        variation, builder, n = self.variation, self._builder, self.variation.n
        if (known := self._known.get(realisation)) is None:
            known = self._known[realisation] = {j: j for j in range(n)}
            known |= {j: builder.constant(d) for j, d in enumerate(realisation or [_ZERO] * variation.q, n)}
            if (key := self._key(realisation)) in self._copies:
                first = n + len(variation.states) * self._copies.index(key)
                known |= {state: copy for copy, state in enumerate(variation.states, first)}
        return copied(builder, variation.nodes, [node], known)[0]

    def extended(self, points: Floats, follow: Callable[[Floats, Floats], Floats] | None = None) -> Floats:
        """The model's points as its own. Unless `follow` moves them, the copies are the nominal states."""
        states = self.variation.states
        bounds = np.array([self.variation.domains[state].doubles for state in states]).T
        moved = (follow(points, np.array(key, float)) if follow else points for key in self._copies)
        return np.hstack([points, *(np.clip(each[:, states], *bounds) for each in moved)])
