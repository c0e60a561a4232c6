"""Turns a model's formulas into its tape."""

from collections.abc import Sequence
from functools import partial, reduce

from rbb_sym.faults import Fault, at
from rbb_sym.intervals.tape import Node, Tape
from rbb_sym.model.formula import RELATIONS, UNORDERED, Fold, Formula
from rbb_sym.model.lowering.algebra import Algebra
from rbb_sym.model.lowering.conditions import Conditions
from rbb_sym.model.statement import SENSES, Statement
from rbb_sym.model.syntax.printing import excerpt


def lower(statement: Statement) -> Tape:
    """The definitions must be in order, as `Statement.finish` leaves them."""
    domains = tuple(statement.variables.values())
    algebra = Algebra(domains)
    conditions = Conditions(algebra)
    parameters = {name: algebra.parameter(value) for name, value in statement.parameters.items()}
    names = {name: index for index, name in enumerate(statement.variables)} | parameters

    def combine(formula: Formula, arguments: list[int]) -> int:
        try:
            return (
                names[formula.value]
                if formula.operation == "name"
                else _node(algebra, conditions, formula, arguments)
            )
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


def _node(algebra: Algebra, conditions: Conditions, formula: Formula, arguments: list[int]) -> int:
    apply = algebra.apply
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
        case "log10" | "log2":
            base = algebra.constant(int(formula.operation.removeprefix("log")))
            return algebra.product([(apply("log", *arguments), 1), (apply("log", base), -1)])
        case "min" | "max":
            return reduce(partial(apply, formula.operation), sorted(set(arguments)))
        case "if":
            return apply("select", *arguments)
        case "and" | "or":
            return conditions.in_order(formula.operation, arguments)
        case "all" | "any":
            return conditions.in_any_order(UNORDERED[formula.operation], arguments)
        case "not":
            return conditions.negate(*arguments)
        case relation if relation in RELATIONS:
            return conditions.compare(relation, *arguments)
    return apply(formula.operation, *arguments)


def _needed(nodes: Sequence[Node], roots: Sequence[int]) -> dict[int, int]:
    """The new index of each node that the roots use."""
    used = set(roots)
    for index in reversed(range(len(nodes))):
        if index in used:
            used.update(nodes[index].arguments)
    return {old: new for new, old in enumerate(sorted(used))}
