"""The small records with which a user declares variables, objectives and hopes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Integer:
    """A variable that takes the whole numbers from `lower` to `upper`, both included."""

    lower: Any
    upper: Any


@dataclass(frozen=True, init=False)
class OneOf:
    """A variable that takes one of the listed values: `OneOf(0.2, 0.31)`, or `OneOf(sizes)`."""

    values: tuple[Any, ...]

    def __init__(self, *values: Any) -> None:
        if len(values) == 1 and isinstance(values[0], Iterable) and not isinstance(values[0], str):
            values = tuple(values[0])
        object.__setattr__(self, "values", values)


@dataclass(frozen=True)
class Maximize:
    """An objective of which more is better."""

    expression: Any


@dataclass(frozen=True)
class Reference:
    """The objective values hoped for, in the objectives' order or by name.

    A larger weight holds an objective closer to its value. Without weights, all count alike.
    """

    point: Sequence[float] | Mapping[str, float]
    weights: Sequence[float] | Mapping[str, float] | None = None
