"""How the preferred designs move as a parameter changes: a panel for each objective and variable."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.results.figures import assignments, titled
from rbb_sym.results.record import Record, Run, SweepRecord
from rbb_sym.status import Status
from rbb_sym.views import quantities, scene
from rbb_sym.views.plots import canvas
from rbb_sym.views.plots.canvas import INK, key, literal

# Panels that are drawn unless names are given.
MOST_PANELS = 12
ACROSS = 3
DASHES = ("-", "--", ":", "-.")
WARNING = scene.LIMIT


def plot_sweep(
    sweep: SweepRecord, ax: Any = None, *, names: Sequence[Any] | None = None, against: Any = None
) -> np.ndarray:
    """Draw each of `names` against a parameter, by default that with the most values; return the axes."""
    if not sweep.runs:
        raise InputError("plot: the sweep has no runs. Give it at least one value to try.")
    first, varied = sweep.runs[0].result, list(sweep.runs[0].parameters)
    if against is None:
        against = max(varied, key=lambda name: len({run.parameters[name] for run in sweep.runs}))
    against = varied[canvas.columns(str(against), varied)[0]]
    chosen = canvas.columns(names, first.objectives + first.variables)
    if names is None:
        most = MOST_PANELS if ax is None or isinstance(ax, Figure) else np.size(ax)
        chosen = canvas.leading(first.objectives + first.variables, most)
    panels = _panels(ax, len(chosen))

    families: dict[tuple[tuple[str, float], ...], list[Run]] = {}  # the runs that differ in `against` alone
    for run in sorted(sweep.runs, key=lambda run: run.parameters[against]):
        others = tuple(item for item in run.parameters.items() if item[0] != against)
        families.setdefault(others, []).append(run)
    keys = []
    for shade, (others, runs) in zip(np.linspace(0, 0.85, len(families)), families.items(), strict=True):
        keys += _lines(
            panels, chosen, runs, against, assignments(dict(others), first.model.units.parameters), shade
        )
    keys = keys[:: math.ceil(len(keys) / canvas.MOST_KEYS)] + _failures(panels, sweep, against)

    shown = [*quantities.objectives(first.model), *quantities.variables(first.model)]
    for panel, column in zip(panels, chosen, strict=True):
        canvas.label_axes(
            canvas.styled(panel), [titled(against, first.model.units.parameters), shown[column].title]
        )
        _calm(panel)
        canvas.name_ticks(panel.yaxis, shown[column].labels)
    style: dict[str, Any] = {"handles": keys, "fontsize": 8.5, "frameon": False, "labelcolor": INK}
    if ax is None or isinstance(ax, Figure):
        panels[0].figure.suptitle(literal(first.model.name), x=0.01, ha="left", fontweight="bold", color=INK)
        panels[0].figure.legend(loc="outside lower center", ncols=min(ACROSS, len(panels)), **style)
    else:
        panels[0].legend(**style)
    return panels


def _panels(ax: Any, count: int) -> np.ndarray:
    if ax is None or isinstance(ax, Figure):
        across = 2 if count == 4 else min(ACROSS, count)
        down = math.ceil(count / across)
        figure = canvas.blank_figure(ax, (max(5, 3.4 * across), 2.4 * down + 0.9))
        return np.array([figure.add_subplot(down, across, place + 1) for place in range(count)])
    panels = np.ravel(ax)
    if len(panels) < count or not all(isinstance(panel, Axes) for panel in panels):
        raise InputError(f"plot: ax must hold {count} matplotlib Axes, one for each name.")
    return panels[:count]


def _span(result: Record, index: int) -> Floats:
    """The best design's objectives and variables twice over, or their ends over a region that has no best."""
    region = result.regions[index]
    rows = [
        [*d.f.values(), *result.model.point(d.x)] for d in ([region.best] if region.best else region.designs)
    ]
    table = np.array(rows or [[np.nan] * (len(result.objectives) + len(result.variables))])
    return np.array([table.min(axis=0), table.max(axis=0)])


def _lines(
    panels: np.ndarray, chosen: list[int], runs: list[Run], against: str, family: str, shade: float
) -> list[Line2D]:
    """Regions differ in colour, unless other parameters need the colours: then in their dashes."""
    steps, first, keys = [run.parameters[against] for run in runs], runs[0].result, []
    for index, region in enumerate(first.regions):
        colour = colormaps["viridis"](shade) if family else scene.colour(index)
        dashes = DASHES[index % len(DASHES)] if family else "-"
        lows, highs = np.stack([_span(run.result, index) for run in runs], axis=2)[:, chosen]
        whole_front = region.reference is None and len(first.objectives) > 1
        for panel, low, high in zip(panels, lows, highs, strict=True):
            for end in (low, high) if whole_front else (low,):
                panel.plot(steps, end, marker="o", linestyle=dashes, color=colour, markersize=3, gid="moves")
            if whole_front:
                panel.fill_between(steps, low, high, color=colour, alpha=0.15, linewidth=0)
        what = "span of the front" if whole_front else scene.region_label(first, index)
        label = what if not family else family if len(first.regions) == 1 else f"region {index + 1}, {family}"
        keys.append(key(literal(label, 60), colour, markersize=3, linestyle=dashes))
    return keys


def _failures(panels: np.ndarray, sweep: SweepRecord, against: str) -> list[Line2D]:
    """Mark along the foot the runs that are not certified."""
    failed: dict[tuple[str, str], list[float]] = {}
    for run in sweep.runs:
        if run.result.status is not Status.CERTIFIED:
            kind = ("infeasible", "x") if run.result.status is Status.INFEASIBLE else ("not certified", "^")
            failed.setdefault(kind, []).append(run.parameters[against])
    for (label, marker), steps in failed.items():
        for panel in panels:
            foot = {"transform": panel.get_xaxis_transform(), "clip_on": False, "zorder": 5}
            panel.plot(steps, [0] * len(steps), marker, color=WARNING, gid=label, **foot)
    return [key(label, WARNING, marker) for label, marker in failed]


def _calm(panel: Any) -> None:
    """Keep a value that stands still from filling its panel with rounding noise."""
    low, high = panel.get_ylim()
    if high - low < 1e-5 * abs(high):
        panel.set_ylim(low - 0.05 * abs(high), high + 0.05 * abs(high))
