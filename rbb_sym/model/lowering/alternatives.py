"""A constraint with `or`, `not` or `!=` as one row, which is at most 0 just where the constraint holds."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

from rbb_sym.faults import Fault
from rbb_sym.model.formula import RELATIONS, UNORDERED, Fold, Formula
from rbb_sym.model.logic import OPPOSITES, Logic
from rbb_sym.model.lowering.algebra import Algebra
from rbb_sym.model.lowering.conditions import Conditions
from rbb_sym.model.syntax.printing import excerpt
from rbb_sym.tape.branches import EXEMPT


class Alternatives:
    def __init__(
        self, algebra: Algebra, conditions: Conditions, logic: Logic, node_of: Callable[[Formula], int]
    ) -> None:
        self.algebra, self.conditions, self.logic, self.node_of = algebra, conditions, logic, node_of
        self._rows = Fold(self._both, _parts)

    def row(self, condition: Formula) -> int:
        """That of an equality is never negative, so that it is 0 where the constraint holds."""
        algebra = self.algebra
        for sign, part in self.logic.comparisons(condition):
            if sign == "!=" and self.logic.glides(part):
                advice = "Ask for a distance, as in abs(a - b) >= 0.1."
                raise Fault('"!=" can only keep discrete quantities apart', advice, excerpt(part))
        row = self._where_defined(self.node_of(condition), self._rows(condition)[0])
        return algebra.apply("max", row, algebra.zero) if self.logic.is_equality(condition) else row

    def _where_defined(self, node: int, row: int) -> int:
        """The row, or 1 where the node has no value."""
        return self.algebra.apply("select", self.conditions.defined(node), row, self.algebra.one)

    def _both(self, condition: Formula, parts: list[tuple[int, int]]) -> tuple[int, int]:
        """The rows of a condition and of its opposite."""
        operation = UNORDERED.get(condition.operation, condition.operation)
        if operation in RELATIONS:
            return self._compare(operation, condition), self._compare(OPPOSITES[operation], condition)
        holds, fails = zip(*parts, strict=True)
        if operation == "not":
            return fails[0], holds[0]
        most = partial(reduce, partial(self.algebra.apply, "max"))
        if operation == "or":
            return self._either(condition.arguments, holds, negated=False), most(fails)
        return most(holds), self._either(condition.arguments, fails, negated=True)

    def _either(self, parts: Sequence[Formula], rows: Sequence[int], negated: bool) -> int:
        """No design comes nearer to meeting a part that only picks values of a range. It exempts them."""
        algebra, conditions = self.algebra, self.conditions
        scopes = [part for part in parts if self.logic.is_scope(part)]
        scopes = scopes if len(scopes) < len(parts) else []
        others = (row for part, row in zip(parts, rows, strict=True) if part not in scopes)
        row = reduce(partial(algebra.apply, "min"), others)
        for node in map(self.node_of, scopes):
            holds = conditions.negate(node) if negated else node
            holds = algebra.apply("select", conditions.defined(node), holds, algebra.zero)
            row = algebra.apply("select", holds, algebra.constant(EXEMPT), row)
        return row

    def _compare(self, sign: str, relation: Formula) -> int:
        algebra, apply = self.algebra, self.algebra.apply
        small, large = map(self.node_of, relation.arguments[:: -1 if sign.startswith(">") else 1])
        row = excess = algebra.sum([small, algebra.negate(large)])
        if sign in ("==", "!="):
            row = apply("abs", excess) if sign == "==" else apply("neg", apply("abs", excess))
        if sign in ("<", ">", "!=") and not self.logic.glides(relation):
            # Between discrete quantities it stays strict: row < 0, which for whole numbers is row + 1 <= 0.
            beyond = apply("add", row, algebra.one)
            whole = all(self.logic.nature(side).whole for side in relation.arguments)
            row = beyond if whole else apply("select", apply("less", row, algebra.zero), row, beyond)
        return self._where_defined(excess, row)


def _parts(condition: Formula) -> Sequence[Formula]:
    return () if condition.operation in RELATIONS else condition.arguments
