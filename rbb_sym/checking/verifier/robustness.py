"""A result's claims across its tolerances and ranges, proved again in the second arithmetic."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import AGREEMENT, FalseClaim
from rbb_sym.checking.verifier.points import BLURS, PointChecker, Verdict, second_arithmetic
from rbb_sym.checking.verifier.readings import is_share
from rbb_sym.intervals.arithmetic import DEFINED, NOWHERE
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure, place_text
from rbb_sym.results.record import Explanation, Record, Usage, WorstCase
from rbb_sym.robust.prover.peaks import Effort
from rbb_sym.robust.prover.prover import USUAL, Prover, Trial, never
from rbb_sym.robust.relaxation import ScenarioRelaxation, scenarios_from
from rbb_sym.robust.variation import CheckKind
from rbb_sym.solving.explaining.realisations import faults, ranged, values_at, variation_of
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.subtapes import pruned
from rbb_sym.tape.tape import Tolerance

# More boxes than the solver takes, since the two arithmetics may cut differently; and few at a time.
PATIENT = Effort(deciding=4 * USUAL.deciding, locating=20, persisting=4 * USUAL.persisting, batch=32)
BRIEF = Effort(deciding=150, batch=32)  # for the hunt, whose points are many, and lie right at the limits
SAMPLES = 512  # realisations for each design
NEARBY = 1e-9  # of a value and its tolerance: what a realisation may be off by, once it is written as values
ROUGHLY = 1e-6  # a value at a worst case rests on rounded states
SHORT_OF_WORST = 1e-3  # of its size: a place is only the worst that a search of limited length has found


class RobustChecker(PointChecker):
    """A point is feasible only if it is robustly feasible, and a worst objective has its worst value."""

    def __init__(
        self,
        model: Model,
        tolerance: Tolerance,
        relative: bool,
        stop: Callable[[], bool] = never,
        prover: Prover | None = None,
    ) -> None:
        """Unless a `prover` is given, it works in the second arithmetic."""
        super().__init__(model, tolerance, relative)
        self.prover = prover or Prover(variation_of(model, self.tolerance), second_arithmetic)
        self.movable = self.prover.variation.movable
        self.effort, self._stop = USUAL if prover else PATIENT, stop
        self._trials: dict[object, Trial] = {}

    def trial(self, point: Floats, numbers: list[Fraction] | None = None) -> Trial:
        """The same one for the same question, so that what it has proved serves again."""
        if (key := (point.tobytes(), tuple(numbers or ()), self.effort)) not in self._trials:
            self._trials[key] = Trial(
                self.prover, point[None], self.effort, self._stop, [numbers] if numbers else None
            )
        return self._trials[key]

    def design(self, point: Floats) -> Verdict:
        """One that fails at the anchors of its ranges is told where it fails most."""
        verdict, model = super().design(point), self.model
        if not (model.ranges and verdict.faults and verdict.rows):
            return verdict
        named, uses = dict(verdict.faults), model.range_uses.objectives | model.range_uses.constraints
        worst = faults(model, self.trial(point, verdict.numbers), 0)
        for name in named.keys() & uses.keys():
            at = {each: float(model.ranges[each].anchor) for each in uses[name]}
            named[name] += f" at {place_text(model, at)}"
        return replace(verdict, faults=named | worst)

    def __call__(self, point: Floats, numbers: list[Fraction] | None = None) -> Verdict:
        if not (verdict := super().__call__(point, numbers)).feasible:
            return verdict
        trial, rows = self.trial(point, numbers), list(verdict.rows)
        (lower,), (upper,) = (
            ends.tolist() for ends in trial.worsened(np.array([verdict.lower]), np.array([verdict.upper]))
        )
        for check, peaks in zip(trial.variation.checks, trial.peaks, strict=True):
            # the solver's value is a bound, which may be less close than ours
            if check.kind is CheckKind.WORST:
                low, high = lower[check.owner], upper[check.owner]
                spread = BLURS * (high - low) + AGREEMENT * float(peaks.spread[0])
                rows[check.owner] = rows[check.owner]._replace(lower=low, upper=high, spread=spread)
        broken = faults(self.model, trial, 0)
        return replace(
            verdict,
            feasible=bool(trial.robustly_feasible[0]),
            faults=broken,
            lower=lower,
            upper=upper,
            rows=tuple(rows),
        )


class RelaxedChecker(PointChecker):
    """For the hunt and the proofs: its tape is the model at a result's scenarios. Any would be sound."""

    def __init__(self, checker: RobustChecker, scenarios: Floats) -> None:
        super().__init__(checker.model, checker.tolerance, checker.relative)
        self._checker, variation = copy(checker), checker.prover.variation
        self._checker.effort = BRIEF
        self._seen: dict[tuple[str, ...], Verdict] = {}
        self.relaxation = ScenarioRelaxation(variation, scenarios_from(scenarios, variation))
        self.tape, self.tolerance = self.relaxation.tape, self.relaxation.feasibility_tolerances
        self.arithmetic = IndependentArithmetic(self.tape, self.tolerance)
        self.variables = self.arithmetic.variables

    def witness(self, point: Floats) -> Verdict:
        own = point[: len(self.model.variable_names)]
        # Descents end at the same few points, but for their last digits. Any of those will do.
        if (key := tuple(f"{x:.8g}" for x in own.tolist())) not in self._seen:
            self._seen[key] = self._checker.witness(own)
        return self._seen[key]


def as_bounded(model: Model, verdict: Verdict, values: Floats) -> Verdict:
    """A worst objective's value is a bound, and a loose one is true as well. The other claims rest on it."""
    rows = list(verdict.rows)
    for i in map(model.objective_names.index, model.worst_names if verdict.usable else ()):
        rows[i] = rows[i]._replace(upper=max(rows[i].upper, float(values[i])))
    return replace(verdict, rows=tuple(rows))


def sampled(checker: RobustChecker, points: Floats, tick: Callable[[], None]) -> Iterator[FalseClaim]:
    """Random realisations, some on the faces, for formulas that need no states. The prover has no part."""
    model, variation, random = checker.model, checker.prover.variation, np.random.default_rng(0)
    kinds = (CheckKind.LIMIT, CheckKind.WORST, CheckKind.DEFINED)
    formulas = (check for check in variation.checks if check.kind in kinds)
    if not (checks := [check for check in formulas if not variation.follows(check.node)]):
        return
    tape = pruned(variation.domains, variation.nodes, [check.node for check in checks])
    rows, arithmetic = point_function(tape), second_arithmetic(tape)
    upper_limits = np.array([check.upper_limit for check in checks])
    (below, above), names = variation.ends, (*model.objective_names, *model.constraint_names)
    for index, point in enumerate(points):
        tick()
        realisations = np.clip(
            below + (above - below) * random.uniform(-0.25, 1.25, (SAMPLES, variation.q)), below, above
        )
        for j, band in enumerate(model.ranges.values(), len(model.tolerances)):
            shares = (realisations[:, j] - below[j]) / (above[j] - below[j])
            realisations[:, j] = np.clip(band.spaced(shares) - float(band.anchor), below[j], above[j])
        whole = np.hstack([np.tile(point, (SAMPLES, 1)), realisations])
        values = rows(whole)
        excess = np.where(np.isfinite(values), values - upper_limits, np.inf).max(axis=1)
        if excess[worst := int(excess.argmax())] > 0:
            bounds, (decorations,) = arithmetic.enclose(whole[[worst]], whole[[worst]])
            for i in np.flatnonzero((decorations == NOWHERE) | (bounds.lower[0] > upper_limits))[:1]:
                at = values_at(model, point, realisations[worst], variation.deviations_of([checks[i].node]))
                evidence = f"{names[checks[i].owner]} fails at the sample {place_text(model, at)}"
                yield FalseClaim(f"designs[{index}] is feasible", evidence)


class ExtremesChecker:
    """The worst cases and the ranges. Each is a bound on a formula, and so is proved as a constraint is."""

    def __init__(self, result: Record, checker: RobustChecker) -> None:
        self.result, self.model, self.checker = result, result.model, checker
        self.variation = checker.prover.variation
        self.proved = self.unproved = 0
        limits = (check for check in self.variation.checks if check.kind is CheckKind.LIMIT)
        self._limits = {self.model.constraint_names[c.owner - self.variation.m]: c.node for c in limits}

    def falsehoods(self, verdicts: list[Verdict], tick: Callable[[], None]) -> Iterator[FalseClaim]:
        pairs = zip(self.result.saved_explanations, verdicts, strict=False)
        for index, (explanation, verdict) in enumerate(pairs):
            if verdict.feasible:
                trial = self.checker.trial(verdict.point, verdict.numbers)
                for claim, evidence in chain(
                    self._design(explanation, trial, tick),
                    self._over_ranges(explanation, trial, tick),
                    self._places(explanation, trial, verdict),
                ):
                    yield FalseClaim(f"designs[{index}] has {claim}", evidence)
        yield from self._nearest()

    def _nearest(self) -> Iterator[FalseClaim]:
        """What it breaks over a range, it must break by at least so much."""
        model, nearest = self.model, self.result.nearest
        if nearest is None or set(nearest.x) != set(model.variable_names):
            return
        trial = self.checker.trial(np.array(model.point(nearest.x), float))
        for name in nearest.broken.keys() & model.range_uses.constraints.keys() & self._limits.keys():
            most = (nearest.broken[name] or np.inf) * (1 - ROUGHLY)
            if trial.highest(self._limits[name], 1, most, nominal=True).holds[0]:
                evidence = f"there {name} is broken by less, or not at all"
                yield FalseClaim("nearest.broken is what nearest.x breaks", evidence)

    def _over_ranges(
        self, explanation: Explanation, trial: Trial, tick: Callable[[], None]
    ) -> Iterator[tuple[str, str]]:
        """A constraint's slack and usage over its ranges, with the tolerances nominal."""
        for name in self.model.range_uses.constraints:
            tick()
            usage, slack = explanation.constraints.get(name), explanation.slacks[name]
            size = abs(usage.value or 0) + abs(usage.limit or 0) if usage else 0.0
            node = self._limits.get(name)
            if (
                slack
                and node is not None
                and (where := self._beyond(trial, node, 1, -slack, size, nominal=True))
            ):
                yield f"a slack of {slack!r} in {name}", where
            if usage and usage.at is not None:
                case = WorstCase(None, usage.at, usage.value, usage.limit, usage.share)
                if usage.at.keys() - self.model.ranges.keys():
                    yield f"the value of {name} that is given", "its place is not among the ranges"
                elif fault := self._misplaced(trial, name, case):
                    yield f"the value of {name} that is given", fault

    def _places(self, explanation: Explanation, trial: Trial, verdict: Verdict) -> Iterator[tuple[str, str]]:
        """An objective must be about as bad at its worst place as it is found to be anywhere."""
        model = self.model
        for name, at in explanation.worst_places.items():
            claim = f"its worst {name} at {place_text(model, at)}"
            if name not in model.worst_names or (name not in model.marked_worst and at.keys() - model.ranges):
                yield claim, "it does not count at its worst over these"
            elif (box := self._around(trial, at)) is None:
                yield claim, f"it lies outside {self.variation.declared.what}"
            else:
                row = model.objective_names.index(name)
                piece, least = self.checker.prover.piece(self.variation.rows[row]), verdict.lower[row]
                _, (high,), (decoration,) = piece.enclose(*(end[:, piece.columns] for end in box))
                if (
                    decoration <= DEFINED
                    and high < least - SHORT_OF_WORST * abs(least) - verdict.rows[row].spread
                ):
                    yield claim, f"it is {figure(model.signs[row] * high)} there, which is not its worst"

    def _design(
        self, explanation: Explanation, trial: Trial, tick: Callable[[], None]
    ) -> Iterator[tuple[str, str]]:
        objectives, outputs = ranged(self.model, self.variation)
        said = [{*explanation.worst_cases}, {*explanation.ranges}, {*explanation.output_ranges}]
        if said != [{*self._limits}, {*objectives}, {*outputs}]:
            yield "its worst cases and ranges", "they do not fit the model"
            return
        for name, case in explanation.worst_cases.items():
            tick()
            size = abs(case.value or 0) + abs(case.limit or 0)
            if case.slack is not None and (
                where := self._beyond(trial, self._limits[name], 1, -case.slack, size)
            ):
                yield f"a slack of at least {case.slack!r} in {name}", where
            if fault := self._misplaced(trial, name, case):
                yield f"the worst case of {name} that is given", fault
        for rows, part in ((objectives, explanation.ranges), (outputs, explanation.output_ranges)):
            for name, ends in part.items():
                (node, sign), size = rows[name], sum(abs(end or 0) for end in ends)
                for side, word, end in zip((-1, 1), ("least", "most"), ends, strict=True):
                    tick()
                    if end is not None and (
                        where := self._beyond(trial, node, side * sign, side * end, size)
                    ):
                        yield f"{name} at {word} {end!r} across {self.variation.declared.what}", where

    def _beyond(
        self, trial: Trial, node: int, sign: int, bound: float, size: float, nominal: bool = False
    ) -> str:
        """Where `sign * node` is proved to exceed the bound, if it does."""
        bound += AGREEMENT * (abs(bound) + size)
        for check, peaks in zip(self.variation.checks, trial.peaks, strict=True):
            if (
                (check.node, 1) == (node, sign)
                and check.nominal <= nominal
                and peaks.holds[0]
                and peaks.upper[0] <= bound
            ):
                self.proved += 1  # along with the design's feasibility
                return ""
        peaks = trial.highest(node, sign, bound, nominal=nominal)
        self.proved += peaks.holds[0]
        self.unproved += ~(peaks.holds | peaks.broken)[0]
        if not peaks.broken[0]:
            return ""
        used = self.variation.deviations_of([node])
        at = values_at(self.model, trial.points[0], peaks.realisation[0], used)
        return f"that fails at {place_text(self.model, at) or 'the nominal values'}"

    def _around(self, trial: Trial, at: dict[str, float]) -> tuple[Floats, Floats] | None:
        """A small box that holds the realisation with these values; None if there is no such realisation."""
        model, variation, point = self.model, self.variation, trial.points[0]
        realisation = model.realisation(point, at)
        values = {name: value + NEARBY * abs(value) for name, value in (model.origins(point) | at).items()}
        room = np.abs(model.realisation(point, values) - realisation)
        room[: len(model.tolerances)] += NEARBY * np.ptp(variation.ends, axis=0)[: len(model.tolerances)]
        room += NEARBY * np.abs(realisation)
        if (
            at.keys() - model.deviations
            or (np.abs(realisation - np.clip(realisation, *variation.ends)) > room).any()
        ):
            return None
        whole, room = (
            self.checker.prover.followed(trial.points, realisation),
            np.append(np.zeros(variation.n), room),
        )
        return whole - room, whole + room

    def _misplaced(self, trial: Trial, name: str, case: WorstCase) -> str:
        """The realisation must be one of the model's, and the two sides must have their values there."""
        model, variation, prover = self.model, self.variation, self.checker.prover
        if (box := self._around(trial, case.at)) is None:
            return f"it lies outside {variation.declared.what}"
        if (sides := model.readings.sides.get(name)) is None:
            is_blank = (case.value, case.limit, case.share) == (None,) * 3
            return "" if is_blank else "it is no comparison of numbers"
        if not is_share(Usage(case.value, sides.relation, case.limit, case.share), sides.scaled):
            return "its share does not follow from its value and its limit"
        for row, said in ((sides.value, case.value), (sides.limit, case.limit)):
            piece = prover.piece(variation.readings[row])
            (low,), (high,), (decoration,) = piece.enclose(*(end[:, piece.columns] for end in box))
            margin = ROUGHLY * (abs(case.value or 0) + abs(case.limit or 0))
            if said is not None and decoration <= DEFINED and not low - margin <= said <= high + margin:
                return f"a side is {figure(low)} there, not {said!r}"
        return ""
