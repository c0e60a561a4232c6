"""An audit's findings together, as a screen of text or as a sheet."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rbb_sym.checking.findings import VERDICTS, Finding
from rbb_sym.checking.verifier.points import describe
from rbb_sym.model.model import Units
from rbb_sym.results.figures import MOST_COORDINATES, counted, figure, titles
from rbb_sym.results.record import FilePath
from rbb_sym.status import Status
from rbb_sym.views.families import families, faults_text, parsed, side_by_side
from rbb_sym.views.sheets import Sheet, distinct
from rbb_sym.views.terminal import Screen, few, indented, line, plain, table
from rbb_sym.views.wording import HEADLINES

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_SHOWN = 5  # designs of each verdict in the short table


@dataclass(frozen=True, repr=False)
class Audit:
    """A finding for each design, in the order given, and in the user's own units and signs."""

    status: Status  # "certified" if every design has a verdict
    epsilon: float
    ideal: tuple[float, ...] | None
    nadir: tuple[float, ...] | None
    designs: tuple[Finding, ...]
    notes: tuple[str, ...] = ()  # what was skipped or guessed in reading the designs, and in comparing them
    units: Units = field(default_factory=lambda: Units({}, {}, {}, {}, {}))

    def to_csv(self, path: FilePath) -> None:
        """Write a row for each design, with its verdict and its rival."""
        self._sheet().save(path)

    def to_pandas(self) -> "DataFrame":
        """A row for each design, with its verdict and its rival."""
        return self._sheet().to_pandas()

    def _sheet(self) -> Sheet:
        first, units = self.designs[0], self.units
        names = [*titles(first.x, units.variables), *titles(first.f, units.objectives)]
        rows = []
        for design in self.designs:
            rival, nearest, blanks = design.rival, design.nearest, [None] * (len(names) + 1)
            better = [*rival.x.values(), *rival.f.values(), rival.gain] if rival else blanks
            near = [*nearest.x.values(), *nearest.f.values(), nearest.distance] if nearest else blanks
            # The leading word keeps a user's name from starting a formula.
            broken = design.broken and "breaks " + " and ".join(design.broken).replace(";", ",")
            own = [*design.x.values(), *design.f.values(), design.verdict, broken or None]
            rows.append([*own, *better, *design.outputs.values(), *near])
        columns = [*names, "verdict", "broken", *(f"rival {name}" for name in names), "gain"]
        columns += [*titles(first.outputs, units.outputs), *(f"nearest {name}" for name in names), "distance"]
        return Sheet(distinct(*columns), rows)

    def __repr__(self) -> str:
        return f"Audit({tally(self)})"

    def __str__(self) -> str:
        return plain(audit_screen(self))


def tally(report: Audit) -> str:
    counts = Counter(design.verdict for design in report.designs)
    parts = (f"{counts[verdict]:,} {verdict}" for verdict in VERDICTS if counts[verdict])
    return f"{counted(len(report.designs), 'design')}: {', '.join(parts)}"


def audit_screen(report: Audit, everything: bool = False) -> Screen:
    """The short form has the first few designs of each verdict, and of the dominated ones the worst."""
    numbered = list(enumerate(report.designs, 1))
    if not everything:
        numbered.sort(key=lambda item: -(item[1].rival.gain or 0) if item[1].rival else 0)
        numbered = [
            item for v in VERDICTS for item in [n for n in numbered if n[1].verdict == v][:MOST_SHOWN]
        ]
    objectives = titles(report.designs[0].f, report.units.objectives)
    rows = []
    for i, design in numbered:
        values = (figure(v if np.isfinite(v) else None) for v in design.f.values())
        rows.append([str(i), *values, design.verdict, _reason(design, everything)])
    verdicts, notes = {design.verdict for design in report.designs}, []
    if hidden := len(report.designs) - len(rows):
        notes.append(
            f"{hidden:,} more are not shown: see --all, or --csv, which has the rivals' variables too."
        )
    if "dominated" in verdicts:
        notes.append("A gain is that of the objective that gains most, as a share of its range.")
    if "efficient" in verdicts:
        notes.append(
            "Efficient: no dominating design was found, and it is proved that none is better by "
            f"{figure(report.epsilon * 100)}% of the range in every objective."
        )
    if "undecided" in verdicts and report.status is Status.STALLED:
        notes.append("Undecided: rounding, a jump or a pole hides the answer.")
    elif "undecided" in verdicts:
        notes.append(
            f"Undecided: the audit ended early ({HEADLINES[report.status]}). Raise its limits or epsilon."
        )
    header = ["design", *objectives, "verdict", "why"]
    grid = table(header, rows, words=(len(header) - 2, len(header) - 1))
    return [
        line(tally(report), "bold"),
        grid,
        *_failures(numbered, everything),
        *_neighbours(report, numbered, everything),
        *_readings(report, numbered if everything or len(report.designs) <= MOST_SHOWN else []),
        *indented([*notes, *(f"Note: {note}" for note in report.notes)]),
    ]


def _is_wordy(design: Finding) -> bool:
    """Many faults are too long for a cell, and so is the place of one within the tolerances or the ranges."""
    return len(design.broken) > (0 if design.ranges else MOST_SHOWN) or any(
        parsed(name).place for name in design.broken
    )


def _faults(design: Finding, everything: bool) -> list[str]:
    if everything:
        return [f"{name} {how}" for name, how in design.broken.items()]
    readings = {name: design.worst_cases.get(name) or design.constraints.get(name) for name in design.broken}
    excess = {
        name: None if each.value is None or each.limit is None else abs(each.value - each.limit)
        for name, each in readings.items()
        if each
    }
    return faults_text(design.broken, excess)


def _failures(numbered: list[tuple[int, Finding]], everything: bool) -> Screen:
    failing = [(i, _faults(design, everything)) for i, design in numbered if _is_wordy(design)]
    sentences = [
        f"Design {i}: {fault}."
        for i, faults in failing
        for fault in faults[: None if everything else MOST_SHOWN]
    ]
    if hidden := sum(len(faults) for _, faults in failing) - len(sentences):
        sentences.append(f"Not shown: {counted(hidden, 'more failure')}. See --all.")
    return [*indented(sentences), line()] if sentences else []


def _neighbours(report: Audit, numbered: list[tuple[int, Finding]], everything: bool) -> Screen:
    if not (near := [(i, design.nearest) for i, design in numbered if design.nearest]):
        return []
    first, units = report.designs[0], report.units
    variables = side_by_side(first.x, units.variables)[: None if everything else MOST_COORDINATES]
    header = ["design", *(each.title for each in variables), *titles(first.f, units.objectives), "distance"]
    rows = []
    for i, neighbour in near:
        values = [*(each.cell(neighbour.x) for each in variables), *map(figure, neighbour.f.values())]
        rows.append([str(i), *values, f"{figure(neighbour.distance * 100, 2)}%"])
    title = "The nearest feasible designs" + ("" if all(n.proved for _, n in near) else " that were found")
    remark = (
        "A distance is in shares of the variables' ranges. Take the values from --csv: it has all digits."
    )
    if (count := sum(len(each.members) for each in variables)) < len(first.x):
        remark += f" These are the first {count:,} of {len(first.x):,} variables."
    return [line(title, "bold"), table(header, rows), *indented([remark]), line()]


def _readings(report: Audit, numbered: list[tuple[int, Finding]]) -> Screen:
    """Each design's variables and outputs, if it has outputs."""
    first, units = report.designs[0], report.units
    if not (numbered and first.outputs):
        return []
    variables, outputs = side_by_side(first.x, units.variables), side_by_side(first.outputs, units.outputs)
    rows = (
        [str(i), *(each.cell(d.x) for each in variables), *(each.cell(d.outputs) for each in outputs)]
        for i, d in numbered
    )
    return [table(["design", *(each.title for each in (*variables, *outputs))], rows)]


def _reason(design: Finding, everything: bool) -> str:
    if _is_wordy(design):
        names = dict.fromkeys(each.name for each in families(design.broken, short=1))
        return f"breaks {few(list(names), MOST_SHOWN, everything)}"
    if not design.rival:
        return describe(design.broken)
    gain = "" if design.rival.gain is None else f", a gain of {figure(design.rival.gain * 100, 2)}%"
    return f"by ({', '.join(map(figure, design.rival.f.values()))}){gain}"
