"""The Model: variables, objectives and constraints, checked and ready to compile."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from rbb_sym.faults import Fault, at, quoted, shorten, suggest
from rbb_sym.intervals.tape import Tape, Tolerance
from rbb_sym.model import saved
from rbb_sym.model.declarations import Reference
from rbb_sym.model.domains import check_assumptions
from rbb_sym.model.lowering.lower import lower
from rbb_sym.model.numbers import exact
from rbb_sym.model.statement import Statement

if TYPE_CHECKING:
    from rbb_sym.model.display import Row
    from rbb_sym.search.problem import Problem


class Model:
    """A design problem, from SymPy expressions. It never changes once made.

    Args:
        variables: each symbol with its bounds `(lower, upper)`, an `Integer` or a `OneOf`.
        objectives: expressions by name, or a list. They are minimised, unless wrapped in `Maximize`.
        constraints: relations (`<=`, `>=`, `sp.Eq`, or `sp.And` of these) by name, or a list.
        parameters: each symbol with a value, which `with_parameters` and sweeps can change.
        name, source: the title of the model, and where it comes from.
        references, options: what a solve uses unless it is told otherwise.
    """

    def __init__(
        self,
        variables: Any,
        objectives: Any,
        constraints: Any = (),
        parameters: Any = (),
        *,
        name: str = "Model",
        source: str = "",
        references: Any = (),
        options: Mapping[str, Any] | None = None,
    ) -> None:
        from rbb_sym.model.from_sympy.arguments import read_arguments

        statement = Statement(str(name), str(source))
        read_arguments(statement, variables, objectives, constraints, parameters, references, options or {})
        self._statement, self._tape = statement, lower(statement)

    @classmethod
    def _of(cls, statement: Statement, tape: Tape | None = None) -> Self:
        model = cls.__new__(cls)
        model._statement, model._tape = statement, tape or lower(statement)
        return model

    @property
    def name(self) -> str:
        return self._statement.name

    @property
    def source(self) -> str:
        return self._statement.source

    @property
    def variable_names(self) -> tuple[str, ...]:
        return tuple(self._statement.variables)

    @property
    def objective_names(self) -> tuple[str, ...]:
        return tuple(self._statement.objectives)

    @property
    def constraint_names(self) -> tuple[str, ...]:
        """One for each comparison, so that both sides of a chain have their own."""
        return tuple(self._statement.constraints)

    @property
    def signs(self) -> tuple[int, ...]:
        """For each objective, 1 if it is minimised and -1 if it is maximised."""
        return tuple(self._statement.signs)

    @property
    def parameters(self) -> dict[str, Fraction]:
        return dict(self._statement.parameters)

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the model was not taken quite as it was written."""
        return tuple(self._statement.notes)

    @property
    def references(self) -> tuple[Reference, ...]:
        return tuple(self._statement.references)

    @property
    def options(self) -> dict[str, Any]:
        return deepcopy(self._statement.options)

    @cached_property
    def tape(self) -> Tape:
        # Copies with other parameters share `_tape`, so that a sweep pays nothing for runs that never start.
        return self._tape.with_parameters(self._statement.parameters)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the model as it was stated, by which checkpoints know it."""
        return saved.fingerprint(self._statement)

    def compile(self, arithmetic: str = "native", equality_tolerance: Tolerance | None = None) -> "Problem":
        """The callables that the search receives, in minimisation form."""
        from rbb_sym.compiler.problem import CompiledProblem

        return CompiledProblem(self.tape, arithmetic, equality_tolerance)

    def with_parameters(self, values: Mapping[Any, Any]) -> Self:
        """A copy with other values for some parameters, each given by its name or its symbol."""
        statement, changed = self._statement, {}
        for key, value in values.items():
            name = str(key)
            if name not in statement.parameters:
                advice = (
                    suggest(name, statement.parameters) or "The model has no parameters; declare it as one."
                )
                raise Fault(f"unknown parameter {quoted(name)}", advice)
            with at("parameters", name):
                changed[name] = exact(value)
                check_assumptions(statement.assumptions.get(name, ()), [changed[name]])
        statement = replace(statement, parameters=statement.parameters | changed)
        return self._of(statement, self._tape)

    def formulas(self) -> list["Row"]:
        """The definitions, objectives and constraints, each as plain text and as a SymPy expression."""
        from rbb_sym.model.display import rows

        return rows(self._statement)

    def to_dict(self) -> dict[str, Any]:
        """The whole model, exactly, as strict JSON data."""
        return saved.to_dict(self._statement)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The model that `to_dict` wrote. Nothing in the data is executed."""
        return cls._of(saved.from_dict(data))

    def to_pymoo(self) -> Any:
        """The same formulas as a vectorised pymoo problem, in minimisation form."""
        from rbb_sym.model.pymoo import PymooProblem

        return PymooProblem(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),)  # pickle would recurse through deep formulas

    def __repr__(self) -> str:
        parts = {
            "variables": self.variable_names,
            "objectives": self.objective_names,
            "constraints": self.constraint_names,
        }
        listing = "; ".join(
            f"{kind} {shorten(', '.join(names), 60)}" for kind, names in parts.items() if names
        )
        return f"<Model {self.name!r}: {listing}>"

    def _repr_latex_(self) -> str:
        from rbb_sym.views.notebook import model_latex

        return model_latex(self)
