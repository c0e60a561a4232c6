"""Choosing the scenarios of a relaxation. Any choice is sound, so nothing here makes a claim."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.tape.tape import Space

_SAMPLES = 9
_SAME_REALISATION = 1e-9  # as a share of a tolerance or a range
_SPARE_SEEDS, _MOST_SEEDS, _SHARED_SEEDS = 3, 17, 64  # beyond one for each variable; for a row; for all rows


class Scenario(NamedTuple):
    """A realisation within the tolerances and ranges, at which one row of the model is held to its checks."""

    row: int
    realisation: tuple[float, ...]


class Sloped(Protocol):
    """A formula of some of the variables and deviations."""

    columns: Ints
    deviations: Ints

    def enclose(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Ints]: ...

    def slopes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]: ...


class Deviations(Protocol):
    """The tolerances, and then the ranges."""

    ends: Floats  # (2, q)
    tolerance_count: int

    def spaced(self, deviation: int, shares: Floats) -> Floats:
        """A range's deviations at these shares of its way."""

    def shares(self, realisations: Floats) -> Floats:
        """Coordinates in which each deviation spans 1, and a range of many decades spans them evenly."""


def uphill(piece: Sloped, points: Floats, ends: Floats) -> Floats:
    """At points of its columns: for each of its deviations, the end to which its slope points, or 0."""
    (falls, rises), (below, above) = piece.slopes(points, points), ends[:, piece.deviations]
    return np.where(falls > 0, above, np.where(rises < 0, below, 0.0))


@np.errstate(all="ignore")
def likely(
    space: Space, window: Floats, deviations: Deviations, pieces: Sequence[tuple[int, Sloped]]
) -> list[Scenario]:
    """For each row's piece, at a few places in its ranges: the corner that is most often uphill."""
    (low, high), q, first = window, deviations.ends.shape[1], deviations.tolerance_count
    points = low + (high - low) * np.random.default_rng(0).random((_SAMPLES, len(low)))
    whole, scenarios = np.hstack([space.snap(points), np.zeros((_SAMPLES, q))]), []
    swept = sum(bool((piece.deviations >= first).any()) for _, piece in pieces)
    seeds = max(min(len(low) + _SPARE_SEEDS, _MOST_SEEDS, _SHARED_SEEDS // max(swept, 1)), _SPARE_SEEDS)
    for row, piece in pieces:
        is_range = piece.deviations >= first
        for shares in _spread(seeds, is_range.sum()):
            realisation = np.zeros(q)
            for j, share in zip(piece.deviations[is_range], shares, strict=True):
                realisation[j] = deviations.spaced(j, share)
            whole[:, len(low) :] = realisation
            corners = uphill(piece, whole[:, piece.columns], deviations.ends)[:, ~is_range]
            common = Counter(map(tuple, corners[corners.any(axis=1)].tolist())).most_common(1)
            realisation[piece.deviations[~is_range]] = common[0][0] if common else 0.0
            scenarios += [Scenario(row, tuple(realisation.tolist()))] * bool(common or is_range.any())
    return list(dict.fromkeys(scenarios))


def _spread(count: int, dimensions: int) -> Floats:
    """Points of a Latin hypercube, with both ends of each side; or a single one, of no dimension."""
    side, random = np.linspace(0, 1, count), np.random.default_rng(0)
    return (
        np.transpose([random.permutation(side) for _ in range(dimensions)])
        if dimensions
        else np.zeros((1, 0))
    )


def novel(
    deviations: Deviations, known: Sequence[Scenario], offered: Iterable[Scenario], most: int
) -> list[Scenario]:
    """For each row, at most so many of those offered: again and again the one furthest from the rest."""
    by_row, chosen = defaultdict(list), []
    for scenario in dict.fromkeys(offered):
        by_row[scenario.row].append(scenario)
    for row, own in by_row.items():
        realisations = deviations.shares(np.array([each.realisation for each in own]))
        distances = np.full(len(own), np.inf)
        for realisation in (
            deviations.shares(np.array(each.realisation)) for each in known if each.row == row
        ):
            distances = np.minimum(distances, np.abs(realisations - realisation).max(axis=1))
        for _ in range(most):
            if distances[pick := int(distances.argmax())] <= _SAME_REALISATION:
                break
            chosen.append(own[pick])
            distances = np.minimum(distances, np.abs(realisations - realisations[pick]).max(axis=1))
    return chosen


def is_inside(ends: Floats, scenario: Scenario) -> bool:
    """Whether it is no corner."""
    realisation = np.array(scenario.realisation)
    return bool(((ends != realisation).all(axis=0) & (realisation != 0)).any())
