"""What the report's script is given. It only lays this out, so every figure is rounded and worded here."""

from typing import Any

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.tape import Space
from rbb_sym.results.figures import figure
from rbb_sym.results.record import Design, Result
from rbb_sym.views import scene
from rbb_sym.views.table import margin_text
from rbb_sym.views.terminal import printable
from rbb_sym.views.wording import verdict

DIGITS = range(5, 10)


def page_data(result: Result) -> dict[str, Any]:
    """The columns are the objectives, then the variables."""
    space, values = Space(result.model.tape.domains), np.hstack([result.values, result.points])
    digits = [_digits(column) for column in values.T]
    return {
        "columns": [printable(name) for name in (*scene.objective_labels(result), *result.variables)],
        "objectives": len(result.objectives),
        "constraints": [printable(name) for name in result.model.constraint_names],
        "bounds": [
            {"lower": start, "upper": end, "text": f"{figure(lower)} to {figure(upper)}"}
            for lower, upper, start, end in np.c_[
                space.lower, space.upper, space.around(result.points).T
            ].tolist()
        ],
        "sketch": scene.sketch(result).tolist(),
        "faint": scene.FAINT,
        "negligible": scene.NEGLIGIBLE,
        "regions": [_region(result, index) for index in range(len(result.regions))],
        "designs": [_design(result, design, digits) for design in result.designs],
    }


def _digits(column: Floats) -> int:
    """Enough to tell most designs apart, however small the region."""
    sample = scene.thinned(column, 200).tolist()
    distinct = [len({f"{value:.{digits}g}" for value in sample}) for digits in DIGITS]
    return next(digits for digits, count in zip(DIGITS, distinct, strict=True) if 2 * count >= distinct[-1])


def _region(result: Result, index: int) -> dict[str, Any]:
    region = result.regions[index]
    reference = scene.visible_reference(result, region)
    return {
        "label": scene.region_label(result, index),
        "colour": scene.colour(index),
        "reference": None if reference is None else reference.tolist(),
        "best": region.best.index if region.best else None,
        "designs": scene.rows_of(region),
    }


def _design(result: Result, design: Design, digits: list[int]) -> dict[str, Any]:
    explanation, values = result.explanations[design.index], [*design.f.values(), *design.x.values()]
    active = set(explanation.active_constraints)
    return {
        "values": values,
        "cells": [figure(value, count) for value, count in zip(values, digits, strict=True)],
        "certified": design.certified,
        "hopes": [
            {
                "region": hope.region,
                "verdict": printable(verdict(hope)),
                "margins": [margin_text(margin) for margin in hope.margins.values()],
            }
            for hope in explanation.hopes
        ],
        "sides": [explanation.active_bounds.get(name) for name in design.x],
        "slacks": [None if name in active else figure(s, 3) for name, s in explanation.slacks.items()],
        "tradeOffs": [printable(trade_off.text) for trade_off in explanation.trade_offs],
    }
