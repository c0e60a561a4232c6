"""The domain as a unit cube, in which the points of a catalogue, and the decades of a size, are even."""

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.problem import Problem

_SMALLEST, _LARGEST = 1e-4, 1e6  # where a positive variable with no bounds is looked for


class Cube:
    def __init__(self, problem: Problem, geometric: bool) -> None:
        """If `geometric`, positive variables that span decades or have no end are taken in logarithms."""
        space, (lower, upper) = problem.space, problem.window.copy()
        self._space, self._logarithmic = space, problem.landscape.geometric & geometric
        top = np.where(problem.reach[1] < np.inf, upper, np.maximum(_LARGEST, _LARGEST * lower))
        bottom = np.where(lower > 0, lower, _SMALLEST * np.minimum(top, 1.0))
        self._logarithmic &= bottom > 0
        lower[self._logarithmic], upper[self._logarithmic] = np.log([bottom, top])[:, self._logarithmic]
        for j, values in space.listed.items():
            lower[j], upper[j] = 0, len(values) - 1
        self._lower, self._widths = lower - space.discrete / 2, upper - lower + space.discrete

    def points(self, shares: Floats) -> Floats:
        points = self._lower + shares * self._widths
        np.exp(points, out=points, where=self._logarithmic)
        for j, values in self._space.listed.items():
            points[:, j] = values.take(np.rint(points[:, j]).astype(int), mode="clip")
        return self._space.snap(points)

    def shares(self, points: Floats) -> Floats:
        places = np.log(points, out=points.copy(), where=self._logarithmic)
        for j, values in self._space.listed.items():
            places[:, j] = np.searchsorted(values, points[:, j])
        return np.clip(np.nan_to_num((places - self._lower) / self._widths), 0.0, 1.0)
