"""Figures as Markdown, and their places in the docs.

A benchmark has one block in each of two pages, between the markers `<!-- name -->` and `<!-- /name -->`.
The pages are the only store of the figures.
"""

import os
import platform
import re
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import numpy as np

PAGE, TABLES = "benchmarks.md", "benchmark_tables.md"


@dataclass
class Report:
    """What one benchmark found. A table is a list of rows, each a mapping from heading to cell."""

    findings: list[str] = field(default_factory=list)
    tables: list[list[dict]] = field(default_factory=list)
    peers: tuple[str, ...] = ()  # distributions whose versions belong with the figures

    def note(self, work, measured):
        self.findings.append(f"{work}: {measured}.")

    def loss(self, kind, names):
        self.note(f"**{kind}**", ", ".join(names) or "none")

    def blocks(self, name, description, conditions):
        """Its text for each page. The description is a title, a blank line, and the method."""
        title, method = description.split("\n\n", 1)
        link = f" [Tables]({TABLES}#{name})." if self.tables else ""
        findings = "\n".join(f"- {finding}" for finding in self.findings)
        summary = [f"## {title.rstrip('.')}", findings, method, f"*`{name}`: {conditions}*{link}"]
        details = [f"## {name}", *map(table, self.tables)] if self.tables else []
        return {PAGE: "\n\n".join(summary), TABLES: "\n\n".join(details)}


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


def conditions(peers, quick):
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    machine = f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", *peers))
    warning = " A quick run, whose figures are not fit to quote." if quick else ""
    return f"{machine}; Python {platform.python_version()}, {versions}.{warning}"


def _blocks(page):
    return dict(re.findall(r"<!-- (\w+) -->\n(.*?)\n<!-- /\1 -->", page, re.DOTALL))


def tables_in(page, name):
    found = []
    for text in re.findall(r"(?:^\|.*\n)+", _blocks(page).get(name, ""), re.MULTILINE):
        header, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in text.splitlines())
        found.append([dict(zip(header, cells, strict=True)) for cells in rows])
    return found


def rewritten(page, name, text, order):
    """The page's introduction and then its blocks in `order`, with this text as the block of `name`."""
    blocks = _blocks(page) | {name: f"{text}\n" if text else ""}
    marked = [f"<!-- {each} -->\n{blocks[each]}\n<!-- /{each} -->\n" for each in order if blocks.get(each)]
    return page.partition("<!--")[0].rstrip() + "\n\n" + "".join(marked)
