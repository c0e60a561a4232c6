"""Probing: trying each binary column at 0 and at 1, and keeping what holds either way.

Where `rest + a y <= upper_limit`, and propagation shows that `rest <= top_v` when y = v, the row may as well
say `rest <= top_0 + (top_1 - top_0) y`. That leaves a big M no bigger than it has to be.
"""

from collections.abc import Callable

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.lifted.presolve.switches import Probes
from rbb_sym.engines.lifted.processor import NodeProcessor
from rbb_sym.engines.lifted.reformulation.system import ZERO, negated, plus, times
from rbb_sym.intervals.native.relaxation import Relaxation

_WORK = 0.02  # seconds, as the node processor estimates them
_WORTHWHILE = 1e-3  # of the coefficient


def _strengthen(relaxation: Relaxation, i: int, entry: int, boxes: list[Floats]) -> None:
    """`boxes` (2, columns) hold the points at which the entry's column is 0, and those at which it is 1."""
    entries = [e for e in range(relaxation.start[i], relaxation.start[i + 1]) if e != entry]
    low = relaxation.low[entries]
    high = relaxation.high[entries]
    columns = relaxation.indices[entries]
    upper_limit = float(relaxation.upper_limit[i])
    at_one = plus((upper_limit, upper_limit), negated((float(relaxation.low[entry]),) * 2))[1]
    upper_limits = [upper_limit, at_one]
    gain = _WORTHWHILE * abs(relaxation.low[entry])
    tops = list(upper_limits)
    for value, box in enumerate(boxes):
        if (low * box[:, columns]).max(axis=0, initial=-np.inf).sum() < upper_limits[value] - gain:
            total = ZERO
            for coefficient, ends in zip(
                zip(low.tolist(), high.tolist(), strict=True), box[:, columns].T.tolist(), strict=True
            ):
                total = plus(total, times(coefficient, tuple(ends)))
            tops[value] = min(upper_limits[value], total[1])
    if tops != upper_limits:
        relaxation.upper_limit[i] = tops[0]
        relaxation.low[entry] = relaxation.high[entry] = plus((tops[0], tops[0]), (-tops[1], -tops[1]))[0]


def probe_binaries(processor: NodeProcessor, stop: Callable[[], bool], probes: Probes) -> bool:
    """Narrow the present box, strengthen its rows, and note the `probes`. False if no point is left."""
    relaxation = processor.relaxation
    lower, upper, rows = relaxation.lower, relaxation.upper, len(relaxation.lower_limit)
    owners = np.repeat(np.arange(rows), np.diff(relaxation.start[: rows + 1]))
    one_sided = np.isinf(relaxation.lower_limit)[owners] & np.isfinite(relaxation.upper_limit)[owners]
    limit = processor.seconds + _WORK
    for j in np.flatnonzero(relaxation.columns["branchable"] & relaxation.columns["integer"]):
        if (lower[j], upper[j]) != (0, 1) or processor.seconds > limit or stop():
            continue
        before, boxes = np.array([lower, upper]), []
        for value in 0.0, 1.0:
            lower[j] = upper[j] = value
            if processor.narrow():
                boxes.append(np.array([lower, upper]))
            lower[:], upper[:] = before
        if not boxes:
            return False
        lower[:], upper[:] = np.min(boxes, axis=0)[0], np.max(boxes, axis=0)[1]
        if len(boxes) == 1:
            continue
        if len(relaxation.terms):
            probes[int(j)] = np.array(boxes)
        for entry in np.flatnonzero(one_sided & (relaxation.indices[: len(owners)] == j)):
            _strengthen(relaxation, owners[entry], int(entry), boxes)
    return processor.narrow()
