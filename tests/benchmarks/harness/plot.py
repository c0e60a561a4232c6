"""The picture of the speed-ups, drawn from the page of tables."""

import io

from matplotlib.figure import Figure

from rbb_sym.views.scene import COLOURS
from tests.benchmarks.harness.page import tables_in, times

PANELS = {"A whole solve, against R-NSGA-II": "genetic", "One design, against SCIP": "scip"}


def _speedups(page, name):
    rows = (row for rows in tables_in(page, name) for row in rows if row.get("speed-up"))
    return sorted((float(row["speed-up"].strip("×").replace(",", "")), row["model"]) for row in rows)


def picture(page):
    """As PNG."""
    panels = {title: _speedups(page, name) for title, name in PANELS.items()}
    figure = Figure((10, 1.4 + 0.2 * max(map(len, panels.values()))), layout="constrained")
    for ax, (title, speedups) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for speedup, name in speedups:
            ax.barh(name, speedup - 1, left=1, color=COLOURS[speedup < 1])
            ax.text(1.1 * max(speedup, 1), name, times(speedup), va="center", fontsize=8)
        ends = [1, *(speedup for speedup, _ in speedups)]
        ax.axvline(1, color="black", linewidth=0.8)
        ax.set(xscale="log", xlim=(min(ends) / 3, max(ends) ** 1.25 * 2), ymargin=0.01)
        ax.set_xlabel("times as fast; left of the line, rbb-sym is slower")
        ax.xaxis.set_major_formatter("{x:,g}")
        ax.tick_params(which="minor", labelbottom=False)
        ax.tick_params(labelsize=8.5)
        ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
        ax.spines[["top", "right"]].set_visible(False)
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110)
    return data.getvalue()
