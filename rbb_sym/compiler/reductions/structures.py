"""A tape without its matrix operations, for the lifted relaxation: new variables and rows stand for them.

Each feasible point of the tape has values for the new variables with which the new rows hold, and the old
rows keep their values. So whatever bounds the new tape bounds the old.

- `solve` becomes K u = f. Where K = sum(k b b'), a member has the elongation e = b . u and the force q = k e,
  and sum(q b) = f. That makes all forces linear in a few redundant ones. With those as the variables, e = q / k
  is linear in 1 / k once they are fixed, so the search need only split them. This is the force method.
- `eigmin` becomes a variable w with w v' M v <= v' K v, for the modes v of some sample designs.
"""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from rbb_sym.compiler.reductions.members import Basis, Direction, Member, Vector, add_multiple, basis_of, direction_of, members_of
from rbb_sym.intervals.arithmetic import Arithmetic
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.monomials import Monomial, Polynomial, expanded
from rbb_sym.tape.signatures import MATRIX_OPERATIONS
from rbb_sym.tape.subtapes import needed_arguments, of_nodes, pruned, reached
from rbb_sym.tape.tape import Domain, Tape

_MOST_REDUNDANTS = 12  # with more, the forces' forms are long, and splitting them all is out of reach
_FREE = Domain(-math.inf, math.inf)
MODE = os.environ.get("MODE", "")


class Plan(NamedTuple):
    """How one solution is written."""

    members: list[Member] | None
    basis: Basis | None  # for the force method
    first: int  # its first new variable


class Opening:
    def __init__(self, tape: Tape, arithmetic: Callable[[Tape], Arithmetic]) -> None:
        self._tape, nodes, space = tape, tape.nodes, tape.space
        self._moves = inherit(nodes, [1] * len(tape.domains))
        # What is in a branch need not be defined, so nothing is known of it.
        self._needed = set(reached(tape.rows, lambda k: needed_arguments(nodes[k])))
        ends, _ = arithmetic(of_nodes(tape, range(len(nodes)))).enclose(space.lower[None], space.upper[None])
        self._ranges = list(zip(ends.lower[0].tolist(), ends.upper[0].tolist(), strict=True))
        self._components: dict[int, dict[int, int]] = defaultdict(dict)  # of each solution: index by node
        for k, (operation, arguments, _) in enumerate(nodes):
            if operation == "component":
                self._components[arguments[0]][k] = int(nodes[arguments[1]].value)
        self._domains = list(tape.domains)
        self._plans = {k: self._plan(k) for k, node in enumerate(nodes) if node.operation in ("solve", "eigmin")}
        self._builder = Builder(self._domains)
        self._places = list(range(len(tape.domains)))
        self._rows: list[tuple[int, bool]] = []
        self._solutions: dict[int, list[int]] = {}
        self._elongations: dict[int, dict[Direction, int]] = {}

    def _domain(self, k: int) -> Domain:
        low, high = (Fraction(end) if math.isfinite(end) else end for end in self._ranges[k])
        return Domain(low, high)

    def _plan(self, k: int) -> Plan:
        nodes, first = self._tape.nodes, len(self._domains)
        operation, (matrix, *side), _ = nodes[k]
        if operation == "eigmin":
            self._domains.append(self._domain(k))
            return Plan(None, None, first)
        members = basis = None
        n = len(side)
        if k in self._needed and self._moves[matrix]:
            members = members_of(expanded(nodes, nodes[matrix].arguments, self._moves), n)
        if members and "D" not in MODE and len(members) <= n + _MOST_REDUNDANTS and all(self._is_positive(m.stiffness) for m in members):
            order = list(range(len(members)))
            if seed := os.environ.get("SEED"):
                np.random.default_rng(int(seed)).shuffle(order)
            basis = basis_of([member.direction for member in members], order, n)
        if members and basis:
            self._domains += [_FREE] * (len(members) - n * ("Q" not in MODE))
        else:
            known = {i: self._domain(node) for node, i in self._components[k].items()}
            self._domains += [known.get(i, _FREE) for i in range(n)]
        return Plan(members, basis, first)

    def _is_positive(self, polynomial: Polynomial) -> bool:
        return all(c > 0 and all(self._ranges[k][0] > 0 for k, _ in monomial) for monomial, c in polynomial.items())

    def _sum(self, terms: Iterable[tuple[Fraction, int]]) -> int:
        builder = self._builder
        parts = (builder.apply("mul", builder.constant(weight), node) for weight, node in terms)
        return reduce(partial(builder.apply, "add"), parts, builder.zero)

    def _product(self, monomial: Monomial, start: int) -> int:
        """The numbers come first, so that they make one coefficient."""
        builder, apply = self._builder, self._builder.apply
        for k, power in sorted(monomial, key=lambda factor: self._moves[factor[0]]):
            base = self._places[k]
            whole = base if abs(power) == 1 else apply("pow", base, builder.constant(abs(power)))
            start = apply("mul" if power > 0 else "div", start, whole)
        return start

    def _scaled(self, polynomial: Polynomial, node: int, power: int = 1) -> int:
        """The node times the polynomial, or over it. A fixed factor stays outside the product."""
        builder, apply = self._builder, self._builder.apply
        parts = {tuple(factor for factor in monomial if self._moves[factor[0]]) for monomial in polynomial}
        moving = parts.pop() if len(parts) == 1 else ()
        rest = self._sum((c, self._product(tuple(f for f in monomial if f not in moving), builder.one)) for monomial, c in polynomial.items())
        factor = self._product(tuple((k, own * power) for k, own in moving), builder.one)
        if power < 0 and rest in builder.varying:
            return apply("mul", node, apply("div", builder.one, rest))
        return apply("mul" if power > 0 else "div", apply("mul", factor, node), rest)

    def _require(self, left: int, right: int, equal: bool = True) -> None:
        self._rows.append((self._builder.apply("sub", left, right), equal))

    def _by_forces(self, k: int, members: list[Member], basis: Basis, side: list[int]) -> list[int]:
        """With u = T e over the basis, a redundant member has e = (T' b) . e, and the basis q = T' (f - sum(q b))."""
        first = self._plans[k].first
        redundants = [m for m in range(len(members)) if m not in basis.members]
        forces = {m: first + place for place, m in enumerate(redundants)}
        shares: dict[int, Vector] = {m: {} for m in redundants}
        for m, share in shares.items():
            for i, x in members[m].direction:
                add_multiple(share, x, basis.inverse[i])
        for place, m in enumerate(basis.members, first + len(redundants)):
            loads = [(row[m], f) for row, f in zip(basis.inverse, side, strict=True) if m in row]
            forces[m] = self._sum([*loads, *((-share[m], forces[r]) for r, share in shares.items() if m in share)])
            if "Q" in MODE and forces[m] in self._builder.varying:
                self._require(place, forces[m])
                forces[m] = place
        elongations = [self._scaled(member.stiffness, forces[m], -1) for m, member in enumerate(members)]
        for r, share in shares.items():
            self._require(elongations[r], self._sum((x, elongations[m]) for m, x in share.items()))
        if "B" in MODE:
            for m, member in enumerate(members):
                self._require(self._scaled(member.stiffness, elongations[m]), forces[m])
        self._elongations[k] = {member.direction: e for member, e in zip(members, elongations, strict=True)}
        return [self._sum((x, elongations[m]) for m, x in row.items()) for row in basis.inverse]

    def _by_displacements(self, k: int, side: list[int]) -> list[int]:
        (members, _, first), n, apply = self._plans[k], len(side), self._builder.apply
        u, terms = list(range(first, first + n)), [list[tuple[Fraction, int]]() for _ in side]
        if members:
            self._elongations[k] = {}
            for stiffness, direction in members:
                self._elongations[k][direction] = e = self._sum((x, u[i]) for i, x in direction)
                for i, x in direction:
                    terms[i].append((x, self._scaled(stiffness, e)))
        else:
            for place, entry in enumerate(self._tape.nodes[self._tape.nodes[k].arguments[0]].arguments):
                terms[place // n].append((Fraction(1), apply("mul", self._places[entry], u[place % n])))
        for own, f in zip(terms, side, strict=True):
            if k in self._needed:
                self._require(self._sum(own), f)
        return u

    def _along_a_member(self, polynomial: Polynomial) -> int | None:
        """What is a multiple of one elongation, as a stress is, bounds that directly."""
        vector, others, nodes = dict[int, Fraction](), set(), self._tape.nodes
        for monomial, coefficient in polynomial.items():
            own = [factor for factor in monomial if nodes[factor[0]].operation == "component"]
            if len(own) != 1 or own[0][1] != 1:
                return None
            solution = nodes[own[0][0]].arguments[0]
            others.add((solution, tuple(factor for factor in monomial if factor != own[0])))
            add_multiple(vector, coefficient, {self._components[solution][own[0][0]]: Fraction(1)})
        if len(others) != 1 or len(vector) < 2:
            return None
        ((solution, rest),), (direction, scale) = others, direction_of(vector)
        elongation = self._elongations.get(solution, {}).get(direction)
        return None if elongation is None else self._scaled({rest: scale}, elongation)

    def tape(self) -> Tape:
        tape, builder, places = self._tape, self._builder, self._places
        follows = inherit(tape.nodes, [], {k: 1 for own in self._components.values() for k in own})
        sums = [k for k, node in enumerate(tape.nodes) if follows[k] and node.operation in ("add", "sub")]
        polynomials = dict(zip(sums, expanded(tape.nodes, sums, self._moves), strict=True))
        for k, node in enumerate(tape.nodes[len(places) :], len(places)):
            place: int | None = builder.zero
            if node.operation == "solve":
                (members, basis, _), side = self._plans[k], [places[a] for a in node.arguments[1:]]
                self._solutions[k] = self._by_forces(k, members, basis, side) if members and basis else self._by_displacements(k, side)
            elif node.operation == "component":
                place = self._solutions[node.arguments[0]][self._components[node.arguments[0]][k]]
            elif node.operation == "eigmin":
                place = self._plans[k].first
            elif node.operation != "matrix":
                place = self._along_a_member(polynomials[k]) if k in polynomials else None
            places.append(builder.copy(node, places) if place is None else place)
        rows = [*zip((places[k] for k in tape.constraints), tape.equalities, strict=True), *self._rows]
        objectives = [places[k] for k in tape.objectives]
        return pruned(self._domains, builder.nodes, objectives, constraints=[k for k, _ in rows], equalities=[equal for _, equal in rows])
