"""Judge designs that came from another tool."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking import AUDIT_OPTIONS
from rbb_sym.checking.entries import Entries
from rbb_sym.checking.verifier.points import PointChecker, describe
from rbb_sym.compiler.points import point_function
from rbb_sym.errors import InputError
from rbb_sym.faults import suggest
from rbb_sym.model.model import Model
from rbb_sym.options import located, number
from rbb_sym.readers.spreadsheets.designs import read_designs
from rbb_sym.results.figures import figure
from rbb_sym.results.record import FilePath
from rbb_sym.search.request import Status, Verdicts
from rbb_sym.solving.question import as_model, pose
from rbb_sym.solving.running import controlled
from rbb_sym.views.sheets import Sheet, distinct
from rbb_sym.views.terminal import Screen, indented, line, plain, table
from rbb_sym.views.wording import HEADLINES, counted

if TYPE_CHECKING:
    from pandas import DataFrame

VERDICTS = ("infeasible", "dominated", "efficient", "undecided")
MOST_SHOWN = 5  # designs of each verdict in the short table


@dataclass(frozen=True)
class Rival:
    """A feasible design that is proved to be better in one objective, and worse in none."""

    x: dict[str, float]
    f: dict[str, float]
    gain: float | None  # the most that an objective gains, as a share of its range


@dataclass(frozen=True)
class Finding:
    """The verdict on one design. Every verdict but "undecided" is proved."""

    x: dict[str, float]
    f: dict[str, float]  # NaN where undefined
    verdict: str  # one of VERDICTS
    broken: dict[str, str]  # if infeasible: each variable or formula at fault, and how
    rival: Rival | None  # if dominated


@dataclass(frozen=True, repr=False)
class Audit:
    """A finding for each design, in the order given, and in the user's own units and signs."""

    status: Status  # "certified" if every design has a verdict
    epsilon: float
    ideal: tuple[float, ...] | None
    nadir: tuple[float, ...] | None
    designs: tuple[Finding, ...]
    notes: tuple[str, ...] = ()  # what was skipped or guessed in reading the designs, and in comparing them

    def to_csv(self, path: FilePath) -> None:
        """Write a row for each design, with its verdict and its rival."""
        self._sheet().save(path)

    def to_pandas(self) -> "DataFrame":
        """A row for each design, with its verdict and its rival."""
        return self._sheet().to_pandas()

    def _sheet(self) -> Sheet:
        names = [*self.designs[0].x, *self.designs[0].f]
        rows = []
        for design in self.designs:
            rival = design.rival
            better = (
                [*rival.x.values(), *rival.f.values(), rival.gain] if rival else [None] * (len(names) + 1)
            )
            # The leading word keeps a user's name from starting a formula.
            broken = design.broken and "breaks " + " and ".join(design.broken).replace(";", ",")
            rows.append([*design.x.values(), *design.f.values(), design.verdict, broken or None, *better])
        return Sheet(
            distinct(*names, "verdict", "broken", *(f"rival {name}" for name in names), "gain"), rows
        )

    def __repr__(self) -> str:
        return f"Audit({_tally(self)})"

    def __str__(self) -> str:
        return plain(audit_screen(self))


def audit(model: Model | FilePath, points: Any, *, progress: bool | None = None, **options: Any) -> Audit:
    """For each design, name what it breaks, or show one that dominates it, or prove it efficient.

    `points` has a row for each design: an array in the order of the variables, mappings or a data
    frame by their names, or the path of a CSV file. The options are those of `solve` that apply.
    """
    from rbb_sym.search.prove.verdicts import decide

    if foreign := [name for name in options if name not in AUDIT_OPTIONS]:
        raise InputError(
            f'option "{foreign[0]}": an audit has no such option. {suggest(foreign[0], AUDIT_OPTIONS)}'
        )
    question = pose(model := as_model(model), [], options)
    if isinstance(points, str | PathLike):
        given, notes = located(str(points), read_designs, Path(points), model)
    else:
        given, notes = _points(points, model.variable_names), ()
    problem = question.problem()
    entries = Entries(problem, PointChecker(model, problem.equality_tolerance), given)
    with controlled(question.options, progress) as control:
        found = decide(problem, entries, question.request(), control)

    rows = point_function(model.tape)
    values, rivals = (rows(p)[:, : len(model.signs)] for p in (given, found.rivals))
    # As doubles, a design that is feasible as typed may lie just outside a formula's domain.
    values = np.where(found.feasible[:, None], np.fmin(np.fmax(values, entries.lower), entries.upper), values)
    ranges = None if found.ideal is None or found.nadir is None else found.nadir - found.ideal
    findings = []

    def named(point: Floats, value: Floats) -> tuple[dict[str, float], dict[str, float]]:
        x = zip(model.variable_names, point.tolist(), strict=True)
        return dict(x), dict(zip(model.objective_names, question.signed(value).tolist(), strict=True))

    for i, point in enumerate(given):
        broken, rival = entries.faults[i], None
        if found.dominated[i]:
            gain = None if ranges is None else float(np.max((values[i] - rivals[i]) / ranges))
            rival = Rival(*named(found.rivals[i], rivals[i]), gain)
        verdict = VERDICTS[[bool(broken), bool(rival), found.efficient[i], True].index(True)]
        findings.append(Finding(*named(point, values[i]), verdict, broken, rival))
    ideal, nadir = (
        None if v is None else tuple(question.signed(v).tolist()) for v in (found.ideal, found.nadir)
    )
    status = Status.CERTIFIED
    if any(finding.verdict == "undecided" for finding in findings):
        status = Status.STALLED if found.status is Status.CERTIFIED else found.status
    notes += _comparison_notes(entries, found)
    return Audit(status, question.options.epsilon, ideal, nadir, tuple(findings), notes)


def _comparison_notes(entries: Entries, found: Verdicts) -> tuple[str, ...]:
    typed = [i for i, point in enumerate(entries.points) if point.tobytes() in entries.typed]
    suspects = np.flatnonzero((found.rivals != entries.points).any(axis=1) & ~found.dominated).tolist()
    remarks = {
        "feasible as decimals, and judged so; the nearest doubles miss a limit by rounding": typed,
        "the rival ties in an objective to 50 digits, which is taken for a tie": sorted(entries.nearly_tied),
        "probably dominated. A rival is clearly better in one objective, but rounding hides whether it "
        "ties in another": suspects,
    }
    return tuple(f"{_numbered(rows)}: {remark}." for remark, rows in remarks.items() if rows)


def _numbered(rows: list[int]) -> str:
    more = f" and {len(rows) - MOST_SHOWN:,} more" if len(rows) > MOST_SHOWN else ""
    return f"Design{'s' * (len(rows) > 1)} {', '.join(str(row + 1) for row in rows[:MOST_SHOWN])}{more}"


def _points(points: Any, names: tuple[str, ...]) -> Floats:
    if hasattr(points, "columns"):
        points = points.to_dict("records")
    rows = list(points) if np.iterable(points) and not isinstance(points, Mapping) else [points]
    if not rows:
        raise InputError("points: there are no designs to audit")
    if len(names) > 1 and not any(map(np.iterable, rows)):
        rows = [rows]
    return np.array([located(f"design {i}", _row, row, names) for i, row in enumerate(rows, 1)])


def _row(row: Any, names: tuple[str, ...]) -> list[float]:
    if isinstance(row, Mapping):
        named = {str(name): value for name, value in row.items()}
        if missing := [name for name in names if name not in named]:
            raise InputError(f"no value for {', '.join(missing)}. Give one for each variable.")
        row = [named[name] for name in names]
    values = list(row) if np.iterable(row) and not isinstance(row, str) else [row]
    if len(values) != len(names):
        raise InputError(f"expected one value for each variable ({', '.join(names)}), but got {len(values)}")
    return [located(name, number, value) for name, value in zip(names, values, strict=True)]


def _tally(report: Audit) -> str:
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
    objectives = list(report.designs[0].f)
    rows = [
        [str(i), *(figure(v if np.isfinite(v) else None) for v in d.f.values()), d.verdict, _reason(d)]
        for i, d in numbered
    ]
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
    grid = table(
        ["design", *objectives, "verdict", "why"], rows, words=(len(objectives) + 1, len(objectives) + 2)
    )
    return [
        line(_tally(report), "bold"),
        grid,
        *indented([*notes, *(f"Note: {note}" for note in report.notes)]),
    ]


def _reason(design: Finding) -> str:
    if not design.rival:
        return describe(design.broken)
    gain = "" if design.rival.gain is None else f", a gain of {figure(design.rival.gain * 100, 2)}%"
    return f"by ({', '.join(map(figure, design.rival.f.values()))}){gain}"
