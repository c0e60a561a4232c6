"""One design's arrays, or its formulas along their ranges: a panel for each."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from rbb_sym.faults import printable
from rbb_sym.results.figures import assignments
from rbb_sym.results.record import Design, Record
from rbb_sym.status import Status
from rbb_sym.views import scene
from rbb_sym.views.families import parsed
from rbb_sym.views.plots.canvas import INK, Canvas, Choices, columns, finish, label_axes, literal
from rbb_sym.views.profiles import Profile, array_profiles, curve_profiles
from rbb_sym.views.wording import HEADLINES

# Panels that are drawn unless names are given.
MOST_PANELS = 12
CAPTION_WIDTH = 62  # characters


def draw_arrays(result: Record, canvas: Canvas, choices: Choices) -> Any:
    design = _design(result, choices)
    return _draw(result, canvas, choices, design, array_profiles(result, design) if design else [], "array")


def draw_curves(result: Record, canvas: Canvas, choices: Choices) -> Any:
    design = _design(result, choices)
    return _draw(result, canvas, choices, design, curve_profiles(result, design) if design else [], "range")


def _design(result: Record, choices: Choices) -> Design | None:
    """The one that is asked for; else a region's best, or the one in its middle."""
    if choices.design is not None:
        return result.designs[choices.design]
    regions = [each for i, each in enumerate(result.regions) if choices.zoom in (None, i) and each.designs]
    return next((each.best or each.designs[len(each.designs) // 2] for each in regions), None)


def _draw(
    result: Record,
    canvas: Canvas,
    choices: Choices,
    design: Design | None,
    found: Iterable[Profile],
    what: str,
) -> Any:
    state = "" if result.status is Status.CERTIFIED else f" ({HEADLINES[result.status]})"
    profiles = list(found)
    if design is None or not profiles:
        missing = f"The model has no {what} to draw" if design else "No design to show"
        return finish(canvas.axes(), result, empty=missing)
    stems = [parsed(each.name).stem for each in profiles]
    if choices.names is None:
        profiles = profiles[: MOST_PANELS if canvas.is_blank else 1]
    else:
        profiles = [profiles[place] for place in columns(choices.names, stems)]
    which = f"design {design.index}: " * (len(result.designs) > 1)
    values = (
        literal(which + assignments(design.f, result.model.units.objectives), 70) * result.model.has_objective
    )
    panels = canvas.panels(len(profiles), f"{literal(result.model.name, 70)}{state}\n{values}".strip())
    for ax, profile in zip(panels, profiles, strict=True):
        _panel(ax, profile)
    return panels[0]


def _panel(ax: Any, profile: Profile) -> None:
    for number, line in enumerate(profile.lines):
        colour = scene.colour(0 if profile.is_limit else number)
        if profile.has_bars:
            ax.bar(*line, color=colour, alpha=0.7, gid="value")
        else:
            steps = "default" if profile.sampled else "steps-mid"
            ax.plot(*line, color=colour, linewidth=1.2, drawstyle=steps, gid="value")
    if profile.keys:
        ax.legend(ax.lines, profile.keys, fontsize=8, ncols=3, frameon=False)
    for x, y in profile.limits:
        if profile.has_bars:
            x, y = (x[:, None] + [-0.5, 0.5]).ravel(), y.repeat(2)
        ax.plot(x, y, "--", color=scene.LIMIT, linewidth=1, gid="limit")
    if profile.marks:
        ax.plot(*np.array(profile.marks).T, "o", color=scene.LIMIT, markersize=5, gid="worst", clip_on=False)
    ax.set(xscale="log" if profile.logarithmic else "linear", yscale="log" if profile.towers else "linear")
    ax.use_sticky_edges = False
    label_axes(ax, [profile.along, profile.title])
    if not profile.sampled:
        ax.xaxis.get_major_locator().set_params(integer=True)
    words = textwrap.fill(printable(profile.words), CAPTION_WIDTH).replace("$", r"\$")
    ax.set_title(words, loc="left", fontsize=8.5, color=INK)
