"""Hold what a result states against its own designs, and list the claims that need a search."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import NO_SUMS, Claim, Measure, Ranges, excess, rounded, score
from rbb_sym.checking.verifier.points import Verdict, describe
from rbb_sym.compiler.tolerances import equality_tolerances
from rbb_sym.results.figures import at_least, figure
from rbb_sym.results.record import Design, Region, Result
from rbb_sym.search.request import Status

# A recorded value is a rounded one. It may differ by this share of its size plus its range.
AGREEMENT = 1e-9
# Or by so many times its blur, if much cancels: the kernels widen by 64 ulps where this arithmetic takes 1.
BLURS = 256
# `score_lower` may be as sharp as the kernels' rounding. Its proof may miss by this share of epsilon.
SCORE_SLACK = 1e-3


@dataclass(frozen=True)
class FalseClaim:
    """Something that a result says, and the proof that it is not so."""

    claim: str
    evidence: str
    x: dict[str, float] | None = None  # a feasible point that shows it


class Consistency:
    """A result in minimisation form. `verdicts` has one entry for each design."""

    def __init__(self, result: Result, verdicts: list[Verdict]) -> None:
        self.result, self.verdicts = result, verdicts
        self.signs = np.array(result.model.signs, float)
        self.epsilon = Fraction(result.options.epsilon)
        self.ranges: Ranges = {}
        if result.ideal is not None and result.nadir is not None:
            for i, (ideal, nadir) in enumerate(zip(result.ideal, result.nadir, strict=True)):
                if result.objectives[i] not in result.constant:
                    width = (Fraction(nadir) - Fraction(ideal)) * result.model.signs[i]
                    self.ranges[i] = width or Fraction(max(1, abs(ideal)))
        self.reversed = any(width < 0 for width in self.ranges.values())
        if self.reversed:
            self.ranges = {}

    def measure(self, region: Region) -> Measure | None:
        """The region's score, if it has one."""
        if region.reference is None:
            return excess([0.0], {0: Fraction(1)}) if len(self.signs) == 1 else None
        if not self.ranges:
            return None
        weights = region.weights or [1.0] * len(self.signs)
        return score((self.signs * region.reference).tolist(), weights, self.ranges)

    def falsehoods(self, others: list[Verdict]) -> Iterator[FalseClaim]:
        """The claims that the result's own numbers refute, or the values at its designs and at `others`."""
        result = self.result
        derived = list(equality_tolerances(result.model.tape))
        option, recorded = result.options.equality_tolerance, set(result.equality_tolerances.values())
        if recorded - {option} and (result.leeways != derived or max(recorded) != option):
            yield FalseClaim(
                "equality_tolerances are what the options imply",
                f"they are neither {option!r} throughout, nor the model's own with that as the largest",
            )
        if self.reversed:
            yield FalseClaim("ideal and nadir are a scale", "a nadir is better than its ideal")
        for design, verdict in zip(result.designs, self.verdicts, strict=False):
            yield from self._design(design, verdict)
        for number, region in enumerate(result.regions):
            yield from self._region(f"regions[{number}]", region)
        if result.status is Status.CERTIFIED:
            yield from (FalseClaim("the status is certified", gap) for gap in self._omissions())
        feasible = [verdict for verdict in self.verdicts + others if verdict.feasible]
        for i, name in enumerate(result.objectives if feasible else ()):
            if name in result.constant and min(v.upper[i] for v in feasible) < max(
                v.lower[i] for v in feasible
            ):
                yield FalseClaim(f"{name} is constant", "it differs between feasible points")

    def claims(self) -> Iterator[Claim]:
        """What the result says of all feasible points, apart from coverage."""
        if self.result.status is Status.INFEASIBLE:
            yield Claim("no design is feasible", ("infeasibility", ""), NO_SUMS)
        for number, region in enumerate(self.result.regions):
            if region.score_lower is not None and (measure := self.measure(region)):
                yield Claim(
                    f"no design scores below regions[{number}].score_lower = {region.score_lower!r}",
                    ("the bound on the score of {}", "region"),
                    measure.less(region.score_lower),
                    _point(region.best) if region.best else None,
                    slack=SCORE_SLACK * rounded(self._tolerance(region)),
                )
        if len(self.signs) == 1 or not self.ranges:
            return
        for design, verdict in zip(self.result.designs, self.verdicts, strict=False):
            if design.certified and verdict.usable:
                yield Claim(
                    f"designs[{design.index}] is efficient",
                    ("the efficiency of {}", "design"),
                    excess(verdict.upper, self.ranges).less(-self.epsilon),
                    verdict.point,
                    doubt=excess(verdict.lower, self.ranges).exactly(verdict.upper),
                )

    def _tolerance(self, region: Region) -> Fraction:
        relative = region.reference is None and region.score is not None
        return self.epsilon * Fraction(max(1, abs(region.score or 0)) if relative else 1)

    def _design(self, design: Design, verdict: Verdict) -> Iterator[FalseClaim]:
        name = f"designs[{design.index}]"
        if verdict.faults:
            yield FalseClaim(f"{name} is feasible", describe(verdict.faults))
            return
        for i, objective in enumerate(self.result.objectives):
            value, lower, upper = design.f[objective] * self.signs[i], verdict.lower[i], verdict.upper[i]
            blur = BLURS * verdict.blurs[i]
            if not _agrees(value, lower - blur, upper + blur, rounded(self.ranges.get(i, Fraction()))):
                true = figure(np.clip(value, lower, upper) * self.signs[i], 12)
                yield FalseClaim(f"{name} has {objective} = {design.f[objective]!r}", f"it is {true}")

    def _region(self, name: str, region: Region) -> Iterator[FalseClaim]:
        measure = self.measure(region)
        best = region.best and next(iter(self.verdicts[region.best.index :]), None)
        if not (measure and best and best.usable):
            return
        lower = measure.exactly(best.lower)
        if region.score is not None:
            size = 1 + max(abs(offset) for offset in measure.offsets)
            # The recorded score is an upper bound.
            highest = measure.exactly(np.nan_to_num(best.upper + BLURS * np.array(best.blurs)).tolist())
            if not _agrees(region.score, rounded(lower), rounded(highest), rounded(size)):
                evidence = f"its best design scores {figure(rounded(lower), 12)}"
                yield FalseClaim(f"{name}.score = {region.score!r}", evidence)
        if region.score_lower is None:
            return
        gap = lower - Fraction(region.score_lower)
        if self.result.status is Status.CERTIFIED and gap > self._tolerance(region):
            evidence = f"they are {at_least(rounded(gap))} apart"
            yield FalseClaim(f"{name}.score is within epsilon of score_lower", evidence)

    def _omissions(self) -> Iterator[str]:
        """What a certified result must claim, and this one does not."""
        result, asked = self.result, self.result.options.coverage
        if not result.designs or not result.regions:
            yield "it has no designs or no regions"
        if len(self.signs) > 1 and (result.ideal is None or result.nadir is None):
            yield "it has no scale"
        if unproved := [design.index for design in result.designs if not design.certified]:
            yield f"designs[{unproved[0]}] is not certified"
        for number, region in enumerate(result.regions):
            if self.measure(region) and None in (region.best, region.score, region.score_lower):
                yield f"regions[{number}] lacks best, score or score_lower"
            if len(self.signs) > 1 and region.coverage is None:
                yield f"regions[{number}] has no coverage"
            if asked is not None and (region.coverage or 0) > asked:
                yield f"regions[{number}].coverage is above the {asked!r} that was asked for"


def _point(design: Design) -> Floats:
    return np.array(list(design.x.values()), float)


def _agrees(value: float, lower: float, upper: float, size: float) -> bool:
    leeway = AGREEMENT * (abs(value) + size)
    return lower - leeway <= value <= upper + leeway
