"""A region's arrays and curves as rows of text, each with a line of blocks for its shape."""

from collections.abc import Mapping
from itertools import groupby, islice
from typing import Any

import numpy as np

from rbb_sym.results.figures import MOST_COORDINATES, figure
from rbb_sym.results.record import Record, Region
from rbb_sym.views.families import Family, families_of, parsed, span, spelt
from rbb_sym.views.profiles import (
    Profile,
    across,
    curve_groups,
    curve_profiles,
    extreme_elements,
    has_profile,
)
from rbb_sym.views.terminal import SPARK_WIDTH, sparkline

# The elements of a design's arrays are what is to be built, so this many are given in full.
MOST_SPELT = 30

Grid = tuple[list[str], list[list[str]]]  # a header, and rows


def _is_spelt(family: Family) -> bool:
    return 0 < len(family.places) <= MOST_SPELT


def short_arrays(result: Record, region: Region) -> list[str]:
    """A sentence for each short array among the best design's variables."""
    if not (best := region.best):
        return []
    return [
        f"{each.title} = {spelt(each, [figure(best.x[name]) for name in each.members])}"
        for each in families_of(result.model).variables
        if _is_spelt(each)
    ]


def array_rows(result: Record, region: Region) -> Grid:
    """The other arrays of the best design; or, if none is the best, the span of each over all the designs."""
    variables, outputs, _ = families_of(result.model)
    parts = {
        "x": [each for each in variables if each.places and not (region.best and _is_spelt(each))],
        "outputs": [each for each in outputs if each.places],
    }

    def row(part: str, family: Family) -> list[str]:
        if region.best:
            blocks, *ends = _extremes(family, getattr(region.best, part))
            return [family.title, family.size, blocks * (part == "x" or has_profile(family)), *ends]
        values = [getattr(design, part)[name] for design in region.designs for name in family.members]
        return [family.title, family.size, span(values)]

    rows: list[list[str]] = []
    for part, arrays in parts.items():
        shown = [row(part, each) for each in arrays[:MOST_COORDINATES]]
        more = [[f"and {len(arrays) - len(shown)} more"]] * (len(shown) < len(arrays))
        rows += [[], *shown, *more] if arrays else []
    if not region.best:
        return ["array", "size", "in all the designs"], rows[1:]
    return [
        "array",
        "size",
        "best design" * (len(region.designs) > 1),
        "least",
        "at",
        "greatest",
        "at",
    ], rows[1:]


def _extremes(family: Family, values: Mapping[str, Any]) -> list[str]:
    own = [values[name] for name in family.members]
    if isinstance(own[0], str):
        return ["", span(own)]
    ends = [(figure(values[name]), parsed(name).place) for name in extreme_elements(family, values)]
    return [sparkline(np.array(own, float)), *(cell for end in ends for cell in end)]


def curve_rows(result: Record, region: Region, everything: bool) -> list[Grid]:
    """For each range, the best design's formulas along it."""
    if not (region.best and result.model.ranges):
        return []
    profiles = islice(curve_profiles(result, region.best), None if everything else MOST_COORDINATES)
    ordered, grids = sorted(profiles, key=lambda each: each.along), []
    for along, group in groupby(ordered, key=lambda each: each.along):
        first, *_ = curves = list(group)
        foot = " to ".join(first.ends) + ", log" * first.logarithmic
        rows = [[each.title, _spark(each), each.proved] for each in curves]
        grids.append(([f"over {along}", f"{foot} (estimate)", "proved"], rows))
    if hidden := len(curve_groups(result.model)) - len(ordered):
        grids[-1][1].append([f"and {hidden} more"])
    return grids


def _spark(profile: Profile) -> str:
    """Of its first line. Each block has the sample that lies furthest to the side of the worst place."""
    line = profile.lines[0]
    heights = np.log(line.y) if profile.towers else line.y
    blocks = np.minimum(across(profile, line.x) * SPARK_WIDTH, SPARK_WIDTH - 1).astype(int)
    stretches = np.split(heights, np.flatnonzero(np.diff(blocks)) + 1)
    high = not profile.marks or not np.isfinite(line.y).any() or profile.marks[0][1] >= np.nanmedian(line.y)
    return sparkline(np.array([(np.fmax if high else np.fmin).reduce(each) for each in stretches]))
