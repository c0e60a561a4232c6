"""The `Problem` of a model with tolerances or ranges."""

import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.compiler.problem import CompiledProblem
from rbb_sym.engines.problem import Feasibility
from rbb_sym.heuristics.robust.exchange import LocalExchange, Watched
from rbb_sym.heuristics.robust.peaks import PeakFinder
from rbb_sym.heuristics.robust.scenarios import Scenario, likely
from rbb_sym.intervals.arithmetic import Intervals
from rbb_sym.robust.prover.prover import Prover, Trial
from rbb_sym.robust.relaxation import ScenarioRelaxation
from rbb_sym.robust.variation import Check, CheckKind, Declared, Variation
from rbb_sym.tape.tape import Tape, Tolerance


class TolerancedProblem(CompiledProblem):
    """Its bounds are the nominal model's, but `check` passes only robustly feasible designs.

    So any search of it is sound. The one that also ends is in `rounds.py`.
    """

    def __init__(
        self,
        tape: Tape,
        arithmetic: str,
        feasibility_tolerances: Tolerance | None,
        relative: bool,
        declared: Declared,
    ) -> None:
        super().__init__(tape, arithmetic, feasibility_tolerances, relative)
        self.declared = declared
        self.variation = Variation(tape, declared, self._feasibility_tolerances.tolist())
        self.prover = Prover(self.variation, self._arithmetic_of)
        self.scenarios: tuple[Scenario, ...] = ()  # those of the last solve, from which the next starts
        self.nominal_sketch: Floats | None = None  # of the front without the tolerances, once it is known

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.tape, self.arithmetic, *self._given, self.declared)

    @cached_property
    def fingerprint(self) -> str:
        declared = self.declared
        ranges = [(declared.ranges, declared.unmarked)] * bool(declared.ranges)
        return hashlib.sha256(repr((self.nominal.fingerprint, declared, *ranges)).encode()).hexdigest()

    @cached_property
    def nominal(self) -> CompiledProblem:
        """At the one realisation at which every deviation is 0."""
        return CompiledProblem(self.tape, self.arithmetic, *self._given)

    @cached_property
    def without_tolerances(self) -> "TolerancedProblem":
        """Of a model with ranges, which it keeps."""
        declared = self.declared
        allowances = {name: declared.allowances[name] for name in declared.ranges}
        declared = replace(declared, allowances=allowances, unmarked=())
        return TolerancedProblem(self.tape, self.arithmetic, *self._given, declared)

    @property
    def can_descend(self) -> bool:
        """Whether any variable but the states is continuous."""
        free = ~self.space.discrete & (self.space.lower < self.space.upper)
        free[self.variation.states] = False
        return bool(free.any())

    def has_solution(self, point: Floats) -> bool:
        return self._test.solutions.beside(point, self.variation.movable) is not None

    def likely_scenarios(self) -> list[Scenario]:
        """Some for each inequality and worst objective that no state enters."""
        pieces = [(check.owner, self.prover.piece(check.node)) for check in self._plain_checks]
        return likely(self.space, self.window, self.variation, pieces)

    @property
    def _plain_checks(self) -> list[Check]:
        checks = (
            check for check in self.variation.checks if check.kind in (CheckKind.LIMIT, CheckKind.WORST)
        )
        return [check for check in checks if not self.variation.follows(check.node)]

    @cached_property
    def exchange(self) -> LocalExchange | None:
        """For a model with ranges, along which worst cases move with the design; unless states follow."""
        variation, watched = self.variation, []
        if variation.states or not self.declared.ranges:
            return None
        for check in self._plain_checks:
            piece = self.prover.piece(check.node)
            finder = PeakFinder(piece, variation, check.nominal)
            watched.append(Watched(check.owner, check.node, check.upper_limit, piece.deviations, finder))
        m, rows = variation.m, tuple(variation.rows)
        tape = Tape(variation.domains, tuple(variation.nodes), rows[:m], rows[m:], self.tape.equalities)
        return LocalExchange(tape, variation.n, watched, variation.feasibility_tolerances, self.window)

    def of(self, relaxation: ScenarioRelaxation) -> CompiledProblem:
        own = CompiledProblem(
            relaxation.tape, self.arithmetic, relaxation.feasibility_tolerances, self.relative
        )
        own.constant = self.constant  # an objective may vanish at these scenarios, and not at others
        own.offset = self.offset  # the worst of several scenarios hides it
        return own

    def check(self, points: Floats, exactly: bool = True, decimals: bool = True) -> tuple[Ints, Intervals]:
        """The proof across the tolerances is about a design's doubles, and never its decimals."""
        verdicts, objectives = self.nominal.check(points, exactly, decimals=False)
        if len(rows := np.flatnonzero(verdicts == Feasibility.FEASIBLE)):
            trial = Trial(self.prover, points[rows])
            verdicts[rows] = trial.robustly_feasible * 1 - trial.broken
            ends = trial.worsened(objectives.lower[rows], objectives.upper[rows])
            objectives.lower[rows], objectives.upper[rows] = ends
        return verdicts, objectives
