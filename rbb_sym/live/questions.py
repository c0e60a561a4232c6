"""What the page may ask. It sends numbers alone: no path, formula or code is ever read from it."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from rbb_sym.errors import InputError
from rbb_sym.faults import quoted
from rbb_sym.model.declarations import Reference
from rbb_sym.model.model import Model
from rbb_sym.model.numbers import exact, show
from rbb_sym.model.units.reading import Converted
from rbb_sym.options import located, per_objective, positive
from rbb_sym.solving.question import Vector, pose
from rbb_sym.solving.result import Result

FIELDS = ("hope", "weights", "sigma", "parameters")


@dataclass(frozen=True)
class Subject:
    """What is being explored, as the command line gave it."""

    model: Model
    arguments: tuple[str, ...]  # of `rbb-sym solve`, which name the model and change all but its parameters
    options: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)  # parameters, which `model` already has


@dataclass(frozen=True)
class Query:
    """One question, checked. Equal queries have the same answer."""

    hope: Vector | None = None  # None asks for the whole front
    weights: Vector | None = None
    sigma: float | None = None
    parameters: tuple[tuple[str, str], ...] = ()  # those that are changed, each with its exact text

    @property
    def references(self) -> list[Reference]:
        return [] if self.hope is None else [Reference(self.hope, self.weights)]


def read_query(subject: Subject, given: Any) -> Query:
    if not isinstance(given, dict) or not given.keys() <= set(FIELDS):
        raise InputError(f"a question is an object that holds only {', '.join(FIELDS)}")
    model, parameters = subject.model, _changed_parameters(subject.model, given.get("parameters", {}))
    if given.get("hope") is None:
        return Query(parameters=parameters)
    # The page shows each objective's unit beside its hope.
    hope = tuple(map(Converted, located("hope", per_objective, model.objective_names, given["hope"])))
    weights = given.get("weights")
    if weights is not None:
        weights = located("weights", per_objective, model.objective_names, weights, positive)
    sigma = {} if given.get("sigma") is None else {"sigma": given["sigma"]}
    question = pose(model, [Reference(hope, weights)], {**subject.options, **sigma})
    return Query(hope, weights if len(set(weights or ())) > 1 else None, question.options.sigma, parameters)


def _changed_parameters(model: Model, given: Any) -> tuple[tuple[str, str], ...]:
    if not isinstance(given, dict):
        raise InputError("parameters: expected an object of names and values")
    for name, text in given.items():
        if not isinstance(text, str):
            raise InputError(f'parameter {quoted(name)}: expected a number as text, such as "2.5"')
    values, usual = model.with_parameters(given).parameters, model.parameters
    return tuple((name, _exactly(value)) for name, value in values.items() if value != usual[name])


def _exactly(value: Fraction) -> str:
    """One spelling for each number. `show` writes a double's exact value as the short decimal near it."""
    return shown if exact(shown := show(value)) == value else str(value)


def command(subject: Subject, query: Query, result: Result) -> str:
    """For a POSIX shell. A hope's scores rest on the scale, so that is given too."""
    words, options = ["rbb-sym", "solve", *subject.arguments], dict(subject.options)
    for name, text in {**subject.settings, **dict(query.parameters)}.items():
        words += ["--set", f"{name}={text}"]
    if query.hope is None:
        words.append("--front")
    else:
        options = {"ref": query.hope, "weights": query.weights} | options | {"sigma": query.sigma}
        options |= {"ideal": result.ideal, "nadir": result.nadir} if result.ideal and result.nadir else {}
    for name in options.keys() & {"ref", "ideal", "nadir"}:
        if isinstance(options[name], tuple):
            options[name] = tuple(map(subject.model.objective_text, result.objectives, options[name]))
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        words += [flag] * value if isinstance(value, bool) else [] if value is None else [flag, _text(value)]
    return shlex.join(words)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
