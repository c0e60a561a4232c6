"""Restoring robust feasibility to a relaxation's designs, and the scenarios that are violated on the way.

A design that fails gets the realisation at which it does as a scenario of its own, and descends again, with a
little more room each time. The descents only propose: what `_keep` keeps has been proved.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.engines.objectives.designs import Designs, ranges_of
from rbb_sym.engines.problem import Feasibility
from rbb_sym.heuristics.robust.scenarios import Scenario, is_inside, novel
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.robust.prover.peaks import Effort, Peaks
from rbb_sym.robust.prover.prover import Trial
from rbb_sym.robust.relaxation import Room, ScenarioRelaxation
from rbb_sym.robust.variation import Check, CheckKind, Variation

_ATTEMPTS = 12
_FIRST_ROOM, _GROWTH, _MOST_ROOM = 1e-11, 6.0, 1e-3  # as shares of what a formula varies by
_HAIR = 1e-5  # a descent that misses its own scenario by more of that share has failed
_HOPELESS = 0.5  # a proof that fails with this share to spare will not be had by more
_HURRIED, _IN_A_HURRY = Effort(deciding=80), 3  # for all the designs; then so many at a time
_MOST_JUMPS = 8  # of one formula, that give scenarios
_FEW = 4  # designs; from more, only the last scenario of each is worth its rows
_TOGETHER = 12  # neighbouring designs that share their scenarios, and so one tape
_CLOSELY, _ROUGHLY = (
    1e-4,
    0.05,
)  # of the slack: how far a worst objective is settled, for few designs and many


@dataclass
class Restored:
    designs: Designs  # for each that was given, the best robustly feasible one, or values of inf
    losses: Floats  # (k,) the most by which one of its objectives got worse, in units
    violated: list[list[Scenario]]  # for each, in the order in which they were met
    binding: list[list[Scenario]]  # those of them that are known to hold it where it is

    def new_scenarios(
        self, variation: Variation, known: Sequence[Scenario], slack: float, quota: int
    ) -> list[Scenario]:
        """Of the designs that lost more than the slack: those that bind, and a quota for each row."""
        rows = np.flatnonzero(self.losses > slack)
        lossy = [self.violated[row] for row in rows]
        if len(rows) > _FEW:
            lossy = [list({scenario.row: scenario for scenario in each}.values()) for each in lossy]
        new = novel(variation, known, (scenario for row in rows for scenario in self.binding[row]), 2 * quota)
        offered = (scenario for each in lossy for scenario in reversed(each))
        return new + novel(variation, (*known, *new), offered, quota)


class Restorer:
    """`start` has the objectives as in the relaxation. A worst objective is settled within `slack`."""

    def __init__(
        self,
        problem: TolerancedProblem,
        scenarios: Sequence[Scenario],
        start: Designs,
        units: Floats,
        slack: float,
    ) -> None:
        self.problem, self.scenarios, self.start, self.units, self.slack = (
            problem,
            scenarios,
            start,
            units,
            slack,
        )
        blank = Designs(start.points.copy(), np.full(start.values.shape, np.inf))
        self.restored = Restored(
            blank, np.full(len(start), np.inf), [[] for _ in start.points], [[] for _ in start.points]
        )
        self.current = start.copy()
        self.rooms: list[dict[Check, Room]] = [{} for _ in start.points]
        # With many designs, a tape takes only those of the scenarios inside that lie near its own.
        many = len(start) > _TOGETHER
        self._inside = [each for each in scenarios if many and is_inside(problem.variation.ends, each)]
        self._known = dict.fromkeys(each for each in scenarios if each not in self._inside)

    @np.errstate(all="ignore")
    def run(
        self, stop: Callable[[], bool], first: Sequence[int] | None = None, proved: Designs | None = None
    ) -> Restored:
        """To give rows that come `first` says that time is short. Then no hard design holds up the rest.

        A design that is among those `proved` already needs no second proof.
        """
        rows = self.propose(stop)
        if proved is not None and not self.problem.can_descend:
            same = (self.start.points[rows, None] == proved.points).all(axis=2)
            self._record(
                rows[same.any(axis=1)], proved.values[np.nonzero(same & (same.cumsum(axis=1) == 1))[1]]
            )
            rows = rows[~same.any(axis=1)]
        if first is None or not len(rows):
            self._restore(rows, stop)
            return self.restored
        self._keep(rows, Trial(self.problem.prover, self.current.points[rows], _HURRIED, stop))
        shuffled = np.random.default_rng(0).permutation(rows).tolist()
        order = dict.fromkeys([*(row for row in first if row in rows), *shuffled])
        left = [row for row in order if self.restored.losses[row] > self.slack]
        for start in range(0, len(left), _IN_A_HURRY):
            self._restore(np.array(left[start : start + _IN_A_HURRY]), stop)
        return self.restored

    @np.errstate(all="ignore")
    def propose(self, stop: Callable[[], bool]) -> Ints:
        """Move the designs as far as floats can, so that most need only a proof. Gives the rows worth one."""
        if not (len(self.start) and (exchange := self.problem.exchange)):
            return np.arange(len(self.start))
        closely = self.slack * (_ROUGHLY if len(self.start) > _TOGETHER else _CLOSELY)
        self.current, broken, binding, met = exchange(self.start, self.scenarios, self.units, closely, stop)
        self.restored.binding = binding
        self.restored.violated = [
            [*dict.fromkeys(each + own)] for each, own in zip(met, binding, strict=True)
        ]
        has_jumps = self.problem.can_descend and any(self.problem.variation.triggers.values())
        return np.flatnonzero(~broken | has_jumps)  # the descents below know a way across those

    def _restore(self, rows: Ints, stop: Callable[[], bool]) -> None:
        for attempt in range(_ATTEMPTS if self.problem.can_descend else 1):
            if attempt:
                rows_violated = any(self.restored.violated[row] for row in rows)
                for group in np.array_split(rows, -(-len(rows) // _TOGETHER) if rows_violated else 1):
                    if not stop():
                        self._descend(group)
            if not len(rows) or stop():
                break
            share = min(_FIRST_ROOM * _GROWTH**attempt, _MOST_ROOM)
            if not len(rows := rows[self._examine(rows, share, stop)]):
                break

    def _keep(self, rows: Ints, trial: Trial) -> Floats:
        """Keep those that are robustly feasible. Gives the least that the objectives of each can be."""
        problem, designs = self.problem, self.current[rows]
        verdicts, objectives = problem.nominal.check(designs.points, decimals=False)
        attained, values = trial.worsened(objectives.lower, objectives.upper)
        robustly_feasible = (
            trial.robustly_feasible & (verdicts == Feasibility.FEASIBLE) & np.isfinite(values).all(axis=1)
        )
        self._record(rows[robustly_feasible], values[robustly_feasible])
        return attained

    def _record(self, rows: Ints, values: Floats) -> None:
        """Of current designs that are proved robustly feasible."""
        restored, losses = self.restored, ((values - self.start.values[rows]) / self.units).max(axis=1)
        better = losses < restored.losses[rows]
        restored.designs.put(rows[better], Designs(self.current.points[rows], values)[better])
        restored.losses[rows[better]] = losses[better]

    def _examine(self, rows: Ints, share: float, stop: Callable[[], bool]) -> Bools:
        """Which are worth another descent."""
        problem, designs = self.problem, self.current[rows]
        trial = Trial(problem.prover, designs.points, stop=stop)
        attained, again = self._keep(rows, trial), np.zeros(len(rows), bool)
        for check, peaks in zip(problem.variation.checks, trial.peaks, strict=True):
            failed = ~peaks.holds
            if check.kind is CheckKind.WORST:
                failed |= (attained - designs.values)[:, check.owner] > self.slack * self.units[check.owner]
            for i in np.flatnonzero(failed):
                again[i] |= self._learn(rows[i], check, peaks[i], share)
        return again

    def _learn(self, row: int, check: Check, peak: Peaks, share: float) -> bool:
        """From one design's failure of one check. Gives whether there is anything new to try."""
        scenario, violated = (
            Scenario(check.owner, tuple(peak.realisation.tolist())),
            self.restored.violated[row],
        )
        if is_new := (scenario not in self._known and scenario not in violated):
            violated.append(scenario)
            violated += [
                each for each in self._across_jumps(row, check, peak.realisation) if each not in violated
            ]
        spread, miss = float(peak.spread), float(peak.upper - check.upper_limit)
        if (
            peak.broken
            and not is_new
            and _HAIR * spread < peak.lower - check.upper_limit < np.inf
            and self.rooms[row]
        ):
            return False
        before = self.rooms[row].get(check, Room())
        if not peak.broken and before.margin > _HOPELESS * spread > 0:
            return False
        margin = max(before.margin, share * spread)
        if 0 < miss < np.inf and not (peak.broken and (is_new or miss > _HAIR * spread)):
            margin += 2 * miss  # the scenario is right, and the proof needs this much more
        self.rooms[row][check] = Room(margin, share)
        return True

    def _across_jumps(self, row: int, check: Check, realisation: Floats) -> Iterator[Scenario]:
        """The worst realisation may lie at a jump, and move with the design. The corners beyond do not."""
        variation, prover = self.problem.variation, self.problem.prover
        for trigger in variation.triggers[check.node][:_MOST_JUMPS]:
            piece = prover.piece(trigger)
            point = np.append(self.current.points[row], realisation)[None, piece.columns]
            (falls,), (rises,) = piece.slopes(point, point)
            for first, second in (
                variation.ends[:, piece.deviations],
                variation.ends[::-1, piece.deviations],
            ):
                corner = realisation.copy()
                corner[piece.deviations] = np.where(falls > 0, first, np.where(rises < 0, second, 0.0))
                yield Scenario(check.owner, tuple(corner.tolist()))

    def _descend(self, rows: Ints) -> None:
        """To the nearest point of the front, along the diagonal of the units."""
        problem, rooms = self.problem, dict[Check, Room]()
        for row in rows:
            rooms |= {check: max(room, rooms.get(check, room)) for check, room in self.rooms[row].items()}
        violated = [scenario for row in rows for scenario in self.restored.violated[row]]
        scenarios = [*dict.fromkeys([*self._known, *self._near(violated), *violated])]
        relaxation = ScenarioRelaxation(problem.variation, scenarios, rooms)
        own, origins = problem.of(relaxation), self.start.values[rows]
        starts = relaxation.extended(self.current.points[rows], problem.prover.followed)
        steps, nothing = np.tile(ranges_of(self.units), (len(rows), 1)), np.zeros(origins.shape)
        points = own.polish(starts, origins, steps, nothing + np.inf, nothing)[0]
        values = own.enclose(points, points).objectives.upper
        self.current.put(rows, Designs(points[:, : problem.variation.n], values))

    def _near(self, violated: list[Scenario]) -> list[Scenario]:
        """Of the scenarios inside: the nearest to each violated one, and all of any row that has none."""
        rows_violated, shares = {each.row for each in violated}, self.problem.variation.shares
        near = [each for each in self._inside if each.row not in rows_violated]
        for scenario in violated:
            if own := [each for each in self._inside if each.row == scenario.row]:
                gaps = shares(np.array([each.realisation for each in own])) - shares(
                    np.array(scenario.realisation)
                )
                near.append(own[int(np.abs(gaps).max(axis=1).argmin())])
        return near
