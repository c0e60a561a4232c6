"""Designs among the objectives or the variables: as points for two or three of them, else as paths."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from rbb_sym.arrays import Bools, Floats
from rbb_sym.results.figures import assignments, figure
from rbb_sym.results.record import Record
from rbb_sym.tape.tape import Space
from rbb_sym.views import quantities, scene
from rbb_sym.views.families import families_of
from rbb_sym.views.plots.canvas import (
    INK,
    RULE,
    TICK_WIDTH,
    Canvas,
    Choices,
    columns,
    finish,
    key,
    label_axes,
    leading,
    literal,
    name_ticks,
)

# More paths than this only paint the axes over.
MOST_PATHS = 300
# Beyond this many axes, their labels stand upright.
CROWDED = 8
# Of a model with arrays, the variables that get an axis unless names are given.
MOST_AXES = 30
# Designs of the whole front whose ranges across the tolerances are drawn. A region shows its best's.
MOST_CROSSES = 9


class DesignGroup(NamedTuple):
    """One region, or the designs of one colour, in the plotted columns."""

    label: str  # empty for none in the legend
    colour: str
    designs: Floats  # (k, columns)
    certified: Bools  # (k,)
    best: Floats  # (1, columns), or no row
    reference: Floats  # (1, columns), or no row


@dataclass(frozen=True)
class Cloud:
    """All that is plotted. The axes of value paths reach over `frame` at least."""

    labels: list[str]
    groups: list[DesignGroup]
    sketch: Floats
    frame: Floats
    names: list[tuple[str, ...]]  # for each column: the names of a choice, or none
    nominal: Floats = field(default_factory=lambda: np.empty((0, 0)))  # the front without the tolerances
    crosses: Floats = field(
        default_factory=lambda: np.empty((0, 3, 0))
    )  # (k, 3, columns): value, least, most

    def only(self, pair: list[int]) -> "Cloud":
        groups = [
            g._replace(designs=g.designs[:, pair], best=g.best[:, pair], reference=g.reference[:, pair])
            for g in self.groups
        ]
        return Cloud(
            [self.labels[i] for i in pair],
            groups,
            self.sketch[:, pair],
            self.frame[:, pair],
            [self.names[i] for i in pair],
            *(rows[..., pair] if len(rows) else rows for rows in (self.nominal, self.crosses)),
        )


def draw_front(result: Record, canvas: Canvas, choices: Choices) -> Any:
    return _draw(result, canvas, _objectives(result, choices))


def draw_paths(result: Record, canvas: Canvas, choices: Choices) -> Any:
    return _paths(result, canvas.axes(), _objectives(result, choices))


def draw_variables(result: Record, canvas: Canvas, choices: Choices) -> Any:
    chosen = columns(choices.names, result.variables)
    if choices.names is None and any(each.places for each in families_of(result.model).variables):
        chosen = leading(result.variables, MOST_AXES)
    cloud = variable_cloud(result, chosen, choices)
    if choices.names is None and len(result.designs) == 1:  # a lone dot would not show where the bounds are
        return _paths(result, canvas.axes(), cloud)
    return _draw(result, canvas, cloud)


def _objectives(result: Record, choices: Choices) -> Cloud:
    chosen, zoom = columns(choices.names, result.objectives), choices.zoom
    labels = [each.title for each in quantities.objectives(result.model)]
    groups = _groups(result, result.values, chosen, choices, references=zoom is None)
    scale = [end for end in (result.ideal, result.nadir) if end is not None]
    sketch, frame = (
        _rows(rows if zoom is None else [], len(labels))[:, chosen] for rows in (scene.sketch(result), scale)
    )
    nominal, crosses = scene.nominal_front(result)[: None if zoom is None else 0], _crosses(result, zoom)
    return Cloud(
        [labels[i] for i in chosen],
        groups,
        sketch,
        frame,
        [()] * len(chosen),
        nominal[:, chosen],
        crosses[..., chosen],
    )


def _crosses(result: Record, zoom: int | None) -> Floats:
    """Of a few designs that move with their tolerances."""
    regions = [r for i, r in enumerate(result.regions) if zoom in (None, i) and result.model.tolerances]
    rows = {region.best.index for region in regions if region.best}
    rows = rows.union(
        *(scene.thinned(np.array(scene.rows_of(r)), MOST_CROSSES).tolist() for r in regions if not r.best)
    )
    values = result.values
    crosses = np.array([[values[row], *scene.spread(result, row)] for row in sorted(rows)]).reshape(
        -1, 3, values.shape[1]
    )
    return crosses[~np.isclose(crosses[:, 1], crosses[:, 2], rtol=1e-9, atol=0).all(axis=1)]


def variable_cloud(result: Record, chosen: list[int], choices: Choices) -> Cloud:
    space, nothing = Space(result.model.tape.domains), _rows([], len(chosen))
    frame = space.around(result.points)[:, chosen] if choices.zoom is None else nothing
    groups = _groups(result, result.points, chosen, choices, references=False)
    variables = quantities.variables(result.model)
    return Cloud(
        [variables[i].title for i in chosen], groups, nothing, frame, [variables[i].labels for i in chosen]
    )


def _rows(rows: Any, width: int) -> Floats:
    return np.array(rows, float).reshape(-1, width)


def _groups(
    result: Record, table: Floats, chosen: list[int], choices: Choices, references: bool
) -> list[DesignGroup]:
    groups = []
    for index, region in enumerate(result.regions):
        if choices.zoom not in (None, index):
            continue
        label = literal(scene.region_label(result, index), 60)
        if len(result.objectives) == 1 and region.best:
            label = literal(assignments(region.best.f, result.model.units.objectives))
        reference = scene.visible_reference(result, region) if references else None
        if references and region.reference is not None and reference is None:
            label += ", far off the plot"
        designs, best = table[scene.rows_of(region)], table[[region.best.index] if region.best else []]
        certified = np.array([design.certified for design in region.designs], bool)
        hope = _rows([] if reference is None else reference, table.shape[1])[:, chosen]
        groups.append(
            DesignGroup(label, scene.colour(index), designs[:, chosen], certified, best[:, chosen], hope)
        )
    if choices.colour is None:
        return groups
    # The regions keep their best designs and their reference points, and give up their colours.
    bare = [
        g._replace(label="", colour=RULE, designs=g.designs[:0], certified=g.certified[:0]) for g in groups
    ]
    return _shaded(result, table[:, chosen], choices.colour, choices.zoom) + bare


def _shaded(result: Record, table: Floats, place: int, zoom: int | None) -> list[DesignGroup]:
    rows = list(range(len(table))) if zoom is None else scene.rows_of(result.regions[zoom])
    variable, table = quantities.variables(result.model)[place], table[rows]
    labels, colours, classes = scene.shading(variable, result.points[rows, place])
    certified, none = np.array([result.designs[row].certified for row in rows], bool), table[:0]
    return [
        DesignGroup(
            literal(f"{variable.name} = {label}"),
            colour,
            table[classes == k],
            certified[classes == k],
            none,
            none,
        )
        for k, (label, colour) in enumerate(zip(labels, colours, strict=True))
    ]


def _draw(result: Record, canvas: Canvas, cloud: Cloud) -> Any:
    count = len(cloud.labels)
    if count == 3 and canvas.is_blank:
        return _pairs(result, canvas.corner(), cloud)
    solid = count == 3 and canvas.is_3d
    ax = canvas.axes(solid)
    if not solid and count != 2:
        return _paths(result, ax, cloud)
    if solid:
        ax.view_init(22, 20)  # from beyond the nadir, where a front shows its face
    return finish(ax, result, scatter(ax, cloud), _missing(cloud))


def _pairs(result: Record, panels: list[Any], cloud: Cloud) -> Any:
    """Three columns, two at a time: from a flat picture of 3D axes, no value can be read."""
    for ax, pair in zip(panels, combinations(range(3), 2), strict=True):
        keys = scatter(ax, cloud.only(list(pair)), size=3.5)
    first = finish(
        panels[0], result, keys, _missing(cloud), frameon=False, loc="upper left", bbox_to_anchor=(1.15, 1)
    )
    if keys:
        first.get_legend().set_in_layout(False)  # it stands in the empty corner
    return first


def _missing(cloud: Cloud) -> str:
    return "" if any(len(group.designs) for group in cloud.groups) else "No design to show"


def scatter(ax: Any, cloud: Cloud, size: float = 4.5) -> list[Line2D]:
    """Draw the cloud as points, and give the legend's entries."""

    def draw(rows: Floats, mark: str, gid: str, colour: str, zorder: int = 4, **style: Any) -> None:
        if len(rows):  # on 3D axes, even an empty line moves the limits
            ax.plot(*rows.T, mark, gid=gid, color=colour, zorder=zorder, **{"markersize": size} | style)

    draw(cloud.sketch, ".", "sketch", scene.FAINT, zorder=1, markersize=3)
    draw(cloud.nominal, "D", "nominal", scene.NOMINAL, zorder=1, markersize=2.5)
    for value, *ends in cloud.crosses:
        for moved in np.eye(len(value), dtype=bool):
            draw(np.where(moved, ends, value), "-", "range", INK, zorder=6, linewidth=0.8)
    for group in cloud.groups:
        draw(np.vstack([group.reference, group.best]), "--", "link", group.colour, zorder=2, linewidth=1)
        draw(
            group.reference, "*", "reference", group.colour, zorder=3, markersize=14, markeredgecolor="white"
        )
        draw(group.designs[group.certified], "o", "designs", group.colour)
        draw(group.designs[~group.certified], "x", "uncertified", group.colour)
        # A ring, so that a region far smaller than a dot is still seen, and is seen through it.
        draw(group.best, "o", "best", INK, zorder=5, **_ring(size))
    label_axes(ax, cloud.labels)
    for letter, names in zip("xyz", cloud.names, strict=False):
        name_ticks(getattr(ax, f"{letter}axis"), names)
    return _keys(
        cloud,
        sketch=key("sketch of the front", scene.FAINT, "."),
        nominal=key("without tolerances (estimate)", scene.NOMINAL, "D", markersize=3),
        crosses=key("range within tolerances", INK, "+", markersize=9),
        uncertified=key("not proved efficient", INK, "x"),
        best=key("best design", INK, **_ring(4)),
        reference=key("reference point", INK, "*", markersize=9),
    )


def _ring(size: float) -> dict[str, Any]:
    return {"markersize": size + 6, "markerfacecolor": "none", "markeredgewidth": 1.3}


def _keys(cloud: Cloud, **marks: Line2D) -> list[Line2D]:
    """An entry for each region, and for each kind of mark that occurs."""
    occurs = {
        "best": any(len(group.best) for group in cloud.groups),
        "reference": any(len(group.reference) for group in cloud.groups),
        "uncertified": not all(group.certified.all() for group in cloud.groups),
        "sketch": len(cloud.sketch),
        "nominal": len(cloud.nominal),
        "crosses": len(cloud.crosses),
    }
    regions = [
        key(g.label, g.colour) for g in cloud.groups if g.label and (len(g.designs) or len(g.reference))
    ]
    return regions + [marks[name] for name, present in occurs.items() if present and name in marks]


def _paths(result: Record, ax: Any, cloud: Cloud) -> Any:
    """One upright axis for each column, with its own scale, and a line across them for each design."""
    count = len(cloud.labels)
    shown = np.vstack([cloud.frame, *(rows for g in cloud.groups for rows in (g.designs, g.reference))])
    lowest, highest = (shown.min(axis=0), shown.max(axis=0)) if len(shown) else np.zeros((2, count))
    # A single column gets a short level stroke in place of a path.
    places = np.arange(count) if count > 1 else np.array([-0.1, 0.1])

    def heights(rows: Floats) -> Floats:
        return np.divide(rows - lowest, highest - lowest, out=np.full_like(rows, 0.5), where=highest > lowest)

    def lettered(column: int, value: float) -> str:
        return (
            literal(cloud.names[column][round(value)], TICK_WIDTH) if cloud.names[column] else figure(value)
        )

    def draw(rows: Floats, gid: str, colour: str, **style: Any) -> None:
        paths = np.stack(np.broadcast_arrays(places, heights(scene.thinned(rows, MOST_PATHS))), axis=2)
        ax.add_collection(LineCollection(list(paths), colors=colour, gid=gid, **style))

    sketch = cloud.sketch[(abs(heights(cloud.sketch) - 0.5) < 0.52).all(axis=1)]  # keep off the lettering
    draw(sketch, "sketch", scene.FAINT, linewidths=0.5, alpha=0.25, zorder=1)
    for group in cloud.groups:
        thin = {"linewidths": 0.9, "alpha": 0.55, "zorder": 3}
        draw(group.designs[group.certified], "designs", group.colour, **thin)
        draw(group.designs[~group.certified], "uncertified", group.colour, linestyles=":", **thin)
        draw(group.reference, "reference", group.colour, linewidths=1.5, linestyles="--", zorder=4)
        draw(group.best, "halo", group.colour, linewidths=4, zorder=4)
        draw(group.best, "best", INK, linewidths=1, zorder=5)

    turn = 90 if count > CROWDED else 0
    ax.vlines(range(count), 0, 1, color=RULE, linewidth=0.8, zorder=2)
    for place in range(count if len(shown) else 0):
        ends = _ends(*scene.axis_ends(lowest[place], highest[place]))
        if cloud.names[place]:
            ends = lettered(place, lowest[place]), lettered(place, highest[place])
        for text, height, side in zip(ends, (-0.04, 1.04), ("top", "bottom"), strict=True):
            ax.text(place, height, text, ha="center", va=side, fontsize=8, color=INK, rotation=turn)
    if len(designs := np.vstack([group.designs for group in cloud.groups])) == 1 and not turn:
        for place, (value, height) in enumerate(zip(designs[0], heights(designs)[0], strict=True)):
            tag = {"boxstyle": "round", "facecolor": "white", "edgecolor": INK}
            ax.text(
                place,
                height,
                lettered(place, value),
                ha="center",
                va="center",
                fontsize=8,
                bbox=tag,
                zorder=6,
            )
    labels = [literal(label, 26) for label in cloud.labels]
    slanted = {"rotation": turn or 30, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(count), labels, **(slanted if turn or count * max(map(len, labels)) > 60 else {}))
    margin = 0.2 if turn else 0.1
    ax.set(xlim=(-0.4, count - 0.6), ylim=(-margin, 1 + margin), yticks=[])
    ax.grid(False)
    ax.spines[:].set_visible(False)
    keys = _keys(
        cloud,
        sketch=key("sketch of the front", scene.FAINT, "", linestyle="-"),
        uncertified=key("not proved efficient", INK, "", linestyle=":"),
        best=key("best design", INK, "", linestyle="-"),
        reference=key("reference point", INK, "", linestyle="--"),
    )
    return finish(ax, result, keys, _missing(cloud), frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _ends(low: float, high: float) -> tuple[str, str]:
    """Both ends of an axis, with enough digits to differ."""
    digits = next((d for d in range(3, 10) if figure(low, d - 1) != figure(high, d - 1)), 4)
    return figure(low, digits), figure(high, digits)
