"""Turns a model's formulas into its tape."""

from collections.abc import Sequence
from functools import partial, reduce

from rbb_sym.faults import Fault, at
from rbb_sym.intervals.tape import Node, Tape
from rbb_sym.model.formula import RELATIONS, Fold, Formula
from rbb_sym.model.lowering.algebra import Algebra
from rbb_sym.model.statement import SENSES, Statement
from rbb_sym.model.syntax.printing import excerpt


def lower(statement: Statement) -> Tape:
    """The definitions must be in order, as `Statement.finish` leaves them."""
    domains = tuple(statement.variables.values())
    algebra = Algebra(domains)
    parameters = {name: algebra.parameter(value) for name, value in statement.parameters.items()}
    names = {name: index for index, name in enumerate(statement.variables)} | parameters

    def combine(formula: Formula, arguments: list[int]) -> int:
        try:
            return names[formula.value] if formula.operation == "name" else _node(algebra, formula, arguments)
        except Fault as fault:
            fault.text = excerpt(formula)
            raise

    node_of = Fold(combine, _operands)
    for name, formula in statement.definitions.items():
        with at("definitions", name):
            names[name] = node_of(formula)
    objectives, constraints = [], []
    for (name, formula), sign in zip(statement.objectives.items(), statement.signs, strict=True):
        with at(SENSES[sign], name):
            objectives.append(node_of(formula) if sign > 0 else algebra.negate(node_of(formula)))
    for name, relation in statement.constraints.items():
        with at("constraints", name):
            small, large = map(node_of, relation.arguments[:: -1 if relation.operation == ">=" else 1])
            constraints.append(algebra.sum([small, algebra.negate(large)]))

    index = _needed(algebra.nodes, [*range(len(domains)), *parameters.values(), *objectives, *constraints])
    kept = (algebra.nodes[old] for old in index)
    return Tape(
        domains,
        tuple(Node(node.operation, tuple(index[a] for a in node.arguments), node.value) for node in kept),
        tuple(index[row] for row in objectives),
        tuple(index[row] for row in constraints),
        tuple(relation.operation == "==" for relation in statement.constraints.values()),
        {name: index[node] for name, node in parameters.items()},
    )


def _operands(formula: Formula) -> Sequence[Formula]:
    """A product takes its divisors directly."""
    if formula.operation == "product":
        return [a.arguments[0] if a.operation == "reciprocal" else a for a in formula.arguments]
    return formula.arguments


def _node(algebra: Algebra, formula: Formula, arguments: list[int]) -> int:
    apply, zero, one = algebra.apply, algebra.zero, algebra.one
    match formula.operation:
        case "number":
            return algebra.constant(formula.value)
        case "sum":
            return algebra.sum(arguments)
        case "product":
            exponents = [-1 if factor.operation == "reciprocal" else 1 for factor in formula.arguments]
            return algebra.product(zip(arguments, exponents, strict=True))
        case "neg":
            return algebra.negate(*arguments)
        case "reciprocal":
            return algebra.product([(arguments[0], -1)])
        case "pow":
            return algebra.power(*arguments)
        case "log10":
            return algebra.product([(apply("log", *arguments), 1), (apply("log", algebra.constant(10)), -1)])
        case "min" | "max":
            return reduce(partial(apply, formula.operation), sorted(set(arguments)))
        case "if":
            return apply("select", *arguments)
        # As in Python, a later condition need not be defined where an earlier one settles the matter.
        case "and":
            return reduce(lambda first, second: apply("select", first, second, zero), arguments)
        case "or":
            return reduce(lambda first, second: apply("select", first, one, second), arguments)
        case "not":
            return apply("select", arguments[0], zero, one)
        case relation if relation in RELATIONS:
            return _comparison(algebra, relation, *arguments)
    return apply(formula.operation, *arguments)


def _comparison(algebra: Algebra, relation: str, left: int, right: int) -> int:
    apply = algebra.apply
    if relation == "==":
        return apply("select", apply("less", left, right), algebra.zero, apply("less_equal", left, right))
    if relation == "!=":
        return apply("select", apply("less", left, right), algebra.one, apply("less", right, left))
    operands = (left, right) if relation.startswith("<") else (right, left)
    return apply("less_equal" if relation.endswith("=") else "less", *operands)


def _needed(nodes: Sequence[Node], roots: Sequence[int]) -> dict[int, int]:
    """The new index of each node that the roots use."""
    used = set(roots)
    for index in reversed(range(len(nodes))):
        if index in used:
            used.update(nodes[index].arguments)
    return {old: new for new, old in enumerate(sorted(used))}
