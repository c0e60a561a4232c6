"""The kept boxes, projected onto one, two or three variables."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.results.figures import counted
from rbb_sym.results.record import Record
from rbb_sym.views.plots.canvas import Canvas, Choices, columns, finish, key, label_axes, name_ticks
from rbb_sym.views.plots.designs import scatter, variable_cloud

# More boxes than this are slow to draw, and too small to tell apart.
MOST_BOXES = 1500
FINEST_GRID = 1024
SLATE = "#6e8299"
STYLE: dict[str, Any] = {"fc": to_rgba(SLATE, 0.08), "ec": to_rgba(SLATE, 0.5), "lw": 0.5, "gid": "boxes"}
# The corners of each face, by the end (0 or 1) that they take in each variable.
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
CUBE = np.array([np.insert(SQUARE, axis, end, axis=1) for axis in range(3) for end in (0, 1)])


def draw_boxes(result: Record, canvas: Canvas, choices: Choices) -> Any:
    (names, zoom, *_), most = choices, 3 if canvas.is_blank or canvas.is_3d else 2
    chosen = columns(names, result.variables)
    if names is not None and len(chosen) > most:
        raise InputError(f"plot: these axes have room for {most} variables. Give fewer names.")
    chosen = chosen[:most]
    ax, cloud = canvas.axes(solid=len(chosen) == 3), variable_cloud(result, chosen, choices)
    boxes = result.boxes[:, :, chosen]
    designs = np.vstack([group.designs for group in cloud.groups])
    if zoom is not None and len(designs):
        boxes = _around(boxes, designs)
    boxes = coarsened(boxes)

    if len(chosen) == 3:
        ax.add_collection3d(Poly3DCollection(_faces(boxes, CUBE), **STYLE))
        if len(boxes):
            ax.auto_scale_xyz(*boxes.reshape(-1, 3).T, had_data=False)
    else:
        strips = boxes if len(chosen) == 2 else np.dstack([boxes, np.tile([-1, 1], (len(boxes), 1))])
        ax.add_collection(PolyCollection(list(_faces(strips, SQUARE[None])), **STYLE))
        ax.autoscale_view()
    if len(chosen) == 1:
        for group in cloud.groups:
            ax.plot(group.designs, np.zeros(len(group.designs)), "o", color=group.colour, markersize=3)
        label_axes(ax, cloud.labels)
        name_ticks(ax.xaxis, cloud.names[0])
        ax.set(ylim=(-4, 4), yticks=[])
    keys = scatter(ax, cloud, size=3) if len(chosen) > 1 else []
    keys.append(key(counted(len(result.boxes), "kept box"), SLATE, "s", markerfacecolor="#e3e8ee"))
    return finish(ax, result, keys, "" if len(boxes) else "No box to show")


def _around(boxes: Floats, designs: Floats) -> Floats:
    """The parts of the boxes that lie in a window about the designs, which takes in the boxes they are in."""
    lower, upper = designs.min(axis=0), designs.max(axis=0)
    touching = boxes[((boxes[:, 0] <= upper) & (boxes[:, 1] >= lower)).all(axis=1)]
    typical = np.median(touching[:, 1] - touching[:, 0], axis=0) if len(touching) else 0
    margin = np.maximum(upper - lower, 3 * typical)
    lower, upper = lower - margin, upper + margin
    return boxes[((boxes[:, 0] <= upper) & (boxes[:, 1] >= lower)).all(axis=1)].clip(lower, upper)


def coarsened(boxes: Floats) -> Floats:
    """Few enough boxes to draw. They grow to a grid until enough coincide, so they still cover all."""
    if len(boxes) <= MOST_BOXES:
        return boxes
    origin, spans = boxes.min(axis=(0, 1)), np.ptp(boxes, axis=(0, 1))
    cell = np.where(spans > 0, spans, 1) / FINEST_GRID
    cells = (boxes - origin) / cell
    while True:
        cells = np.stack([np.floor(cells[:, 0]), np.ceil(cells[:, 1])], axis=1)
        # One whole number for each box sorts far faster than its row does.
        digits = cells.reshape(len(cells), -1).astype(np.int64).T
        _, distinct = np.unique(np.ravel_multi_index(tuple(digits), (FINEST_GRID + 2,) * len(digits)), True)
        cells = cells[distinct]
        if len(cells) <= MOST_BOXES:
            return origin + cells * cell
        cells, cell = cells / 2, cell * 2


def _faces(boxes: Floats, corners: np.ndarray) -> Floats:
    """(faces, 4, dimensions)"""
    dimensions = boxes.shape[2]
    return boxes[:, corners, np.arange(dimensions)].reshape(-1, 4, dimensions)
