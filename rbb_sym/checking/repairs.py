"""Small searches around one design: for the states that it lacks, and for the nearest feasible design."""

import time
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.checking.verifier.points import PointChecker
from rbb_sym.compiler.problem import CompiledProblem
from rbb_sym.engines.problem import Feasibility
from rbb_sym.options import Options
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.variation import Declared
from rbb_sym.search.request import Control, Outcome, Request, Status
from rbb_sym.solving.drivers import search
from rbb_sym.solving.question import Question
from rbb_sym.tape.draft import Draft
from rbb_sym.tape.tape import Domain, Space, Tape

# An audit may have thousands of infeasible designs. The first few get a global search of at most so many
# seconds, and more of them a descent.
MOST_SEARCHED, SEARCH_SECONDS, MOST_REPAIRED = 10, 1.0, 1000
MOST_TOLERANCED = 30  # in place of MOST_REPAIRED, since each repair must be proved across the tolerances
STARTS = 3  # of the feasible designs that are known, a descent starts from so many of the nearest


class Repair(NamedTuple):
    point: Floats
    distance: float
    proved: bool  # no feasible design is nearer, to within epsilon


class Repairs:
    def __init__(self, question: Question, checker: PointChecker, control: Control) -> None:
        self.question, self.checker, self.control = question, checker, control
        self.tape, self.space = question.model.tape, Space(question.model.tape.domains)
        self._states = np.isin(question.model.variable_names, question.model.state_names)
        self._started = time.monotonic()

    @property
    def seconds_left(self) -> float:
        spent = time.monotonic() - self._started
        return 0.0 if self.control.interrupt.is_set() else max(0.0, self.control.time_limit - spent)

    def stopped(self) -> bool:
        return not self.seconds_left

    def _problem(self, tape: Tape) -> CompiledProblem:
        question = self.question
        has_all_rows = len(tape.constraints) == len(self.tape.constraints)
        allowed = question.feasibility_tolerances if has_all_rows else None
        return CompiledProblem(tape, question.options.arithmetic, allowed, question.relative)

    def _search(self, problem: CompiledProblem, seconds: float, known: Floats | None = None) -> Outcome:
        options = Options(designs=1, epsilon=self.question.options.epsilon, seed=self.question.options.seed)
        request = Request(np.empty((0, 1)), np.empty((0, 1)), options, known=known)
        return search(problem, request, replace(self.control, time_limit=seconds, report=None))

    def complete(self, points: Floats) -> Bools:
        """Fill in the states that are NaN. True where other values of them might yet be feasible."""
        unsettled = np.zeros(len(points), bool)
        for i in np.flatnonzero(np.isnan(points).any(axis=1)):
            points[i], unsettled[i] = self._completed(points[i])
        return unsettled

    def _completed(self, point: Floats) -> tuple[Floats, bool]:
        missing = np.isnan(point)
        start = np.where(missing, self.space.around().mean(axis=0), point)
        if not self.seconds_left:
            return start, True
        numbers = self.checker.meaning(start)
        domains = (
            d if free else Domain(n, n)
            for d, free, n in zip(self.tape.domains, missing, numbers, strict=True)
        )
        whole = replace(self._with_distance(start, 0 * start), domains=tuple(domains))
        rows = tuple(compress(whole.constraints, whole.equalities))
        balance = self._problem(replace(whole, constraints=rows, equalities=(True,) * len(rows)))
        start = np.where(missing, balance.approach(start[None])[0], point)
        verdict = self.checker(start)
        if verdict.feasible or not verdict.rows:  # with no rows, a variable that was given is at fault
            return start, False
        # The equalities may have another solution, so only a search shows that no states will do.
        outcome = self._search(self._problem(whole), self.seconds_left)
        if len(outcome.points):
            return outcome.points[0], False
        return start, outcome.status is not Status.INFEASIBLE or not verdict.faults

    def nearest(self, points: Floats, known: Floats) -> list[Repair | None]:
        """For each point. A distance is Euclidean, in shares of the variables' ranges, and without states."""
        widths = np.ptp(self.space.around(np.vstack([points, known])), axis=0)
        weights = np.where(self._states | ~(widths > 0), 0.0, 1 / np.where(widths > 0, widths, 1))
        repairs: list[Repair | None] = []
        most = MOST_TOLERANCED if self.question.model.deviations else MOST_REPAIRED
        for count, point in enumerate(points):
            in_time = count < most and self.seconds_left
            repairs.append(self._nearest(point, weights, known, count < MOST_SEARCHED) if in_time else None)
            if repair := repairs[-1]:
                known = np.vstack([known, repair.point])
        return repairs

    @np.errstate(all="ignore")
    def _nearest(self, point: Floats, weights: Floats, known: Floats, globally: bool) -> Repair | None:
        def distances(points: Floats) -> Floats:
            return np.hypot.reduce((points - point) * weights, axis=1, initial=0)

        start = self.space.snap(point[None])
        starts = np.vstack([start, known[np.argsort(distances(known))[:STARTS]]])
        problem = self._problem(self._with_distance(point, weights))
        if (model := self.question.model).deviations:
            declared = replace(Declared.of(model), worst=(), unmarked=())
            allowed, relative = self.question.feasibility_tolerances, self.question.relative
            problem = TolerancedProblem(problem.tape, problem.arithmetic, allowed, relative, declared)
        ones = np.ones((len(starts), 1))
        found = np.vstack([starts, problem.polish(starts, 0 * ones, 0 * ones, np.inf * ones, ones)[0]])
        found, proved = found[problem.check(found)[0] == Feasibility.FEASIBLE], False
        if globally:
            seconds = min(SEARCH_SECONDS, self.seconds_left)
            outcome = self._search(problem, seconds, found if len(found) else None)
            found, proved = np.vstack([found, outcome.points]), outcome.status is Status.CERTIFIED
        if not len(found):
            return None
        best = found[np.argmin(distances(found))]
        return Repair(best, float(distances(best[None])[0]), proved)

    def _with_distance(self, point: Floats, weights: Floats) -> Tape:
        """Its objective is the squared distance. The model's own only have to be defined."""
        draft = Draft(self.tape.nodes)
        emit, constant = draft.emit, draft.constant
        total = zero = constant(0)
        for row in self.tape.objectives:
            total = emit("add", total, emit("mul", zero, emit("min", row, zero)))
        for j in np.flatnonzero(weights).tolist():
            gap = emit("sub", j, constant(point[j]))
            total = emit("add", total, emit("square", emit("mul", gap, constant(weights[j]))))
        return replace(self.tape, nodes=tuple(draft.nodes), objectives=(total,))
