"""What a constraint's comparisons mean once `not` is taken inside, and which of them are discrete."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from rbb_sym.model.domains import is_discrete
from rbb_sym.model.formula import RELATIONS, Fold, Formula

if TYPE_CHECKING:
    from rbb_sym.model.statement import Statement

OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
CLOSED = {"<": "<=", ">": ">="}
STEPS = ("floor", "ceil", "sign")
KEEP_WHOLE = ("sum", "product", "neg", "abs", "min", "max")
INCLUDES_ITS_LIMIT = "is strict; a design may meet it with equality"


class Nature(NamedTuple):
    glides: bool  # it depends on a continuous variable, a tolerance or a range
    whole: bool  # all its values are whole numbers
    discrete: bool  # its values lie apart: it does not glide, or only the condition of a choice does


class Logic:
    def __init__(self, statement: "Statement") -> None:
        self._statement = statement
        self.nature = Fold(self._nature, statement.parts_of)
        self._sources = Fold(self._source, statement.parts_of)

    def _source(self, formula: Formula, parts: list[set[str]]) -> set[str]:
        name, statement = formula.value if formula.operation == "name" else None, self._statement
        own = {"range": name in statement.ranges, "variable": name in statement.variables}
        return {kind for kind, is_one in own.items() if is_one}.union(*parts)

    def is_scope(self, condition: Formula) -> bool:
        """Whether it only picks out a part of the ranges, as the first half of `f < 3 or gain <= 1` does."""
        return bool(self._statement.ranges) and self._sources(condition) == {"range"}

    def _nature(self, formula: Formula, parts: list[Nature]) -> Nature:
        operation, statement = formula.operation, self._statement
        if operation == "name" and (
            formula.value in statement.tolerances or formula.value in statement.ranges
        ):
            return Nature(True, False, False)
        if operation == "name" and (variable := self._statement.variables.get(formula.value)):
            discrete = is_discrete(variable.domain)
            return Nature(not discrete, variable.domain.integer and not variable.unit, discrete)
        if operation == "name" and parts:
            return parts[0]
        whole = operation == "text" or (operation == "number" and formula.value.denominator == 1)
        whole = whole or (operation in KEEP_WHOLE and all(part.whole for part in parts))
        glides = any(part.glides for part in parts) and operation not in STEPS
        discrete = operation in (*STEPS, *RELATIONS) or all(part.discrete for part in parts)
        return Nature(glides, whole or operation in STEPS, discrete)

    def glides(self, relation: Formula) -> bool:
        return any(self.nature(side).glides for side in relation.arguments)

    def as_meant(self, constraint: Formula) -> Formula:
        """`<` and `>` are strict between discrete quantities. Between others, the limit is included."""
        if constraint.operation in CLOSED and not all(self.nature(a).discrete for a in constraint.arguments):
            return Formula(CLOSED[constraint.operation], constraint.arguments)
        return constraint

    def comparisons(self, condition: Formula) -> Iterator[tuple[str, Formula]]:
        """Each comparison in a condition, with the sign that it has once every `not` is taken inside."""
        pending, seen = [(condition, False)], set()
        while pending:
            if (entry := pending.pop()) in seen:
                continue
            seen.add(entry)
            part, negated = entry
            if part.operation in RELATIONS:
                yield OPPOSITES[part.operation] if negated else part.operation, part
            else:
                pending += [(inner, negated ^ (part.operation == "not")) for inner in part.arguments]

    def is_equality(self, condition: Formula) -> bool:
        """Whether it is met within a tolerance."""
        return condition.operation == "==" or any(
            sign == "==" and self.glides(part) for sign, part in self.comparisons(condition)
        )

    def remarks(self, condition: Formula) -> list[str]:
        if condition.operation in RELATIONS:
            return [INCLUDES_ITS_LIMIT] * (self.as_meant(condition) is not condition)
        signs = {
            sign
            for sign, part in self.comparisons(condition)
            if self.glides(part) and not self.is_scope(part)
        }
        return [INCLUDES_ITS_LIMIT] * bool(signs & {"<", ">"})

    def folded(self, relation: Formula) -> Formula | None:
        """The h of `abs(h) <= 0` or `h^2 <= 0`, which doubles could meet only by luck."""
        if relation.operation not in ("<=", ">="):
            return None
        small, large = map(self._resolved, relation.arguments[:: -1 if relation.operation == ">=" else 1])
        if large.operation == "neg" and _is_number(small, 0):
            small, large = self._resolved(large.arguments[0]), small
        is_square = small.operation == "pow" and _is_number(small.arguments[1], 2)
        if (small.operation == "abs" or is_square) and _is_number(large, 0) and self.nature(small).glides:
            return small.arguments[0]
        return None

    def _resolved(self, formula: Formula) -> Formula:
        while formula.operation == "name" and (inner := self._statement.parts_of(formula)):
            formula = inner[0]
        return formula


def _is_number(formula: Formula, value: int) -> bool:
    if formula.operation == "quantity" and not formula.arguments[1].value.offset:
        formula = formula.arguments[0]
    return formula.operation == "number" and formula.value == value
