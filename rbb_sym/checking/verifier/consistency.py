"""Hold what a result states against its own designs, and list the claims that need a search."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rbb_sym.checking.verifier.claims import NO_SUMS, Claim, FalseClaim, Measure, agrees, excess, rounded
from rbb_sym.checking.verifier.frame import Frame
from rbb_sym.checking.verifier.points import Verdict, describe
from rbb_sym.results.figures import at_least, figure
from rbb_sym.results.record import Design, Region
from rbb_sym.status import Status

MOST_FAULTS = 8  # of one design that are named; an array may have hundreds

# `score_lower` may be as sharp as the kernels' rounding. Its proof may miss by this share of the allowed gap.
SCORE_SLACK = 1e-3


class Consistency:
    """`verdicts` has one entry for each design that has been looked at so far."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.result = frame, frame.result
        self.verdicts: list[Verdict] = []

    def falsehoods(self) -> Iterator[FalseClaim]:
        """The claims that the result's own numbers refute, or the values at its designs."""
        result = self.result
        for design, verdict in zip(result.designs, self.verdicts, strict=False):
            yield from self._design(design, verdict)
        for number, region in enumerate(result.regions):
            yield from self._region(f"regions[{number}]", region)
        members = {design.index for region in result.regions for design in region.designs}
        if strays := [design.index for design in result.designs if design.index not in members]:
            yield FalseClaim("every design is in a region", f"designs[{strays[0]}] is in none")
        yield from self._gap()
        yield from self._completeness()
        if result.status is Status.CERTIFIED:
            yield from (FalseClaim("the status is certified", gap) for gap in self._omissions())

    def outsiders(self) -> set[int]:
        """The designs that a region lists though they score beyond it. Coverage may need such a design."""
        return {
            design.index
            for region in self.result.regions
            for design in self._beyond(region, self._scores(region))
        }

    def claims(self) -> Iterator[Claim]:
        """What the result says of all feasible points, apart from coverage."""
        frame = self.frame
        if self.result.status is Status.INFEASIBLE:
            yield Claim("no design is feasible", ("infeasibility", ""), NO_SUMS)
        for number, region in enumerate(self.result.regions):
            if region.score_lower is not None and (measure := frame.measure(region)):
                yield Claim(
                    f"no design scores below regions[{number}].score_lower = {region.score_lower!r}",
                    ("the bound on the score of {}", "region"),
                    measure.less(region.score_lower),
                    np.array(self.result.model.point(region.best.x), float) if region.best else None,
                    slack=SCORE_SLACK * self._gap_in_force(region.score, region.score_lower),
                )
        for design, verdict in zip(self.result.designs, self.verdicts, strict=False):
            if design.certified and verdict.usable and (frame.single or frame.ranges):
                ranges = {0: Fraction(1)} if frame.single else frame.ranges
                gap = frame.allowed_gap(verdict.upper[0])
                if frame.single:  # either a proof of the score or one of efficiency may have certified it
                    gap = max(gap, frame.epsilon * frame.ranges.get(0, 0))
                    gap = gap if self.result.gap is None else Fraction(self.result.gap)
                yield Claim(
                    f"designs[{design.index}] is efficient",
                    ("the efficiency of {}", "design"),
                    excess(verdict.upper, ranges).less(-gap),
                    verdict.point,
                    doubt=excess(verdict.lower, ranges).exactly(verdict.upper),
                )

    def _gap_in_force(self, score: float | None, lower: float) -> float:
        """The stated gap; else the allowed one, or a relative one if a small objective is bounded so."""
        if self.result.gap:
            return self.result.gap
        allowed = rounded(self.frame.allowed_gap(score))
        relative = rounded(self.frame.epsilon) * abs(score or 0)
        return relative if self.frame.single and score and score - lower <= relative else allowed

    def _gap(self) -> Iterator[FalseClaim]:
        gap, region = self.result.gap, self.result.regions[0]
        if gap is None:
            return
        if not self.frame.single or region.score is None or region.score_lower is None:
            yield FalseClaim(f"gap = {gap!r}", "there is no bounded optimum of a single objective")
        elif (reached := Fraction(region.score) - Fraction(region.score_lower)) > gap:
            yield FalseClaim(
                f"gap = {gap!r}", f"score and score_lower are {at_least(rounded(reached))} apart"
            )
        elif gap > self.frame.allowed_gap(region.score):
            yield FalseClaim(f"gap = {gap!r}", "that is more than epsilon allows")

    def _completeness(self) -> Iterator[FalseClaim]:
        for number, region in enumerate(self.result.regions if self.result.complete else ()):
            if region.coverage is None or region.coverage > self.frame.epsilon:
                yield FalseClaim(
                    "no trade-off is missing", f"regions[{number}] is not covered within epsilon"
                )

    def _design(self, design: Design, verdict: Verdict) -> Iterator[FalseClaim]:
        name, frame = f"designs[{design.index}]", self.frame
        if verdict.faults:
            told = dict(list(verdict.faults.items())[:MOST_FAULTS])
            more = f", and {hidden:,} more fail" if (hidden := len(verdict.faults) - len(told)) else ""
            yield FalseClaim(f"{name} is feasible", describe(told) + more)
            return
        if design.certified and not (frame.single or frame.ranges):
            yield FalseClaim(f"{name} is certified", "there is no scale to say by how much")
        for i, objective in enumerate(self.result.objectives):
            value = design.f[objective] * frame.signs[i]
            if not verdict.agrees(i, value, rounded(frame.ranges.get(i, Fraction()))):
                true = figure(np.clip(value, verdict.lower[i], verdict.upper[i]) * frame.signs[i], 12)
                yield FalseClaim(f"{name} has {objective} = {design.f[objective]!r}", f"it is {true}")

    def _scores(self, region: Region) -> dict[int, tuple[float, float]]:
        """For each usable design, the least and the most that the solver can have taken its score to be."""
        measure = self.frame.measure(region)
        usable = {index: verdict for index, verdict in enumerate(self.verdicts) if verdict.usable}
        if not (measure and usable):
            return {}
        lower = measure.roughly(np.array([verdict.lower for verdict in usable.values()])).max(axis=1)
        upper = measure.roughly(np.array([verdict.highest for verdict in usable.values()])).max(axis=1)
        return dict(zip(usable, zip(lower.tolist(), upper.tolist(), strict=True), strict=True))

    def _size(self, measure: Measure) -> float:
        """Of the terms that cancel in a score."""
        return rounded((not self.frame.single) + max(abs(offset) for offset in measure.offsets))

    def _exceeds(self, region: Region, score: float, limit: float) -> bool:
        return not agrees(score, -np.inf, limit, self._size(self.frame.measure(region) or NO_SUMS))

    def _beyond(self, region: Region, scores: dict[int, tuple[float, float]]) -> list[Design]:
        if not scores or region.reference is None:
            return []
        # The best score may have improved by up to epsilon since the designs were chosen.
        options = self.result.options
        edge = min(upper for _, upper in scores.values()) + options.sigma + options.epsilon
        return [
            d for d in region.designs if d.index in scores and self._exceeds(region, scores[d.index][0], edge)
        ]

    def _region(self, name: str, region: Region) -> Iterator[FalseClaim]:
        measure, scores = self.frame.measure(region), self._scores(region)
        if region.coverage is not None and not (self.frame.ranges and self.result.designs):
            yield FalseClaim(f"{name} has a coverage", "there is no scale, or there are no designs")
        if not measure and (region.best, region.score, region.score_lower) != (None, None, None):
            yield FalseClaim(f"{name} has a score", "there is no scale, or no reference point")
        if region.best is None:
            if region.score is not None:
                yield FalseClaim(f"{name}.score = {region.score!r}", "it has no best design")
        elif measure and region.best.index in scores:
            yield from self._best(name, region, measure, self.verdicts[region.best.index])
            leader = min(scores, key=lambda index: scores[index][1])
            if self._exceeds(region, scores[region.best.index][0], scores[leader][1]):
                yield FalseClaim(f"{name}.best = {region.best.index}", f"designs[{leader}] scores lower")
        yield from self._members(name, region, scores)

    def _best(self, name: str, region: Region, measure: Measure, best: Verdict) -> Iterator[FalseClaim]:
        lower, highest = measure.exactly(best.lower), measure.exactly(best.highest)
        # The recorded score is an upper bound.
        if region.score is not None and not agrees(
            region.score, rounded(lower), rounded(highest), self._size(measure)
        ):
            evidence = f"its best design scores {figure(rounded(lower), 12)}"
            yield FalseClaim(f"{name}.score = {region.score!r}", evidence)
        if region.score_lower is not None and self.result.status is Status.CERTIFIED:
            gap = lower - Fraction(region.score_lower)
            if gap > self.frame.allowed_gap(region.score):
                evidence = f"they are {at_least(rounded(gap))} apart"
                yield FalseClaim(f"{name}.score is within epsilon of score_lower", evidence)

    def _members(
        self, name: str, region: Region, scores: dict[int, tuple[float, float]]
    ) -> Iterator[FalseClaim]:
        result, claim = self.result, f"{name}.designs are those within sigma of its best"
        due = {region.best.index} if region.best else set()
        if scores and region.reference is not None and len(self.verdicts) == len(result.designs):
            edge = min(lower for lower, _ in scores.values()) + result.options.sigma
            due |= {index for index, (_, upper) in scores.items() if self._exceeds(region, edge, upper)}
        if missing := due - {design.index for design in region.designs}:
            yield FalseClaim(claim, f"designs[{min(missing)}] is left out")
        if result.status is Status.CERTIFIED and result.options.coverage is None and not result.complete:
            for design in self._beyond(region, scores)[:1]:
                yield FalseClaim(claim, f"designs[{design.index}] scores {figure(scores[design.index][0])}")

    def _is_short(self) -> bool:
        several = len(self.result.objectives) - len(self.frame.constant) > 1
        return several and len(self.result.designs) < self.result.options.designs

    def _omissions(self) -> Iterator[str]:
        """What a certified result must claim, and this one does not."""
        result, asked = self.result, self.result.options.coverage
        if not result.designs or not result.regions:
            yield "it has no designs or no regions"
        if not self.frame.single and (result.ideal is None or result.nadir is None):
            yield "it has no scale"
        if result.complete is not None and self.frame.single and result.gap is None:
            yield "it states no gap"
        if result.complete is False and self._is_short():
            yield "it has fewer designs than were asked for, and no proof that no trade-off is missing"
        bests = [region.best for region in result.regions if region.best]
        needed = (
            bests if result.options.prove == "best" and len(bests) == len(result.regions) else result.designs
        )
        if unproved := [design.index for design in needed if not design.certified]:
            yield f"designs[{unproved[0]}] is not certified"
        for number, region in enumerate(result.regions):
            if self.frame.measure(region) and None in (region.best, region.score, region.score_lower):
                yield f"regions[{number}] lacks best, score or score_lower"
            if (len(result.objectives) > 1 or asked is not None) and region.coverage is None:
                yield f"regions[{number}] has no coverage"
            if asked is not None and (region.coverage or 0) > asked:
                yield f"regions[{number}].coverage is above the {asked!r} that was asked for"
        for rule in ("delta", "hausdorff"):
            limit, reached = getattr(result.options, rule), getattr(result.stats, rule)
            if limit is not None and (reached is None or not agrees(reached, 0, limit, 0)):
                yield f"stats.{rule} is not within the {limit!r} that was asked for"
