"""A model as plain JSON data, as results hold it. This form must stay readable in every later release.

Numbers are exact ratios in text. `nodes` lists each part of each formula once: ["number", "1/10"],
["name", "x"], or an operation and the indices of earlier nodes. The formulas are indices into it.
"""

import hashlib
import json
import math
from functools import lru_cache
from typing import Any

from rbb_sym.faults import Fault, quoted
from rbb_sym.intervals.tape import Domain
from rbb_sym.model.domains import ASSUMPTIONS, between, listed
from rbb_sym.model.formula import (
    ARITIES,
    CONDITIONS,
    Fold,
    Formula,
    apply,
    is_well_typed,
    named,
    number,
    walk,
)
from rbb_sym.model.numbers import exact, open_end
from rbb_sym.model.statement import SENSES, Statement
from rbb_sym.options import OPTIONS_OF_FORMAT_1

FORMAT = 2  # the latest. A model that the first release could state is still saved as format 1.


@lru_cache(maxsize=1)  # the runs of a sweep all share their formulas
def _listing(roots: tuple[Formula, ...]) -> tuple[dict[Formula, int], list[tuple[Any, ...]]]:
    """Each root's index, and the nodes."""
    index = {formula: position for position, formula in enumerate(walk(roots))}
    nodes = [
        (f.operation, *([index[a] for a in f.arguments] if f.value is None else [str(f.value)]))
        for f in index
    ]
    return {root: index[root] for root in roots}, nodes


def format_of(statement: Statement) -> int:
    """The earliest format that can hold the model."""
    new = (
        any(isinstance(end, float) for d in statement.variables.values() for end in (d.lower, d.upper)),
        not set(statement.options) <= set(OPTIONS_OF_FORMAT_1),
    )
    return FORMAT if any(new) else 1


def to_dict(statement: Statement) -> dict[str, Any]:
    """Whatever has an order is a list, so that a tool that sorts JSON keys changes nothing."""
    index, nodes = _listing(tuple(statement.roots))
    return {
        "format": format_of(statement),
        "name": statement.name,
        "source": statement.source,
        "variables": [{"name": name} | _write_domain(domain) for name, domain in statement.variables.items()],
        "parameters": [
            {"name": name, "value": str(value), "assumptions": list(statement.assumptions.get(name, ()))}
            for name, value in statement.parameters.items()
        ],
        "nodes": list(map(list, nodes)),
        "definitions": [{"name": name, "node": index[f]} for name, f in statement.definitions.items()],
        "objectives": [
            {"name": name, "sense": SENSES[sign], "node": index[formula]}
            for (name, formula), sign in zip(statement.objectives.items(), statement.signs, strict=True)
        ],
        "constraints": [{"name": name, "node": index[f]} for name, f in statement.constraints.items()],
        "references": [
            {"point": _strict(reference.point), "weights": _strict(reference.weights)}
            for reference in statement.references
        ],
        "options": _strict(statement.options),
        "notes": list(statement.notes),
    }


def fingerprint(statement: Statement) -> str:
    """Equal for equal variables, parameters, objectives and constraints, however those are lowered.

    Checkpoints hold this, so it must stay the same for the same model in every later release.
    """

    def digest(*parts: Any) -> str:
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def combine(formula: Formula, arguments: list[str]) -> str:
        if formula.operation == "name" and formula.value in definitions:
            return definitions[formula.value]
        return digest(formula.operation, str(formula.value), arguments)

    definitions: dict[str, str] = {}
    of = Fold(combine)
    for name, formula in statement.definitions.items():
        definitions[name] = of(formula)
    return digest(
        [(name, _write_domain(domain)) for name, domain in statement.variables.items()],
        sorted((name, str(value)) for name, value in statement.parameters.items()),
        [(sign, of(f)) for sign, f in zip(statement.signs, statement.objectives.values(), strict=True)],
        [of(relation) for relation in statement.constraints.values()],
    )


def from_dict(data: Any) -> Statement:
    try:
        if data["format"] not in range(1, FORMAT + 1):
            raise Fault(f"the saved model has format {quoted(data['format'])}", "Upgrade rbb-sym to read it.")
        return _read(data)
    except Fault:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise Fault(f"the saved model is damaged: {reason}", "Solve the original model again.") from None


def _read(data: Any) -> Statement:
    statement = Statement(_text(data["name"]), _text(data["source"]), notes=[_text(n) for n in data["notes"]])
    for entry in data["variables"]:
        statement.add_variable(_text(entry["name"]), _read_domain(entry))
    for entry in data["parameters"]:
        statement.claim(name := _text(entry["name"]))
        statement.parameters[name] = exact(entry["value"])
        statement.assumptions[name] = [word for word in entry["assumptions"] if word in ASSUMPTIONS]
    names = {*statement.variables, *statement.parameters, *(entry["name"] for entry in data["definitions"])}
    nodes: dict[int, Formula] = {}
    for operation, *rest in data["nodes"]:
        nodes[len(nodes)] = _read_node(operation, rest, nodes, names)
    values = {index: formula for index, formula in nodes.items() if formula.operation not in CONDITIONS}
    signs = {sense: sign for sign, sense in SENSES.items()}
    for entry in data["definitions"]:
        statement.claim(_text(entry["name"]))
        statement.definitions[entry["name"]] = values[entry["node"]]
    for entry in data["objectives"]:
        statement.add_objective(_text(entry["name"]), values[entry["node"]], signs[entry["sense"]])
    for entry in data["constraints"]:
        statement.add_constraint(_text(entry["name"]), [nodes[entry["node"]]])
    statement.finish()
    for entry in data["references"]:
        statement.add_reference(entry["point"], entry["weights"])
    for name, value in data["options"].items():
        statement.set_option(name, value)
    return statement


def _read_node(operation: str, rest: list[Any], nodes: dict[int, Formula], names: set[str]) -> Formula:
    if operation == "number":
        return number(exact(*rest))
    if operation == "name":
        if rest[0] not in names:
            raise KeyError(rest[0])
        return named(rest[0])
    arguments = [nodes[index] for index in rest]
    arity = ARITIES[operation]
    if len(arguments) != (max(1, len(arguments)) if arity is None else arity) or not is_well_typed(
        operation, arguments
    ):
        raise ValueError(f"node {len(nodes)} has the wrong arguments")
    return apply(operation, *arguments)


def _write_domain(domain: Domain) -> dict[str, Any]:
    if domain.values:
        return {"values": [str(value) for value in domain.values]}
    return {"bounds": [str(domain.lower), str(domain.upper)], "integer": domain.integer}


def _read_domain(entry: Any) -> Domain:
    if "values" in entry:
        return listed(map(exact, entry["values"]))
    lower, upper = (open_end(end) or exact(end) for end in entry["bounds"])
    return between(lower, upper, bool(entry["integer"]))


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{quoted(value)} is not text")
    return value


def _strict(value: Any) -> Any:
    """JSON has no infinity, so it goes in quotes, which an option's value may always do."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
