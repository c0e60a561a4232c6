"""A second arithmetic over the tape, in plain Python. With the kernels it shares only how a curve is read."""

from math import inf

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.errors import InputError
from rbb_sym.intervals.arithmetic import CONTINUOUS, Contraction, Intervals
from rbb_sym.intervals.centred import Centred
from rbb_sym.intervals.independent.centred import centred
from rbb_sym.intervals.independent.contraction import shrink
from rbb_sym.intervals.independent.interval import Interval, MpmathInterval, pyinterval_type
from rbb_sym.intervals.independent.passes import Passes
from rbb_sym.intervals.jacobian import MOST_SLOPES, MOST_STEPS, Jacobian, from_slopes
from rbb_sym.tape.matrices import has_matrices
from rbb_sym.tape.tape import Tape, Tolerance


class IndependentArithmetic:
    """An `Arithmetic` on pyinterval where that works, else on mpmath, unless `interval` chooses."""

    def __init__(
        self, tape: Tape, equality_tolerance: Tolerance, interval: type[Interval] | None = None
    ) -> None:
        self.tape = tape
        self.interval = interval or pyinterval_type() or MpmathInterval
        self._passes = Passes(tape, self.interval)
        self.variables = self._passes.variables
        equalities = tape.equalities or [False] * len(tape.constraints)
        self.allowed = [  # each constraint's values
            self.interval(-tolerance, tolerance) if equality else self.interval(upper=tolerance)
            for tolerance, equality in zip(
                tape.feasibility_tolerances(equality_tolerance), equalities, strict=True
            )
        ]

    def enclose(self, lower: Floats, upper: Floats) -> tuple[Intervals, Ints]:
        ends = np.empty((2, len(lower), len(self.tape.rows)))
        decorations = np.empty(ends.shape[1:], np.int64)
        for k, box in enumerate(map(self._passes.box, lower, upper)):
            trace = self._passes.forward(box)
            for i, row in enumerate(self.tape.rows):
                ends[:, k, i] = trace.values[row].lower, trace.values[row].upper
                decorations[k, i] = trace.decorations[row]
        return Intervals(*ends), decorations

    def slopes(self, lower: Floats, upper: Floats) -> Intervals:
        ends = np.zeros((2, len(lower), len(self.tape.rows), len(self.tape.domains)))
        for k, box in enumerate(map(self._passes.box, lower, upper)):
            trace = self._passes.forward(box)
            for i, gradient in enumerate(self._passes.gradients(trace)):
                if trace.decorations[self.tape.rows[i]] != CONTINUOUS:
                    ends[0, k, i], ends[1, k, i] = -inf, inf
                for j, slope in gradient.items():
                    ends[:, k, i, j] = slope.lower, slope.upper
        return Intervals(*ends)

    def jacobian(self, lower: Floats, upper: Floats) -> Jacobian | None:
        if has_matrices(self.tape):
            return from_slopes(self, len(self.tape.rows), lower, upper)
        trace, entries, steps = self._passes.forward(self._passes.box(lower, upper)), [], 0
        smooth = np.take(trace.decorations, self.tape.rows) == CONTINUOUS
        for i in np.flatnonzero(smooth).tolist():
            gradient, taken = self._passes.gradient(trace, self.tape.rows[i])
            entries += [(i, j, slope.lower, slope.upper) for j, slope in gradient.items()]
            if len(entries) > MOST_SLOPES or (steps := steps + taken) > MOST_STEPS:
                return None
        rows, columns, low, high = np.reshape(entries, (-1, 4)).T
        return Jacobian(rows.astype(int), columns.astype(int), low, high, smooth, len(lower))

    def centred(self, lower: Floats, upper: Floats, moving: Ints) -> Centred:
        ends, decorations = np.zeros((2, len(lower), len(moving) + 1)), np.empty(len(lower), np.int64)
        for k, box in enumerate(map(self._passes.box, lower, upper)):
            value, decorations[k], gradient = centred(self._passes, box, moving.tolist())
            slopes = [gradient.get(j, self.interval.of(0)) for j in moving.tolist()]
            slopes = slopes if decorations[k] == CONTINUOUS else [self.interval()] * len(slopes)
            ends[:, k] = np.transpose([(each.lower, each.upper) for each in (*slopes, value)])
        return Centred(Intervals(*ends[:, :, -1]), decorations, Intervals(*ends[:, :, :-1]))

    def contract(
        self, lower: Floats, upper: Floats, limits: Floats, steps: Floats, anchors: Floats
    ) -> Contraction:
        """The bounds are expanded about each box's middle, whatever the anchors."""
        count = len(lower)
        result = Contraction(
            alive=np.zeros(count, bool),
            lower=np.array(lower, float),
            upper=np.array(upper, float),
            lower_bounds=np.full(limits.shape, inf),
            margin=np.zeros(count),
            points=np.array(lower, float),
            split=np.zeros(count, np.int64),
            weights=np.zeros(limits.shape),
        )
        for k in np.flatnonzero((limits > -inf).all(axis=1)):
            allowed = [self.interval(upper=limit) for limit in limits[k].tolist()] + self.allowed
            row_steps = steps[k].tolist() + [0.0] * len(self.allowed)
            with np.errstate(all="ignore"):
                shrunk = shrink(self._passes, self._passes.box(lower[k], upper[k]), allowed, row_steps)
            if shrunk is None:
                continue
            ends = np.array([(x.lower, x.upper) for x in shrunk.box]).T
            ends = np.clip(ends, lower[k], upper[k])
            low, high = np.where(np.isinf(ends), ends, self.variables.nearest(ends))
            result.alive[k], result.lower[k], result.upper[k] = True, low, high
            result.lower_bounds[k], result.margin[k] = shrunk.lower_bounds, shrunk.margin
            result.points[k] = self.variables.nearest(np.clip(shrunk.point, low, high))
            result.split[k] = np.argmax(np.where(low < high, shrunk.smears, -1))
        return result


class PyIntervalArithmetic(IndependentArithmetic):
    def __init__(self, tape: Tape, equality_tolerance: Tolerance) -> None:
        if (interval := pyinterval_type()) is None:
            raise InputError(
                "arithmetic: pyinterval is not installed, or does not work on this processor. "
                'Install the extra with pip install ".[pyinterval]", or use the native arithmetic.'
            )
        super().__init__(tape, equality_tolerance, interval)
