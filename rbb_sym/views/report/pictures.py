"""A design's arrays and curves as small plots in SVG, which need no script and so serve a notebook too."""

import math
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from rbb_sym.arrays import Floats
from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure
from rbb_sym.results.record import Design, Record
from rbb_sym.views import scene
from rbb_sym.views.families import families_of
from rbb_sym.views.profiles import Polyline, Profile, across, array_profiles, curve_profiles

# Of the drawing's own grid, which the page stretches to fit.
WIDTH, HEIGHT = 1000, 300
MOST_PICTURES = 24
MOST_POINTS = 400  # of a line


class Picture(NamedTuple):
    """The `drawing` holds numbers alone. All else is text."""

    profile: Profile
    drawing: Markup
    colours: tuple[str, ...]  # of its lines
    ticks: list[tuple[str, float]]  # the lettering of the side, each at its per cent from the top


def has_pictures(model: Model) -> bool:
    return bool(model.ranges) or any(each.places for kind in families_of(model) for each in kind)


def pictures(result: Record, design: Design, curves: bool = True, points: int = MOST_POINTS) -> list[Picture]:
    """Without `curves`, those have only their words."""
    profiles = [*curve_profiles(result, design, curves), *array_profiles(result, design)]
    return [_picture(each, points) for each in profiles[:MOST_PICTURES]]


def _picture(profile: Profile, points: int) -> Picture:
    if not (profile.lines and len(heights := profile.heights)):
        return Picture(profile, Markup(), (), [])
    low, high = float(heights.min()), float(heights.max())
    if profile.has_bars:
        low, high = min(low, 0.0), max(high, 0.0)
    scale = np.log if profile.towers else np.positive
    bottom, top = scale([low, high])

    def down(y: Floats) -> Floats:
        return (top - scale(y)) / (top - bottom) if top > bottom else 0.5 + 0 * y

    def placed(line: Polyline) -> Floats:
        return np.column_stack([across(profile, line.x) * WIDTH, down(line.y) * HEIGHT])

    half = 0.0 if profile.sampled else WIDTH / 2 / (profile.lines[0].x[-1] + 1)  # of an element's stretch
    parts = []
    for number, line in enumerate(profile.lines):
        colour = scene.colour(0 if profile.is_limit else number)
        if profile.has_bars:
            base = float(down(np.zeros(1))[0]) * HEIGHT
            bars = (
                f"M{x - 0.8 * half:.0f},{base:.0f}V{y:.0f}h{1.6 * half:.0f}V{base:.0f}z"
                for x, y in placed(line).tolist()
                if math.isfinite(y)
            )
            parts.append(_stroke("".join(bars), colour, 1, f'fill="{colour}" fill-opacity="0.55"'))
        else:
            parts.append(_stroke(_path(placed(line), points), colour, 1.5))
    for line in profile.limits:
        corners = placed(line)
        if profile.has_bars:  # a level stroke for each element
            corners = corners.repeat(2, axis=0) + np.tile([[-half, 0], [half, 0]], (len(corners), 1))
        parts.append(_stroke(_path(corners, points), scene.LIMIT, 1.2, 'fill="none" stroke-dasharray="5 3"'))
    if profile.marks:
        spots = placed(Polyline(*np.array(profile.marks).T))
        dots = "".join(f"M{x:.0f},{y:.0f}h0.01" for x, y in spots[np.isfinite(spots[:, 1])].tolist())
        parts.append(_stroke(dots, scene.LIMIT, 8, 'stroke-linecap="round"'))
    levels = [float(limit.y[0]) for limit in profile.limits if np.ptp(limit.y) == 0]
    ticks: dict[str, float] = {}
    for value in (*levels, high, low):
        place = round(100 * float(down(np.array([value]))[0]), 1)
        if all(abs(place - other) > 17 for other in ticks.values()):  # else the two would overlap
            ticks[figure(0.0 if abs(value) < 1e-9 * (high - low) else value, 4)] = place
    return Picture(profile, Markup("".join(parts)), scene.COLOURS, list(ticks.items()))


def _stroke(path: str, colour: str, width: float, more: str = 'fill="none"') -> str:
    pen = f'stroke="{colour}" stroke-width="{width}" vector-effect="non-scaling-stroke"'
    return f'<path d="{path}" {pen} {more}/>'


def _path(corners: Floats, most: int) -> str:
    """With gaps where it is undefined. Thinning keeps the least and the greatest of each stretch."""
    if np.ptp(corners[:, 1]) == 0:
        corners = corners[[0, -1]]
    elif len(corners) > most:
        heights = np.nan_to_num(corners[:, 1], nan=np.inf)
        stretches = np.array_split(np.arange(len(corners)), most // 2)
        kept = [each[pick(heights[each])] for each in stretches for pick in (np.argmin, np.argmax)]
        corners = corners[np.unique([0, *kept, len(corners) - 1])]
    steps, command = [], "M"
    for x, y in corners.tolist():
        if math.isfinite(y):
            steps.append(f"{command}{x:.0f},{y:.0f}")
        command = " " if math.isfinite(y) else "M"
    return "".join(steps)
