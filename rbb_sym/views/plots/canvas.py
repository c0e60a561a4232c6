"""What all plots share: making axes, choosing columns, and lettering."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from rbb_sym.errors import InputError
from rbb_sym.faults import printable, quoted, suggest
from rbb_sym.results.record import Record
from rbb_sym.status import Status
from rbb_sym.views.families import families, parsed
from rbb_sym.views.wording import HEADLINES

INK = "#30363d"
RULE = "#8c959f"
GRID = "#e6e9ed"
# Characters of a name that fit beside an axis.
LABEL_WIDTH, TICK_WIDTH = 40, 16
# A longer legend would hide the plot.
MOST_KEYS = 16


class Choices(NamedTuple):
    """The keywords of `plot`."""

    names: Any = None
    zoom: int | None = None
    colour: int | None = None  # the place of a variable
    design: int | None = None


def literal(text: str, width: int = LABEL_WIDTH) -> str:
    """Text that matplotlib does not read as mathematics. A long one loses its middle, as ends tell more."""
    text = printable(text)
    if len(text) > width:
        text = f"{text[: width // 2 - 1]}…{text[-(width // 2) :]}"
    return text.replace("$", r"\$")


def columns(names: Any, known: Sequence[str]) -> list[int]:
    """Where the chosen names, or symbols, stand among the known ones; all of them if `names` is None.

    An array's name stands for its elements.
    """
    if names is None:
        return list(range(len(known)))
    chosen = [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]
    if not chosen:
        raise InputError("plot: names is empty. Give at least one, or leave it out.")
    stems, places = [parsed(name).stem for name in known], []
    for name in chosen:
        if name not in known and name not in stems:
            raise InputError(f"plot: unknown name {quoted(name)}. {suggest(name, dict.fromkeys(stems))}")
        places += (
            [known.index(name)] if name in known else [i for i, stem in enumerate(stems) if stem == name]
        )
    return places


def leading(known: Sequence[str], most: int) -> list[int]:
    """The places of at most so many names. Those in the longest arrays are the first to be left out."""
    sizes = {name: len(family.places) for family in families(known) for name in family.members}
    return sorted(sorted(range(len(known)), key=lambda place: sizes[known[place]])[:most])


def blank_figure(target: Figure | None, size: tuple[float, float]) -> Figure:
    """The given empty figure, or a new one of pyplot's, so that a notebook or `show` finds it."""
    if target is None:
        from matplotlib import pyplot

        target = pyplot.figure()
    target.set_size_inches(size)
    target.set_layout_engine("constrained")
    return target


class Canvas:
    """Where a plot goes: on the user's axes, or on new ones in an empty figure."""

    def __init__(self, target: Axes | Figure | None) -> None:
        if not isinstance(target, Axes | Figure | None):
            raise InputError(f"plot: ax is of type {type(target).__name__}. Give one matplotlib Axes.")
        self._target = target
        self.is_blank = not isinstance(target, Axes)
        self.is_3d = isinstance(target, Axes) and target.name == "3d"

    def corner(self) -> list[Any]:
        """On a blank canvas: axes for columns (0, 1), (0, 2) and (1, 2). Shared axes line up."""
        assert not isinstance(self._target, Axes)
        figure = blank_figure(self._target, (7.4, 6.4))
        first = figure.add_subplot(2, 2, 1)
        second = figure.add_subplot(2, 2, 3, sharex=first)
        return [styled(ax) for ax in (first, second, figure.add_subplot(2, 2, 4, sharey=second))]

    def panels(self, count: int, title: str) -> list[Any]:
        """Two abreast on a blank canvas, which gets the title. The user's axes are one panel."""
        if not self.is_blank:
            if count > 1:
                raise InputError(
                    f"plot: ax has room for one of these {count} names. Give one, or leave ax out."
                )
            return [self.axes()]
        assert not isinstance(self._target, Axes)
        across, down = min(count, 2), (count + 1) // 2
        figure = blank_figure(self._target, (9.6, 2.5 * down + 0.7) if count > 1 else (7, 4.4))
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold", color=INK)
        return [styled(figure.add_subplot(down, across, place + 1)) for place in range(count)]

    def axes(self, solid: bool = False) -> Any:
        ax = self._target
        if not isinstance(ax, Axes):
            figure = blank_figure(ax, (6.4, 5.4) if solid else (7, 4.4))
            ax = figure.add_subplot(projection="3d" if solid else None)
        elif ax.name == "3d" and not solid:
            raise InputError("plot: this plot is flat, but ax is 3D. Give ordinary axes, or three names.")
        return styled(ax)


def styled(ax: Any) -> Any:
    ax.tick_params(labelsize=9, color=GRID, labelcolor=INK)
    if ax.name == "3d":
        ax.computed_zorder = False  # else the sketch may hide the designs
        ax.set_box_aspect(None, zoom=0.85)
        ax.zaxis.labelpad = 14
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_pane_color("#fafbfc")
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.gridlines.set_alpha(0.3)
            axis.line.set_color(RULE)
    else:
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[["left", "bottom"]].set_color(RULE)
        ax.grid(color=GRID, linewidth=0.7)
        ax.set_axisbelow(True)
    return ax


def label_axes(ax: Any, labels: Sequence[str]) -> None:
    for letter, label in zip("xyz", labels, strict=False):
        axis = getattr(ax, f"{letter}axis")
        axis.set_label_text(literal(label), color=INK)
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)  # a tiny region would read "+5.265"
    low, high = ax.get_xlim()
    if high - low < abs(high) / 100:  # its ticks then have many digits
        ax.locator_params(axis="x", nbins=4)


def name_ticks(axis: Any, names: Sequence[str]) -> None:
    """Letter the axis of a choice with its names, if it has any."""

    def name(value: float, _: Any) -> str:
        return (
            literal(names[int(value)], TICK_WIDTH) if value == int(value) and 0 <= value < len(names) else ""
        )

    if names:
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axis.set_major_formatter(name)


def key(label: str, colour: Any, marker: str = "o", linestyle: Any = "", **style: Any) -> Line2D:
    """An entry of a legend."""
    return Line2D([], [], label=label, color=colour, marker=marker, linestyle=linestyle, **style)


def finish(ax: Any, result: Record, keys: Sequence[Line2D] = (), empty: str = "", **legend: Any) -> Any:
    """Add the title and the legend. `empty` says what is missing, if there was nothing to draw."""
    state = "" if result.status is Status.CERTIFIED else f"\n({HEADLINES[result.status]})"
    ax.set_title(literal(result.model.name) + state, loc="left", fontweight="bold", color=INK)
    if keys:
        ax.legend(handles=keys[-MOST_KEYS:], fontsize=8.5, edgecolor=GRID, labelcolor=INK, **legend)
    if empty:
        write = ax.text2D if ax.name == "3d" else ax.text
        write(0.5, 0.5, empty, transform=ax.transAxes, ha="center", color=INK, backgroundcolor="white")
    return ax
