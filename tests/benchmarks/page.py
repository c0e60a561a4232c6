"""Figures as Markdown tables, and their places on the docs page."""

import os
import platform
import re
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import numpy as np

from tests.benchmarks.cases import PUBLISHED

TARGET_HEADER = ("work", "target", "measured", "verdict")


@dataclass
class Report:
    """What one benchmark found. A table is a list of rows, each a mapping from heading to cell."""

    targets: list[dict] = field(default_factory=list)
    tables: list[list[dict]] = field(default_factory=list)
    peers: tuple[str, ...] = ()  # distributions whose versions belong with the figures

    def judge(self, work, target, measured, met):
        verdict = "not measured" if met is None else "met" if met else "**missed**"
        self.targets.append(dict(zip(TARGET_HEADER, (work, target, measured, verdict), strict=True)))

    def markdown(self, quick):
        targets = [row | {"verdict": row["verdict"] + " (quick run)" * quick} for row in self.targets]
        tables = [table(rows) for rows in (targets, *self.tables) if rows]
        return "\n\n".join([*tables, _conditions(self.peers, quick)])


def figure(value):
    """Three digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, False, False, "-")


def times(ratio):
    return f"{figure(ratio)}×"


def duration(seconds):
    size, unit = next(
        ((s, u) for s, u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if seconds >= s), (1e-9, "ns")
    )
    return f"{figure(seconds / size)} {unit}"


def with_status(text, result):
    return text if result.status == "certified" else f"{text} (**{result.status}**)"


def table(rows):
    """A cell that a row lacks is left empty."""
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [header, ["---"] * len(header), *([row.get(h, "") for h in header] for row in rows)]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def _conditions(peers, quick):
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    machine = f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", *peers))
    sentences = [f"{machine}; Python {platform.python_version()}, {versions}."]
    if not PUBLISHED.exists():
        sentences.append("The published test models were absent, so the bundled ones stood in.")
    if quick:
        sentences.append("A quick run: smaller work, timed once. Its figures are not fit to quote.")
    return f"*{' '.join(sentences)}*"


def _block(name):
    return re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)


def tables_in(page, name):
    """The tables between a benchmark's markers. The page is the only store of the figures."""
    found = []
    for text in re.findall(r"(?:^\|.*\n)+", _block(name).search(page)[0], re.MULTILINE):
        header, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in text.splitlines())
        found.append([dict(zip(header, cells, strict=True)) for cells in rows])
    return found


def rewritten(page, name, text):
    """The page with this text between the markers of `name`, and with every target gathered at its top."""
    page = _block(name).sub(lambda _: f"\n{text}\n\n", page)
    names = [each for each in re.findall(r"<!-- (\w+) -->", page) if each != "targets"]
    targets = [row for each in names for rows in tables_in(page, each) for row in rows if "verdict" in row]
    return _block("targets").sub(lambda _: f"\n{table(targets)}\n\n" if targets else "", page)
