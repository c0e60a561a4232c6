"""Plots of a result or a sweep, on matplotlib axes."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from rbb_sym.errors import InputError
from rbb_sym.faults import quoted, suggest
from rbb_sym.results.record import FilePath, Record, SweepRecord
from rbb_sym.storage import write_atomically
from rbb_sym.views.families import families_of
from rbb_sym.views.plots.boxes import draw_boxes
from rbb_sym.views.plots.canvas import Canvas, Choices, columns
from rbb_sym.views.plots.designs import draw_front, draw_paths, draw_variables
from rbb_sym.views.plots.gap import draw_gap
from rbb_sym.views.plots.profiles import draw_arrays, draw_curves
from rbb_sym.views.plots.sweep import plot_sweep
from rbb_sym.views.profiles import curve_groups

KINDS = {
    "front": draw_front,
    "paths": draw_paths,
    "variables": draw_variables,
    "boxes": draw_boxes,
    "gap": draw_gap,
    "arrays": draw_arrays,
    "curves": draw_curves,
}
FORMATS = (".png", ".svg", ".pdf")
DOTS_PER_INCH = 150


def plot(
    result: Record,
    kind: str | None = None,
    ax: Any = None,
    *,
    names: Sequence[Any] | None = None,
    zoom: int | None = None,
    colour: Any = None,
    design: int | None = None,
) -> Any:
    """Draw one of `KINDS`, and return the axes.

    `names` chooses the objectives or variables, and their order. `zoom` is an index of `result.regions`:
    only that region is drawn, and it fills the axes. `colour` is a variable by which to colour the designs.
    `design` is the index of the one whose arrays or curves are drawn.
    """
    if kind is None:
        kind = _usual_kind(result, design is not None, names is not None or colour is not None)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"plot: unknown kind {quoted(kind)}. {suggest(str(kind), KINDS)}")
    if zoom is not None and (isinstance(zoom, bool) or zoom not in range(len(result.regions))):
        last = len(result.regions) - 1
        raise InputError(f"plot: zoom is {zoom!r}. Give the index of a region, from 0 to {last}.")
    if design is not None and (isinstance(design, bool) or design not in range(len(result.designs))):
        raise InputError(
            f"plot: design is {design!r}. Give the index of one of the {len(result.designs):,} designs."
        )
    if design is not None and kind not in ("arrays", "curves"):
        raise InputError(f'plot: the kind "{kind}" shows all the designs. Leave out design.')
    place = None if colour is None else columns([colour], result.variables)[0]
    zoom, design = (None if index is None else int(index) for index in (zoom, design))
    return KINDS[kind](result, Canvas(ax), Choices(names, zoom, place, design))


def _usual_kind(result: Record, one_design: bool, by_variable: bool) -> str:
    if len(result.objectives) > 1 and not one_design:
        return "front"
    if by_variable and not one_design:
        return "variables"
    if curve_groups(result.model):
        return "curves"
    arrays = [each for each in families_of(result.model).variables if each.places]
    return (
        "arrays"
        if one_design or any(each.members[0] not in result.model.choices for each in arrays)
        else "variables"
    )


def save_plot(subject: Record | SweepRecord, path: FilePath, colour: str | None = None) -> None:
    """Write the default plot. This leaves pyplot alone, so it needs no display."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot write {path}: unknown picture format. End it in {', '.join(FORMATS)}.")
    figure, picture = Figure(), io.BytesIO()
    if isinstance(subject, SweepRecord):
        plot_sweep(subject, figure)
    else:
        plot(subject, ax=figure, colour=colour)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture itself shows that
        figure.savefig(picture, format=suffix[1:], dpi=DOTS_PER_INCH)
    write_atomically(Path(path), picture.getvalue())
