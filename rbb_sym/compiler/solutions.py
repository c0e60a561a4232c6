"""The exact solution beside a design. Heuristics say where to look, and `intervals/newton.py` proves it."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.heuristics.local.repair.centres import basis, centred
from rbb_sym.heuristics.local.repair.least_squares import MARGIN
from rbb_sym.heuristics.local.repair.matrices import slopes_at, used
from rbb_sym.intervals.arithmetic import CONTINUOUS
from rbb_sym.intervals.jacobian import SparseArithmetic
from rbb_sym.intervals.newton import Centre, Solution, System
from rbb_sym.intervals.outward import down, up
from rbb_sym.tape.misses import PROMISED, Misses, Part, has_alternatives, may_jump
from rbb_sym.tape.tape import Tape

BESIDE = 1e-9  # a solution differs from its design by at most this share of each variable's value
_SHORT_DIGITS = 11
_WIDE_MARGIN = 100 * MARGIN  # for slopes that are nearly dependent
_REMEMBERED = 64  # ways through the alternatives


class Solutions:
    def __init__(
        self,
        tape: Tape,
        tolerances: Sequence[float],
        arithmetic_of: Callable[[Tape], SparseArithmetic],
        arithmetic: SparseArithmetic,
    ) -> None:
        """`arithmetic` is one on `tape`, and `arithmetic_of` makes one on another tape."""
        self._tape, self._feasibility_tolerances, self._arithmetic_of = tape, list(tolerances), arithmetic_of
        self._plain = System(tape, arithmetic, np.array(tolerances))
        self._has_alternatives = has_alternatives(tape)
        self._may_jump = any(tape.equalities) and may_jump(tape)
        self._systems: dict[tuple[tuple[Part, ...], ...], System] = {}

    @cached_property
    def _misses(self) -> Misses:
        return Misses(self._tape, PROMISED)

    @cached_property
    def _forks(self) -> SparseArithmetic:
        return self._arithmetic_of(self._misses.forks)

    def system(self, point: Floats) -> System:
        """The model, with each set of alternatives that holds an equality replaced by the one taken here."""
        if not self._has_alternatives:
            return self._plain
        ways = self._misses.ways(self._forks.enclose(point[None], point[None])[0].upper[0].tolist())
        if (system := self._systems.get(ways)) is None:
            tape, tolerances = self._misses.branch(ways, self._feasibility_tolerances)
            system = System(tape, self._arithmetic_of(tape), np.array(tolerances))
            self._systems = self._systems | {ways: system} if len(self._systems) < _REMEMBERED else {}
        return system

    @np.errstate(all="ignore")
    def beside(self, point: Floats, movable: Bools | bool = True) -> Solution | None:
        """Of a point within the domains. Only the `movable` variables may differ from the point's own."""
        # A coordinate may mean a decimal that is half an ulp from it.
        room = down(0.999 * BESIDE * np.abs(point))
        for solution in self._attempts(system := self.system(point), point, movable):
            if solution:
                distance = np.maximum(solution.box.upper - point, point - solution.box.lower)
                if ((distance == 0) | (up(distance) <= room)).all() and not (
                    self._may_jump and system.jumps_between(point, solution.box)
                ):
                    return solution
        return None

    def at(self, point: Floats, numbers: list[Fraction]) -> Solution | None:
        """If these allowed numbers, which round to the point, are a solution themselves."""
        return self.system(point).solve(Centre(down(point), up(point), lambda: numbers))

    def near_a_jump(self, points: Floats, share: float = BESIDE) -> Bools:
        """There a design needs its solution, or it might be on the better side only by its rounding."""
        if not self._may_jump:
            return np.zeros(len(points), bool)
        room = np.where(self._plain.continuous, share * np.abs(points), 0.0)
        return (self._plain.arithmetic.enclose(points - room, points + room)[1] != CONTINUOUS).any(axis=1)

    def _attempts(self, system: System, point: Floats, movable: Bools | bool) -> Iterator[Solution | None]:
        values, _ = system.rows(point, point)
        if (values.lower[system.equal] == 0).all() and (values.upper[system.equal] == 0).all():
            yield system.solve(self._centre(point))
        free = system.continuous & (point != 0) & movable
        inner = free & (system.bounds[0] < point) & (point < system.bounds[1])
        slopes = slopes_at(system.arithmetic, len(system.tape.rows), point) if free.any() else None
        if slopes is None:
            free = inner = np.zeros(len(point), bool)

        def newton(moving: Bools, margin: float, careful: bool = False) -> Solution | None:
            moved, moving = centred(system, point, values, slopes, moving, margin)
            unknowns, solved = basis(system, moved, slopes, moving)
            centre = self._centre(moved, inner & ~moving & careful)
            return system.solve(centre._replace(unknowns=unknowns, solved=solved, precisely=careful), slopes)

        if inner.any():
            yield newton(inner, MARGIN)
        yield system.solve(self._centre(point))
        yield system.solve(self._centre(point, inner))
        if free.any():
            yield newton(inner, MARGIN, careful=True)
            yield newton(free, _WIDE_MARGIN)
            if (held := used(slopes, system.equal & (values.lower == 0) & (values.upper == 0))).any():
                yield newton(inner & ~held, MARGIN)  # rows that hold exactly may be dependent, or at a jump

    def _centre(self, point: Floats, shortened: Bools | None = None) -> Centre:
        """The `shortened` variables go to short decimals, which rows with no room may need."""
        domains, decimals, lower, upper = self._tape.domains, {}, point.copy(), point.copy()
        for j in () if shortened is None else np.flatnonzero(shortened).tolist():
            text = f"{point[j]:.{_SHORT_DIGITS}g}"
            if domains[j].lower <= (number := Fraction(text)) <= domains[j].upper:
                decimals[j], lower[j], upper[j] = number, down(float(text)), up(float(text))

        def numbers() -> list[Fraction]:
            pairs = enumerate(zip(domains, point.tolist(), strict=True))
            return [decimals[j] if j in decimals else domain.meaning(x) for j, (domain, x) in pairs]

        return Centre(lower, upper, numbers)
