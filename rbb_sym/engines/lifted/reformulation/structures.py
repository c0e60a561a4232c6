"""A tape without its matrix operations: new variables and rows, after its own, stand for them.

Each feasible point has values for the new variables with which the new rows hold, and the old rows keep their
values. So whatever bounds the new tape bounds the old.

- `solve` becomes K u = f. Where K = sum(k b b'), a member has the elongation e = b . u and the force q = k e,
  and sum(q b) = f. So all forces are linear in a few redundant ones, which become the variables. Once they
  are fixed, each e = q / k is linear in 1 / k, and the search need only split them. This is the force method.
- `eigmin` becomes a variable w with w v' M v <= v' K v, which holds for any vector v.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import product
from typing import NamedTuple

from rbb_sym.arrays import Floats
from rbb_sym.engines.lifted.reformulation.members import (
    Direction,
    Member,
    Vector,
    add_multiple,
    direction_of,
    inverse_of,
    members_of,
)
from rbb_sym.heuristics.local.modes import modes_at, sample_designs
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.matrices import has_matrices
from rbb_sym.tape.monomials import Monomial, Polynomial, expanded
from rbb_sym.tape.subtapes import below, needed_arguments, of_nodes, pruned, reached
from rbb_sym.tape.tape import Domain, Tape, Tolerance

_MOST_REDUNDANTS = 40  # each force is a form in all of them
_FREE = Domain(-math.inf, math.inf)


class Opened(NamedTuple):
    tape: Tape
    tolerance: Tolerance
    forces: list[int]  # the variables that are redundant forces
    sizes: list[int]  # and those on which their structures' stiffness depends


def without_matrices(tape: Tape, tolerance: Tolerance, box: Floats) -> Opened:
    """It stands for the tape within the box (2, n)."""
    if not has_matrices(tape):
        return Opened(tape, tolerance, [], [])
    return _Opening(tape, tolerance, box).opened()


class _Plan(NamedTuple):
    first: int  # its first new variable
    members: list[Member] | None = None
    inverse: list[Vector] | None = None  # for the force method; see `inverse_of`


class _Opening:
    def __init__(self, tape: Tape, tolerance: Tolerance, box: Floats) -> None:
        self._tape, self._tolerance, nodes = tape, tolerance, tape.nodes
        self._moves = inherit(nodes, [1] * len(tape.domains))
        # What is in a branch need not be defined, so its variables get no rows.
        self._needed = set(reached(tape.rows, lambda k: needed_arguments(nodes[k])))
        every_node = NativeArithmetic(of_nodes(tape, range(len(nodes))), 0.0)
        ends = every_node.enclose(box[:1], box[1:])[0]
        self._ranges = list(zip(ends.lower[0].tolist(), ends.upper[0].tolist(), strict=True))
        self._components: dict[int, dict[int, int]] = defaultdict(dict)  # of each solution: index by node
        for k, (operation, arguments, _) in enumerate(nodes):
            if operation == "component":
                self._components[arguments[0]][k] = int(nodes[arguments[1]].value)
        self._domains, self._forces, self._sizes = list(tape.domains), list[int](), list[int]()
        self._plans = {
            k: self._plan(k) for k, node in enumerate(nodes) if node.operation in ("solve", "eigmin")
        }
        self._builder, self._places = Builder(self._domains), list(range(len(tape.domains)))
        self._rows: list[tuple[int, bool]] = []  # with whether each is an equality
        self._elongations: dict[int, dict[Direction, int]] = defaultdict(dict)

    def _domain(self, k: int) -> Domain:
        low, high = (Fraction(end) if math.isfinite(end) else end for end in self._ranges[k])
        return Domain(low, high)

    def _plan(self, k: int) -> _Plan:
        nodes, first = self._tape.nodes, len(self._domains)
        operation, (matrix, *side), _ = nodes[k]
        if operation == "eigmin":
            self._domains.append(self._domain(k))
            return _Plan(first)
        n, members = len(side), None
        if k in self._needed and self._moves[matrix]:
            members = members_of(expanded(nodes, nodes[matrix].arguments, self._moves), n)
        is_fit = members and len(members) <= n + _MOST_REDUNDANTS and all(map(self._is_stiff, members))
        if members and is_fit and (inverse := inverse_of([member.direction for member in members], n)):
            self._domains += [_FREE] * (len(members) - n)
            if len(members) > n:
                self._forces += range(first, len(self._domains))
                self._sizes += [j for j in below(nodes, [matrix]) if nodes[j].operation == "variable"]
            return _Plan(first, members, inverse)
        known = {i: self._domain(node) for node, i in self._components[k].items()}
        self._domains += [known.get(i, _FREE) for i in range(n)]
        return _Plan(first, members)

    def _is_stiff(self, member: Member) -> bool:
        """Whether its k is surely above 0, and so may divide."""
        terms = member.stiffness.items()
        return all(c > 0 and all(self._ranges[k][0] > 0 for k, _ in monomial) for monomial, c in terms)

    def _sum(self, terms: Iterable[tuple[Fraction, int]]) -> int:
        builder = self._builder
        parts = (builder.apply("mul", builder.constant(weight), node) for weight, node in terms)
        return reduce(partial(builder.apply, "add"), parts, builder.zero)

    def _product(self, factors: Iterable[tuple[int, int]]) -> int:
        builder, apply, found = self._builder, self._builder.apply, self._builder.one
        for k, power in sorted(factors, key=lambda factor: self._moves[factor[0]]):  # the numbers make one
            base = self._places[k]
            whole = base if abs(power) == 1 else apply("pow", base, builder.constant(abs(power)))
            found = apply("mul" if power > 0 else "div", found, whole)
        return found

    def _scaled(self, node: int, polynomial: Polynomial, power: int = 1) -> int:
        """The node times the polynomial, or with the power -1 over it. Numbers stay outside the product."""
        builder, apply = self._builder, self._builder.apply
        parts = {tuple(factor for factor in monomial if self._moves[factor[0]]) for monomial in polynomial}
        shared: Monomial = parts.pop() if len(parts) == 1 else ()
        rest = self._sum(
            (c, self._product(set(monomial) - set(shared))) for monomial, c in polynomial.items()
        )
        node = apply("mul", node, self._product((k, own * power) for k, own in shared))
        return apply("mul", node, rest if power > 0 else apply("div", builder.one, rest))

    def _require(self, left: int, right: int, equal: bool = True) -> None:
        self._rows.append((self._builder.apply("sub", left, right), equal))

    def _by_forces(self, k: int, members: list[Member], inverse: list[Vector], side: list[int]) -> list[int]:
        """With u = T e, the basic members have q = T' (f - sum(q b)), summed over the redundant ones.

        Each of those has e = (T' b) . e, which is the condition of compatibility.
        """
        basic = sorted(set().union(*inverse))
        shares: dict[int, Vector] = {m: {} for m in range(len(members)) if m not in basic}
        forces = {m: variable for variable, m in enumerate(shares, self._plans[k].first)}
        for m, share in shares.items():
            for i, x in members[m].direction:
                add_multiple(share, x, inverse[i])
        for m in basic:
            loads = [(row[m], f) for row, f in zip(inverse, side, strict=True) if m in row]
            reliefs = [(-share[m], forces[r]) for r, share in shares.items() if m in share]
            forces[m] = self._sum(loads + reliefs)
        elongations = [self._scaled(forces[m], member.stiffness, -1) for m, member in enumerate(members)]
        for r, share in shares.items():
            self._require(elongations[r], self._sum((x, elongations[m]) for m, x in share.items()))
        self._elongations[k] = {member.direction: e for member, e in zip(members, elongations, strict=True)}
        return [self._sum((x, elongations[m]) for m, x in row.items()) for row in inverse]

    def _solution(self, k: int, matrix: int, *right: int) -> list[int]:
        (first, members, inverse), side, n = self._plans[k], [self._places[a] for a in right], len(right)
        if members and inverse:
            return self._by_forces(k, members, inverse, side)
        u, terms = list(range(first, first + n)), [list[tuple[Fraction, int]]() for _ in side]
        for stiffness, direction in members or ():
            self._elongations[k][direction] = e = self._sum((x, u[i]) for i, x in direction)
            for i, x in direction:
                terms[i].append((x, self._scaled(e, stiffness)))
        for place, entry in enumerate(() if members else self._tape.nodes[matrix].arguments):
            terms[place // n].append(
                (Fraction(1), self._builder.apply("mul", self._places[entry], u[place % n]))
            )
        if k in self._needed:
            for own, f in zip(terms, side, strict=True):
                self._require(self._sum(own), f)
        return u

    @cached_property
    def _designs(self) -> Floats:
        return sample_designs(self._tape, self._tolerance)

    def _eigenvalue(self, k: int, *matrices: int) -> int:
        w, builder = self._plans[k].first, self._builder
        entries = [[self._places[a] for a in self._tape.nodes[matrix].arguments] for matrix in matrices]
        for mode in modes_at(self._tape, k, self._designs) if k in self._needed else ():
            pairs = list(product(map(Fraction, mode.tolist()), repeat=2))
            energy, mass = (
                self._sum(
                    (a * b, node) for (a, b), node in zip(pairs, each, strict=True) if node != builder.zero
                )
                for each in entries
            )
            self._require(builder.apply("mul", w, mass), energy, equal=False)
        return w

    def _along_a_member(self, polynomial: Polynomial) -> int | None:
        """A multiple of one elongation, as a stress is, is written as that, so that its limits bound it."""
        vector, others, nodes = dict[int, Fraction](), set(), self._tape.nodes
        for monomial, coefficient in polynomial.items():
            own = [factor for factor in monomial if nodes[factor[0]].operation == "component"]
            if len(own) != 1 or own[0][1] != 1:
                return None
            solution = nodes[own[0][0]].arguments[0]
            others.add((solution, tuple(factor for factor in monomial if factor != own[0])))
            add_multiple(vector, coefficient, {self._components[solution][own[0][0]]: Fraction(1)})
        if len(others) != 1 or not vector:
            return None
        ((solution, rest),), (direction, scale) = others, direction_of(vector)
        elongation = self._elongations[solution].get(direction)
        return None if elongation is None else self._scaled(elongation, {rest: scale})

    def opened(self) -> Opened:
        tape, builder, places, solutions = self._tape, self._builder, self._places, {}
        follows = inherit(tape.nodes, [], {k: 1 for own in self._components.values() for k in own})
        sums = [k for k, node in enumerate(tape.nodes) if follows[k] and node.operation in ("add", "sub")]
        polynomials = dict(zip(sums, expanded(tape.nodes, sums, self._moves), strict=True))
        for k, node in enumerate(tape.nodes[len(places) :], len(places)):
            place: int | None = builder.zero  # a matrix and a solution are no numbers
            if node.operation == "solve":
                solutions[k] = self._solution(k, *node.arguments)
            elif node.operation == "component":
                place = solutions[node.arguments[0]][self._components[node.arguments[0]][k]]
            elif node.operation == "eigmin":
                place = self._eigenvalue(k, *node.arguments)
            elif node.operation != "matrix":
                place = self._along_a_member(polynomials[k]) if k in polynomials else None
            places.append(builder.copy(node, places) if place is None else place)
        opened = pruned(
            self._domains,
            builder.nodes,
            [places[k] for k in tape.objectives],
            constraints=[*(places[k] for k in tape.constraints), *(row for row, _ in self._rows)],
            equalities=[*tape.equalities, *(equal for _, equal in self._rows)],
        )
        tolerances = tape.feasibility_tolerances(self._tolerance) + [0.0] * len(self._rows)
        return Opened(opened, tolerances, self._forces, self._sizes)
