"""Redraw the figures of Wu and Yang's experiments: `python docs/figures/redraw.py [FOLDER]`."""

import io
import runpy
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import rbb_sym as rbb
from rbb_sym.arrays import Floats
from rbb_sym.storage import write_atomically
from rbb_sym.views.scene import colour

HERE = Path(__file__).resolve().parent
# Draws the figures that set the search beside g-NSGA-II and WASF-GA.
COMPARISON = HERE.parents[1] / "tests" / "benchmarks" / "harness" / "paper_comparison.py"

# The bundled models hold the paper's reference points and sigma. Here are each one's ideal and nadir,
# and the paper's two stopping rules: hausdorff (its epsilon) and delta.
SETTINGS = {
    "zdt1": ((0.2, 0), (1, 0.5528), 0.0015, 0.00015),
    "zdt2": ((0, 0), (1, 1), 0.0015, 0.00015),
    "zdt3": ((0, -0.7734), (0.8518, 1), 0.005, 0.0002),
    "dtlz2_3": ((0,) * 3, (1,) * 3, 0.004, 0.006),
    "dtlz2_5": ((0,) * 5, (1,) * 5, 0.006, 0.008),
    "dtlz2_7": ((0,) * 7, (1,) * 7, 0.006, 0.008),
    "vnt": ((0, 15, -0.1), (8.2, 17.04, 0.176), 0.03, 0.007),
    "welded_beam": ((2.381, 0.000439), (36.42, 0.01576), 0.3, 0.02),
}


def solve(name: str, references: Any = None, **options: Any) -> rbb.Result:
    ideal, nadir, hausdorff, delta = SETTINGS[name]
    settings = {"ideal": ideal, "nadir": nadir, "hausdorff": hausdorff, "delta": delta}
    result = rbb.solve(name, references, **settings | options)
    if result.status != "certified":
        sys.exit(str(result))
    return replace(result, sketch=whole_front(name))


@cache
def whole_front(name: str) -> Floats:
    """A fuller sketch than a search near reference points leaves. It needs no close proof."""
    return rbb.solve(name, [], designs=300, epsilon=0.02).values


def sheet(solid: bool = False) -> Any:
    figure = Figure((5.6, 4.8) if solid else (5.6, 3.8), layout="constrained")
    return figure.add_subplot(projection="3d" if solid else None)


def relabel(ax: Any, labels: list[str]) -> Any:
    """Give the regions other names in the legend."""
    for text, label in zip(ax.get_legend().get_texts(), labels, strict=False):
        text.set_text(label)
    return ax


def weights_on_zdt1() -> Any:
    weights = [(0.5, 0.5), (0.8, 0.2), (0.2, 0.8)]
    result = solve("zdt1", [rbb.Reference((0.4, 0.15), weights=pair) for pair in weights])
    return relabel(result.plot(ax=sheet()), [f"weights {pair}" for pair in weights])


def sigma_on_zdt2() -> Any:
    """As in the paper, the wider regions are drawn off the front, so that all three show."""
    ax = solve("zdt2", sigma=0.005).plot(ax=sheet())
    keys = relabel(ax, ["sigma 0.005"]).get_legend().legend_handles
    keys[0].set_label("sigma 0.005")
    for place, sigma in enumerate((0.015, 0.05), 1):
        moved = solve("zdt2", sigma=sigma).values + 0.04 * place
        label = f"sigma {sigma}, offset"
        keys.insert(place, *ax.plot(*moved.T, "o", color=colour(place), markersize=4.5, label=label))
    ax.legend(handles=keys, fontsize=8.5, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def with_close_up(result: rbb.Result, kind: str) -> Any:
    figure = Figure((10, 4.8), layout="constrained")
    whole, close = figure.subplots(1, 2, subplot_kw={"projection": "3d"})
    result.plot(kind, close, zoom=0).set_title("The first region, enlarged", loc="left")
    close.get_legend().remove()
    return result.plot(kind, whole)


def beam_with_wider_regions() -> Any:
    """With the paper's sigma, each region is smaller than a dot."""
    result = solve("welded_beam", sigma=0.035, designs=33, hausdorff=None, delta=None)
    ax = result.plot(ax=Figure((8, 4.2), layout="constrained").add_subplot())
    ax.set(yscale="log", ylabel="deflection (log scale)")
    ax.set_yticks(ticks := [0.0005, 0.001, 0.002, 0.005, 0.01], map(str, ticks))
    ax.minorticks_off()
    ax.set_title("Welded beam: proved trade-offs near three hopes", loc="left", fontweight="bold")
    return ax


def save(ax: Any, path: Path) -> None:
    """With a palette, a picture takes a third of the room."""
    full, small = io.BytesIO(), io.BytesIO()
    ax.figure.savefig(full, format="png", dpi=130)
    picture = Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(small, "png", optimize=True)
    write_atomically(path, small.getvalue())
    print(path)


def redraw(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    save(beam_with_wider_regions(), folder / "welded_beam.png")
    save(weights_on_zdt1(), folder / "zdt1.png")
    save(sigma_on_zdt2(), folder / "zdt2.png")
    for name in ("zdt3", "dtlz2_5", "dtlz2_7", "vnt"):
        result = solve(name)
        save(result.plot(ax=sheet(solid=len(result.objectives) == 3)), folder / f"{name}.png")
    save(with_close_up(solve("dtlz2_3"), "front"), folder / "dtlz2_3.png")
    beam = solve("welded_beam")
    save(beam.plot(ax=sheet()), folder / "welded_beam_front.png")
    save(with_close_up(beam, "boxes"), folder / "welded_beam_boxes.png")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE
    redraw(target)
    runpy.run_path(str(COMPARISON))["draw"](target)
