"""Where a formula is locally highest over its ranges, in floats. The prover finds any peak that is missed."""

import itertools
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.heuristics.robust.scenarios import Deviations, Sloped, uphill
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.tape.branches import EXEMPT

# By the number of ranges: the points along each side of the grid, and of the stencil that closes in.
# A formula of more ranges is tried only at their ends, as its tolerances are.
_SIDES = {1: (129, 17), 2: (17, 7), 3: (7, 3), 4: (5, 3)}
_CLOSER = np.linspace(-2, 2, 65)[:, None]  # steps of the grid, around each of its summits
_FINEST = 2.0**-18  # of the grid's step
_USUAL = 0.75  # the quantile of the grid's values that a peak's height is measured from


class LocalPeaks(NamedTuple):
    values: Floats  # (k, most), the highest first; -inf where there are no more
    realisations: Floats  # (k, most, q)
    heights: Floats  # (k,) by how much the highest stands out


class PeakFinder:
    def __init__(self, piece: Sloped, deviations: Deviations, nominal: bool) -> None:
        """If `nominal`, the tolerances stay 0."""
        self._piece, self._deviations = piece, deviations
        is_range = piece.deviations >= deviations.tolerance_count
        swept = is_range & (is_range.sum() in _SIDES)
        self.swept: Ints = piece.deviations[swept]
        self._cornered = ~swept & (is_range | (not nominal))
        self._side, stencil = _SIDES.get(len(self.swept), (1, 1))
        self._grid = _lattice(np.linspace(0, 1, self._side), len(self.swept))
        self._stencil = _lattice(np.linspace(-1, 1, stencil), len(self.swept))
        self._shrinking = max((stencil - 1) / 2, 2.0)

    def values(self, points: Floats, realisations: Floats) -> Floats:
        """(k, r) of designs (k, n) at realisations (k, r, q); -inf where undefined or exempt."""
        whole = self._whole(points, realisations)
        least, most, decorations = self._piece.enclose(whole, whole)
        counts = (decorations <= DEFINED) & np.isfinite(most - least) & (most > EXEMPT)
        values = np.where(counts, least / 2 + most / 2, -np.inf)
        return values.reshape(realisations.shape[:2])

    def _whole(self, points: Floats, realisations: Floats) -> Floats:
        columns, n = self._piece.columns, points.shape[1]
        own = np.repeat(points[:, columns[columns < n]], realisations.shape[1], axis=0)
        return np.hstack([own, realisations.reshape(len(own), -1)[:, self._piece.deviations]])

    def at(self, shares: Floats, realisations: Floats | None = None) -> Floats:
        """The realisations, or nominal ones, with the ranges at these shares (..., swept) of their ways."""
        placed = np.zeros((*shares.shape[:-1], self._deviations.ends.shape[1]))
        placed[:] = 0.0 if realisations is None else realisations
        for axis, j in enumerate(self.swept):
            placed[..., j] = self._deviations.spaced(j, shares[..., axis])
        return placed

    def shares(self, realisations: Floats) -> Floats:
        return self._deviations.shares(realisations)

    def within(self, realisations: Floats) -> Floats:
        """With 0 for the deviations that it does not move."""
        moved = np.append(self.swept, self._piece.deviations[self._cornered])
        return np.where(np.isin(np.arange(realisations.shape[-1]), moved), realisations, 0.0)

    def _to_corners(self, points: Floats, realisations: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Each tolerance goes to the end to which its slope points, where that is higher."""
        if not self._cornered.any():
            return realisations, values
        whole, trials = self._whole(points, realisations), realisations.copy()
        corners = uphill(self._piece, whole, self._deviations.ends).reshape(*values.shape, -1)
        trials[..., self._piece.deviations[self._cornered]] = corners[..., self._cornered]
        higher = (reached := self.values(points, trials)) > values
        return np.where(higher[..., None], trials, realisations), np.where(higher, reached, values)

    @np.errstate(all="ignore")
    def __call__(self, points: Floats, most: int) -> LocalPeaks:
        k, rows = len(points), np.arange(len(points))[:, None]
        shares = np.broadcast_to(self._grid, (k, *self._grid.shape))
        realisations = self.at(shares)
        realisations, values = self._to_corners(points, realisations, self.values(points, realisations))
        above = ((1 - _USUAL) * (values > -np.inf).sum(axis=1)).astype(int)
        usual = np.sort(values, axis=1)[rows[:, 0], -1 - above]
        if not len(self.swept):
            usual = self.values(points, 0 * realisations)[:, 0]
        best, real = _highest(
            np.where(_are_summits(values, [self._side] * len(self.swept)), values, -np.inf), most
        )
        shares, realisations, values = shares[rows, best], realisations[rows, best], values[rows, best]
        reach = 1.0 * bool(len(self.swept))
        if len(self.swept) == 1:  # one summit of the grid may hide two peaks, as of a tuned resonance
            shares, realisations, values = self._around(points, shares, realisations, _CLOSER)
            summits = _are_summits(values.reshape(-1, len(_CLOSER)), [len(_CLOSER)]).reshape(values.shape)
            summits[..., [0, -1]] &= np.isin(shares[..., [0, -1], 0], [0, 1])
            candidates = np.where(summits & real[..., None], values, -np.inf).reshape(k, -1)
            best, real = _highest(candidates, most, shares.reshape(k, -1))
            pick, reach = (rows, *np.divmod(best, len(_CLOSER))), float(_CLOSER[1, 0] - _CLOSER[0, 0])
            shares, realisations, values = shares[pick], realisations[pick], values[pick]
        realisations, values = self._to_corners(points, realisations, values)
        while reach > _FINEST:
            shares, realisations, values = self._around(points, shares, realisations, reach * self._stencil)
            pick, reach = (rows, np.arange(best.shape[1]), values.argmax(axis=2)), reach / self._shrinking
            shares, realisations, values = shares[pick], realisations[pick], values[pick]
        realisations, values = self._to_corners(points, realisations, values)
        values = np.where(real, values, -np.inf)
        order = np.argsort(-values, axis=1, kind="stable")
        heights = np.nan_to_num(values.max(axis=1) - usual, posinf=0.0, neginf=0.0)
        return LocalPeaks(values[rows, order], realisations[rows, order], heights)

    def _around(
        self, points: Floats, shares: Floats, realisations: Floats, steps: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each design and peak: the shares, realisations and values so many steps of the grid away."""
        near = np.clip(shares[:, :, None] + steps / (self._side - 1), 0, 1)
        trials = self.at(near, realisations[:, :, None])
        values = self.values(points, trials.reshape(len(points), -1, trials.shape[-1]))
        return near, trials, values.reshape(near.shape[:3])


def _highest(values: Floats, most: int, places: Floats | None = None) -> tuple[Ints, Bools]:
    """The columns of at most so many in each row, and which count: those finite, and once for a place."""
    order = np.argsort(-values, axis=1, kind="stable")
    real = np.take_along_axis(values, order, 1) > -np.inf
    if places is not None:
        real[:, 1:] &= np.diff(np.take_along_axis(places, order, 1)) != 0
    first = np.argsort(~real, axis=1, kind="stable")[:, : np.clip(real.sum(axis=1).max(), 1, most)]
    return np.take_along_axis(order, first, 1), np.take_along_axis(real, first, 1)


def _are_summits(values: Floats, sides: list[int]) -> Bools:
    """Each row is a grid with these sides. Of a level stretch, only the first point is one."""
    cube = values.reshape(len(values), *sides)
    summits = np.ones(cube.shape, bool)
    for axis in range(1, cube.ndim):
        own, marks = np.moveaxis(cube, axis, 0), np.moveaxis(summits, axis, 0)
        marks[1:] &= own[1:] > own[:-1]
        marks[:-1] &= own[:-1] >= own[1:]
    return summits.reshape(values.shape)


def _lattice(side: Floats, dimensions: int) -> Floats:
    points = list(itertools.product(side, repeat=dimensions))
    return np.reshape(points, (len(points), dimensions))
