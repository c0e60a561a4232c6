"""Random models with tolerances, against dense grids whose error is bounded by hand.

A formula is a sum of waves and of a plane in `x`, `y` and `p`, of which `x` and `p` have tolerances. The
waves put worst cases inside them. In some models the last wave is of a state `s`, with `s^3 + s = x + p`.
In the last few, `p` is a range.
"""

import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb

x, y, p, s = sp.symbols("x y p s")
SEEDS, PLACES, DESIGNS, EPSILON = (*range(14), 15, 17), 25, 25, 1e-3
ROUNDING = 1e-12


class Formula:
    def __init__(self, random, state, offset):
        self.plane, self.heights = random.uniform(-1, 1, 3).round(2), random.uniform(0.1, 0.4, 2).round(2)
        self.rates = (random.uniform(-1, 1, (2, 3)) * [5, 2, 9]).round(1)
        self.state, self.offset = state, offset

    def __call__(self, x, y, p, s, sin=np.sin):
        angles = [a * x + b * y + c * p for a, b, c in self.rates.tolist()]
        angles[-1] = 9 * s if self.state else angles[-1]
        a, b, c = self.plane.tolist()
        waves = sum(height * sin(angle) for height, angle in zip(self.heights.tolist(), angles, strict=True))
        return a * x + b * y + c * p + waves + self.offset

    def error(self, steps):
        """The most that it rises between the places of a grid. The state's slope is at most 1."""
        rates = np.abs(self.rates)
        rates[-1] = 9 if self.state else rates[-1]
        return (np.abs(self.plane) + self.heights @ rates)[[0, 2]] @ steps / 2


class Case:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.ranged = seed >= 12
        self.state, self.worst = seed % 3 == 1, seed % 4 == 2 or self.ranged
        self.ends = (random.uniform(0.2, 1, (2, 2)) * [[-0.1, -0.4], [0.1, 0.4]]).round(2)
        self.objectives = [Formula(random, False, 0) for _ in range(1 + seed % 2)]
        self.constraints = [Formula(random, self.state, 0) for _ in range(2)]
        grid = np.linspace(-1, 1, DESIGNS)
        self.grid = np.stack(np.meshgrid(grid, grid), axis=2).reshape(-1, 2)
        for constraint in self.constraints:  # so that each cuts off a part of the designs
            constraint.offset = -float(np.quantile(self.highest(constraint, self.grid), 0.65).round(2))

    def model(self):
        objectives = [each(x, y, p, s, sp.sin) for each in self.objectives]
        return rbb.Model(
            {x: rbb.Real(-1, 1, tolerance=self.ends[:, 0]), y: (-1, 1)}
            | ({s: rbb.Real(-2, 2, state=True)} if self.state else {}),
            [rbb.Worst(each) if self.worst else each for each in objectives],
            [each(x, y, p, s, sp.sin) <= 0 for each in self.constraints]
            + [sp.Eq(s**3 + s, x + p)] * self.state,
            {} if self.ranged else {p: rbb.Parameter(0, tolerance=self.ends[:, 1])},
            ranges={p: self.ends[:, 1]} if self.ranged else {},
        )

    def highest(self, formula, designs, count=PLACES):
        dx, p = (each.ravel() for each in np.meshgrid(*np.linspace(*self.ends, count).T))
        x, y = designs[:, :1] + dx, designs[:, 1:2]
        s = 2 / 3**0.5 * np.sinh(np.arcsinh(1.5 * 3**0.5 * (x + p)) / 3) if formula.state else 0
        return formula(x, y, p, s).max(axis=1)

    def bound(self, formula, designs):
        return self.highest(formula, designs) + formula.error(np.ptp(self.ends, axis=0) / (PLACES - 1))

    def robust_designs(self):
        """Upper bounds on the objectives of the grid's designs that are proved robustly feasible."""
        designs = self.grid[np.all([self.bound(each, self.grid) < 0 for each in self.constraints], axis=0)]
        return np.transpose(
            [self.bound(f, designs) if self.worst else f(*designs.T, 0, 0) for f in self.objectives]
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_designs_are_robustly_feasible_and_no_other_beats_them(seed):
    case = Case(seed)
    references = [[-2, -2]] if seed % 4 == 3 else []
    result, rivals = rbb.solve(case.model(), references, designs=5, epsilon=EPSILON), case.robust_designs()
    assert result.status == "certified"
    for constraint in case.constraints:
        assert case.highest(constraint, result.points, 201).max() <= ROUNDING
    if case.worst:
        assert (case.highest(case.objectives[0], result.points, 201) <= result.values[:, 0] + ROUNDING).all()

    ranges, (region,) = np.subtract(result.nadir, result.ideal), result.regions
    assert len(rivals) and not (rivals[:, None] <= result.values - EPSILON * ranges).all(axis=2).any()
    scores = rivals[:, 0]
    if references:
        terms = (rivals - references) / (ranges / 2)
        scores = terms.max(axis=1) + 1e-6 * terms.sum(axis=1)
    if region.score_lower is not None:
        assert region.score_lower <= scores.min() + ROUNDING
        rivals = rivals[scores <= region.score_lower + (result.options.sigma if references else 0)]
    assert (((result.values - rivals[:, None]) / ranges).max(axis=2).min(axis=1) <= region.coverage).all()
