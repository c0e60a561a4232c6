"""An audit under tolerances. Efficiency is proved on a relaxation; a rival must be robustly feasible."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.checking.entries import AuditEntries
from rbb_sym.engines.objectives.designs import Designs, ranges_of
from rbb_sym.heuristics.robust.scenarios import Scenario, novel
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.prover.prover import USUAL, Trial
from rbb_sym.robust.relaxation import ScenarioRelaxation
from rbb_sym.robust.restoration import Restorer
from rbb_sym.robust.variation import CheckKind
from rbb_sym.search.prove.verdicts import CLEAR_GAIN, decide
from rbb_sym.search.request import Control, Request, Status, Verdicts

_ROUNDS = 5
_MOST_SCENARIOS = 32  # for one row, in one round


@dataclass
class _Relaxed:
    """See `verdicts.Entries`. Their points have the relaxation's copies of the states."""

    entries: AuditEntries
    worst: tuple[int, ...]
    points: Floats
    lower: Floats
    upper: Floats

    def check(self, tick: Callable[[], None]) -> None:
        """That has been done."""

    def is_no_worse(self, rival: Floats, index: int, objectives: list[int], units: Floats) -> bool:
        """A worst value has no exact form, so it is compared later, by its bounds."""
        plain = [i for i in objectives if i not in self.worst]
        return self.entries.is_no_worse(rival[: self.entries.points.shape[1]], index, plain, units)


class _Audit:
    def __init__(
        self, problem: TolerancedProblem, entries: AuditEntries, request: Request, control: Control
    ) -> None:
        self.problem, self.entries, self.request, self.control = problem, entries, request, control
        marks = (np.zeros(len(entries.points), bool) for _ in range(3))
        self.verdicts = Verdicts(Status.CERTIFIED, None, None, *marks, entries.points.copy())  # type: ignore[call-arg]
        self.deadline = time.monotonic() + control.time_limit
        self.scenarios: list[Scenario] = []

    def stopped(self) -> bool:
        return self.control.interrupt.is_set() or time.monotonic() > self.deadline

    def _tick(self) -> None:
        if self.stopped():
            raise TimeoutError

    def run(self) -> Verdicts:
        problem, entries = self.problem, self.entries
        with suppress(TimeoutError):
            self._tick()
            entries.check(self._tick)
            self.scenarios = problem.likely_scenarios()
        self.verdicts.feasible[:] = feasible = np.isfinite(entries.upper).all(axis=1)
        if feasible.any():
            effort = USUAL._replace(measuring=USUAL.locating)
            trial = Trial(problem.prover, entries.points[feasible], effort, self.stopped)
            pairs = zip(problem.variation.checks, trial.peaks, strict=True)
            offered = [
                Scenario(check.owner, tuple(realisation))
                for check, peaks in pairs
                if check.kind in (CheckKind.LIMIT, CheckKind.WORST)
                for realisation in peaks.realisation.tolist()
            ]
            self._learn(offered)
        rivalled = True
        for attempt in range(_ROUNDS):
            count = len(self.scenarios)
            if not self._round(rivalled) or not rivalled:
                break
            rivalled = len(self.scenarios) > count and attempt < _ROUNDS - 2
        return self.verdicts

    def _learn(self, offered: list[Scenario]) -> None:
        self.scenarios += novel(self.problem.variation, self.scenarios, offered, _MOST_SCENARIOS)

    def _round(self, rivalled: bool) -> bool:
        """Unless `rivalled`, only efficiency is asked about. Gives whether another round may help."""
        problem, entries, verdicts = self.problem, self.entries, self.verdicts
        relaxation = ScenarioRelaxation(problem.variation, self.scenarios)
        standing = (verdicts.feasible & ~verdicts.efficient & ~verdicts.dominated)[:, None]
        relaxed = _Relaxed(
            entries,
            problem.declared.worst,
            relaxation.extended(entries.points, None if self.stopped() else problem.prover.followed),
            np.where(standing & rivalled, entries.lower, -np.inf),
            np.where(standing, entries.upper, np.inf),
        )
        own = problem.of(relaxation)
        control = replace(self.control, time_limit=self.deadline - time.monotonic())
        found = decide(own, relaxed, self.request, control)
        verdicts.efficient[:] |= found.efficient
        self.verdicts = replace(verdicts, status=found.status)
        if found.ideal is None or found.nadir is None:
            return False
        self.request = replace(self.request, ideal=found.ideal, nadir=found.nadir)
        self.verdicts = replace(self.verdicts, ideal=found.ideal, nadir=found.nadir)
        units = np.where(problem.constant, np.inf, found.nadir - found.ideal)
        rows = np.flatnonzero(found.dominated)
        if len(rows):
            rivals = Designs.at(problem, found.rivals[rows, : problem.variation.n], exactly=True)
            self._challenge(rows, rivals, units)
        if len(rows := rows[~verdicts.dominated[rows]]):
            # A rival that gains in every objective has room for its feasibility to be restored.
            aims, nothing = entries.lower[rows], np.zeros(entries.lower[rows].shape)
            points = own.polish(
                found.rivals[rows], aims, nothing + ranges_of(units), nothing + np.inf, nothing
            )[0]
            start = Designs(points[:, : problem.variation.n], own.enclose(points, points).objectives.upper)
            restored = Restorer(problem, self.scenarios, start, units, CLEAR_GAIN).run(self.stopped)
            self._challenge(rows, restored.designs, units)
            violated = (
                each for row, each in zip(rows, restored.violated, strict=True) if not verdicts.dominated[row]
            )
            self._learn([scenario for each in violated for scenario in reversed(each)])
        return not verdicts.dominated[rows].all() and found.status in (Status.CERTIFIED, Status.STALLED)

    def _challenge(self, rows: Ints, rivals: Designs, units: Floats) -> None:
        """Record the rivals that are robustly feasible, and are proved to dominate."""
        entries, worst = self.entries, self.problem.declared.worst
        for row, point, values in zip(rows, rivals.points, rivals.values, strict=True):
            overlaps = np.flatnonzero(values > entries.lower[row]).tolist()
            if not ((entries.lower[row] - values) / units).max() > CLEAR_GAIN or set(overlaps) & set(worst):
                continue
            if not overlaps or entries.is_no_worse(point, row, overlaps, units):
                self.verdicts.rivals[row], self.verdicts.dominated[row] = point, True


@np.errstate(all="ignore")
def decide_robust_designs(
    problem: TolerancedProblem, entries: AuditEntries, request: Request, control: Control
) -> Verdicts:
    """As `verdicts.decide`."""
    return _Audit(problem, entries, request, control).run()
