"""Rows for what a binary switches off, such as a unit's output and its cost.

A form that is at least `b_0` when a binary z is 0, and at least `b_1` when it is 1, is at least
`b_0 + (b_1 - b_0) z`. Each case has its own box, from probing, and so its own estimators. For a function of a
column that is fixed when it is off, these rows are the perspective cuts.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.lifted.processor import NodeProcessor
from rbb_sym.engines.lifted.reformulation.system import (
    ZERO,
    Form,
    LiftedSystem,
    LinearRow,
    Range,
    add_to,
    negated,
    plus,
    times,
)
from rbb_sym.intervals.native.relaxation import BLOCK, PRODUCT
from rbb_sym.intervals.outward import down, up

Probes = dict[int, Floats]  # for a binary, (2, 2, columns): the box of the points where it is 0, and where 1

_NARROWER = 0.5  # of a factor's width
_TANGENTS = np.linspace(0.0, 1.0, 5)  # where a function is cut, as shares of its table


def _row(form: Form, j: int, least: dict[int, float]) -> Iterator[LinearRow]:
    if np.isfinite(list(least.values())).all():
        add_to(form, j, plus((least[0], least[0]), negated((least[1], least[1]))))
        yield LinearRow(form, least[0], np.inf)


def _side(box: Floats, column: int) -> Range:
    return float(box[0, column]), float(box[1, column])


def _of_product(w: int, x: int, y: int, j: int, boxes: Floats) -> Iterator[LinearRow]:
    """For `w = x y`, where x is a number c in each case. Then `w - c y` is 0 in that case."""
    if not np.ptp(boxes[:, :, y], axis=1).min() < _NARROWER * np.ptp(boxes[:, :, y]):
        return
    for own in 0, 1:
        c, other = _side(boxes[own], x), boxes[1 - own]
        ends = times(plus(_side(other, x), negated(c)), _side(other, y))
        for sign, least in (1.0, ends[0]), (-1.0, -ends[1]):
            form = {w: (sign, sign), y: times((-sign, -sign), c)}
            yield from _row({k: a for k, a in form.items() if a != ZERO}, j, {own: 0.0, 1 - own: least})


def _lines_under(places: Floats, values: Floats) -> Iterator[tuple[float, float]]:
    """Slopes and offsets. A line that is under all the knots is under the broken line through them."""
    pieces = np.unique(np.rint(_TANGENTS * (len(places) - 2)).astype(int))
    chord = (values[-1] - values[0]) / (places[-1] - places[0])
    is_concave = (values - values[0] - chord * (places - places[0])).min() >= -1e-4 * np.ptp(values)
    slopes = [chord] if is_concave else (np.diff(values) / np.diff(places))[pieces]
    for slope in filter(np.isfinite, slopes):
        yield float(slope), float(down(values - up(slope * places)).min())


def switched_rows(
    system: LiftedSystem, probes: Probes, lay_out: Callable[[LiftedSystem], NodeProcessor]
) -> list[LinearRow]:
    """They hold wherever the probes do. `lay_out` gives a processor for a system."""
    decided, switches = dict[int, int](), dict[int, tuple[int, int]]()  # a binary, and its value for off
    for j, boxes in probes.items():
        fixed = boxes[:, 0] == boxes[:, 1]
        decided |= dict.fromkeys(np.flatnonzero(fixed.all(axis=0) & (boxes[0, 0] != boxes[1, 0])).tolist(), j)
        for off, x in np.argwhere(fixed & ~fixed[::-1]).tolist():
            switches.setdefault(x, (j, off))
    rows: list[LinearRow] = []
    for w, *factors in (term.columns for term in system.terms if term.kind == PRODUCT):
        for x, y in factors, factors[::-1]:
            if x in decided and y not in probes and len({w, x, y}) == 3:
                rows += _of_product(w, x, y, decided[x], probes[decided[x]])

    functions = [
        t for t in system.terms if t.kind == BLOCK and len(t.columns) == 2 and t.columns[1] in switches
    ]
    if not functions:
        return rows
    columns = [replace(column, term=-1) for column in system.columns]
    for x, (j, off) in switches.items():
        columns[x].range = _side(probes[j][1 - off], x)
    processor = lay_out(
        replace(system, columns=columns, terms=[t._replace(tabulated=True) for t in functions])
    )
    for term, table in zip(functions, processor.tables(), strict=True):
        (w, x), (j, off) = term.columns, switches[term.columns[1]]
        if (
            table.shape[1] < 2
            or processor.relaxation.columns[x]["stop"] > processor.relaxation.columns[x]["start"]
        ):
            continue  # the knots of listed values are rounded
        for sign, values in (1.0, table[1]), (-1.0, table[2]):
            for slope, offset in _lines_under(table[0], values):
                form = {w: (sign, sign), x: (-slope, -slope)}
                parts = (times(form[k], _side(probes[j][off], k)) for k in (w, x))
                rows += _row(form, j, {off: plus(*parts)[0], 1 - off: offset})
    return rows
