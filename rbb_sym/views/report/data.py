"""What the pages' script is given. It only lays this out, so every figure is rounded and worded here."""

import html
from typing import Any

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.faults import printable
from rbb_sym.model.forms.cells import columns_read
from rbb_sym.model.model import Model
from rbb_sym.results.figures import assignments, measured, past_nines, place_text
from rbb_sym.results.record import Design, Record
from rbb_sym.tape.tape import Space
from rbb_sym.views import quantities, scene, tolerances
from rbb_sym.views.hopes import shown_hopes
from rbb_sym.views.quantities import Quantity
from rbb_sym.views.table import margin_text
from rbb_sym.views.wording import verdict

DIGITS = range(5, 10)
CELL_DIGITS = 9  # a catalogue's numbers are shown as they were given


def page_data(result: Record, most_sketched: int = scene.MOST_SKETCHED) -> dict[str, Any]:
    """The columns are the objectives, then the variables."""
    variables = quantities.variables(result.model)
    columns, points = [*quantities.objectives(result.model), *variables], result.points
    ends = Space(result.model.tape.domains).around(points)
    digits = [_digits(column) for column in result.values.T]
    # A variable that differs only far beyond the objectives' digits differs by the noise of a descent.
    most = max(digits, default=DIGITS[0]) + 1
    digits += [min(_digits(column), most) for column in points.T]
    return {
        "columns": [printable(column.title) for column in columns],
        "names": [printable(column.name) for column in columns],
        "objectives": len(result.objectives),
        "variables": list(map(_variable, variables, points.T, ends.T.tolist())),
        "outputs": list(map(printable, result.model.output_names)),
        "constraints": [
            {"name": printable(limit.name), "formula": limit.formula}
            for limit in quantities.limits(result.model)
        ],
        "scale": [result.ideal, result.nadir] if result.ideal and result.nadir else None,
        "sketch": scene.sketch(result, most_sketched).tolist(),
        "faint": scene.FAINT,
        "nominal": {"front": scene.nominal_front(result).tolist(), "colour": scene.NOMINAL},
        "negligible": scene.NEGLIGIBLE,
        "regions": [_region(result, index) for index in range(len(result.regions))],
        "designs": [_design(result, design, columns, digits) for design in result.designs],
    }


def _digits(column: Floats) -> int:
    """Enough to tell most designs apart, however small the region."""
    sample = scene.thinned(column, 200).tolist()
    distinct = [len({f"{value:.{digits}g}" for value in sample}) for digits in DIGITS]
    return next(digits for digits, count in zip(DIGITS, distinct, strict=True) if 2 * count >= distinct[-1])


def _variable(variable: Quantity, values: Floats, ends: list[float]) -> dict[str, Any]:
    labels, colours, classes = scene.shading(variable, values)
    return {
        "lower": ends[0],
        "upper": ends[1],
        "discrete": variable.discrete,
        "stops": variable.stops(),
        "ticks": _ticks(variable, values),
        "allowed": printable(variable.allowed()),
        "shading": {"labels": list(map(printable, labels)), "colours": colours, "classes": classes.tolist()},
    }


def _ticks(variable: Quantity, values: Floats) -> dict[str, Any]:
    """The axis of a choice is lettered with some of the names that the designs have."""
    if not variable.labels:
        return {}
    places = scene.thinned(np.unique(values), quantities.MOST_STOPS).tolist()
    return {"tickvals": places, "ticktext": [html.escape(printable(variable.text(each))) for each in places]}


def _region(result: Record, index: int) -> dict[str, Any]:
    region, label = result.regions[index], scene.region_label(result, index)
    reference, several = scene.visible_reference(result, region), len(result.regions) > 1
    hoped = dict(zip(result.objectives, region.reference or (), strict=False))
    name = f"hope {index + 1}" if several else "the hope"
    return {
        "label": f"{index + 1}: {label}" if several and label.startswith("near") else label,
        "name": name,
        "hope": printable(f"{name.capitalize()}: {assignments(hoped, result.model.units.objectives)}"),
        "colour": scene.colour(index),
        "reference": None if reference is None else reference.tolist(),
        "best": region.best.index if region.best else None,
        "designs": scene.rows_of(region),
    }


def _design(result: Record, design: Design, columns: list[Quantity], digits: list[int]) -> dict[str, Any]:
    explanation = result.explanations[design.index]
    values = [*design.f.values(), *result.model.point(design.x)]
    sides, limits = explanation.active_bounds, quantities.limits(result.model)
    return {
        "values": values,
        "cells": [
            printable(each.text(value, count))
            for each, value, count in zip(columns, values, digits, strict=True)
        ],
        "exact": [printable(each.exact(value)) for each, value in zip(columns, values, strict=True)],
        "certified": design.certified,
        "hopes": [
            {
                "region": hope.region,
                "verdict": printable(verdict(hope)),
                "margins": [margin_text(margin) for margin in hope.margins.values()],
            }
            for hope in shown_hopes(result, design)
        ],
        "sides": [
            variable.at_bound(sides[variable.name]) if variable.name in sides else None
            for variable in columns[len(design.f) :]
        ],
        "limits": [
            {
                "demand": printable(limit.demand(explanation)),
                "standing": printable(limit.standing(explanation)),
                "active": limit.is_active(explanation),
            }
            for limit in limits
        ],
        "rows": _chosen_rows(result.model, design),
        "outputs": [
            measured(value, result.model.units.outputs.get(name), past_nines(value))
            for name, value in design.outputs.items()
        ],
        "tradeOffs": [printable(trade_off.text) for trade_off in explanation.trade_offs],
    } | ({"across": _across(result, design)} if result.model.tolerances else {})


def _chosen_rows(model: Model, design: Design) -> list[tuple[str, list[list[str]]]]:
    """A title for each row that it takes from a table, and the cells that the formulas read there."""
    rows = []
    for name, columns in columns_read(model).items():
        place = model.choices[name].index(design.x[name])
        cells = [
            [printable(column.name), measured(float(cell), column.unit and column.unit.text, CELL_DIGITS)]
            for column in columns
            if (cell := column.cells[place]) is not None
        ]
        rows.append((printable(f"{name}: {design.x[name]}"), cells))
    return rows


def _across(result: Record, design: Design) -> dict[str, Any]:
    """The design within its tolerances."""
    model, explanation, units = result.model, result.explanations[design.index], result.model.units
    parts = (
        (explanation.ranges, units.objectives),
        (explanation.output_ranges, units.outputs | units.variables),
    )
    ranges = [
        (name, tolerances.range_text(ends, known.get(name)))
        for part, known in parts
        for name, ends in part.items()
    ]
    return {
        "spread": scene.spread(result, design.index).tolist(),
        "ranges": [[printable(name), printable(text)] for name, text in dict.fromkeys(ranges) if text],
        "places": [
            [printable(name), printable(place_text(model, case.at))]
            for name, case in explanation.worst_cases.items()
        ],
    }
