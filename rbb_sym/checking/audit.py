"""Judge designs that came from another tool."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking import AUDIT_OPTIONS
from rbb_sym.checking.entries import Entries
from rbb_sym.checking.points import given_points
from rbb_sym.checking.repairs import Repairs
from rbb_sym.checking.rivals import decide_survivors
from rbb_sym.checking.verifier.points import PointChecker, describe
from rbb_sym.checking.verifier.survival import SurvivalChecker
from rbb_sym.compiler.points import point_function
from rbb_sym.errors import InputError
from rbb_sym.faults import suggest
from rbb_sym.model.model import Model, Units
from rbb_sym.options import located
from rbb_sym.readers.spreadsheets.designs import read_designs
from rbb_sym.results.extremes import Extremes, extremes
from rbb_sym.results.figures import figure, titles
from rbb_sym.results.readings import outputs_at, usages_at
from rbb_sym.results.record import Coordinates, FilePath, Range, Usage, WorstCase
from rbb_sym.robust.problem import TolerancedProblem
from rbb_sym.search.request import Status, Verdicts
from rbb_sym.solving.question import pose
from rbb_sym.solving.running import controlled
from rbb_sym.views.sheets import Sheet, distinct
from rbb_sym.views.terminal import Screen, indented, line, plain, table
from rbb_sym.views.tolerances import listed
from rbb_sym.views.wording import HEADLINES, MOST_COORDINATES, counted

if TYPE_CHECKING:
    from pandas import DataFrame

VERDICTS = ("infeasible", "dominated", "efficient", "undecided")
MOST_SHOWN = 5  # designs of each verdict in the short table


@dataclass(frozen=True)
class Rival:
    """A feasible design that is proved to be better in one objective, and worse in none."""

    x: Coordinates
    f: dict[str, float]
    gain: float | None  # the most that an objective gains, as a share of its range


@dataclass(frozen=True)
class Neighbour:
    """The nearest design that was found to an infeasible one. It is proved feasible."""

    x: Coordinates
    f: dict[str, float]
    distance: float  # Euclidean, in shares of the variables' ranges; states do not count
    proved: bool  # no feasible design's squared distance is less by epsilon


@dataclass(frozen=True)
class Finding:
    """The verdict on one design. Every verdict but "undecided" is proved."""

    x: Coordinates
    f: dict[str, float]  # NaN where undefined
    verdict: str  # one of VERDICTS
    broken: dict[str, str]  # if infeasible: each variable or formula at fault, and how
    rival: Rival | None  # if dominated
    nearest: Neighbour | None = None  # if infeasible, and one was found
    outputs: dict[str, float | None] = field(default_factory=dict)
    constraints: dict[str, Usage] = field(default_factory=dict)
    worst_cases: dict[str, WorstCase] = field(default_factory=dict)  # these three as in an `Explanation`
    ranges: dict[str, Range] = field(default_factory=dict)
    output_ranges: dict[str, Range] = field(default_factory=dict)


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
        return f"Audit({_tally(self)})"

    def __str__(self) -> str:
        return plain(audit_screen(self))


def audit(model: Model | FilePath, points: Any, *, progress: bool | None = None, **options: Any) -> Audit:
    """For each design, name what it breaks, or show one that dominates it, or prove it efficient.

    `points` has a row for each design: an array in the order of the variables, mappings or a data
    frame by their names, or the path of a CSV or Excel file. States may be left out. The options
    are those of `solve` that apply.
    """
    from rbb_sym.search.prove.verdicts import decide

    if foreign := [name for name in options if name not in AUDIT_OPTIONS]:
        raise InputError(
            f'option "{foreign[0]}": an audit has no such option. {suggest(foreign[0], AUDIT_OPTIONS)}'
        )
    question = pose(model, [], options)
    model = question.model
    if isinstance(points, str | PathLike):
        given, notes = located(str(points), read_designs, Path(points), model)
    else:
        given, notes = given_points(points, model), ()
    problem = question.problem()
    checker, has_gaps = PointChecker(model, problem.equality_tolerance), np.isnan(given).any(axis=0)
    with controlled(question.options, progress) as control:
        problem.prepare(control.interrupt.is_set, lambda: None)  # compiling does not count as time
        repairs = Repairs(question, checker, control)
        unsettled = repairs.complete(given)
        left, across = (
            replace(control, time_limit=repairs.seconds_left),
            [Extremes({}, {}, {}) for _ in given],
        )
        if isinstance(problem, TolerancedProblem):
            checker = SurvivalChecker(model, problem.equality_tolerance, repairs.stopped, problem.prover)
            found = decide_survivors(
                problem, entries := Entries(problem, checker, given), question.request(), left
            )
            if not repairs.stopped():
                across = extremes(
                    model, given, question.leeways, question.options.arithmetic, repairs.stopped
                )
            notes += (f"Only designs that survive the tolerances are feasible: {listed(model)}.",)
        else:
            found = decide(problem, entries := Entries(problem, checker, given), question.request(), left)
        faults = [{} if doubt else each for each, doubt in zip(entries.faults, unsettled, strict=True)]
        infeasible = [i for i, each in enumerate(faults) if each]
        known = np.vstack([given[found.feasible], found.rivals[found.dominated]])
        hopeless = found.status is Status.INFEASIBLE or not infeasible
        nearest = (
            {} if hopeless else dict(zip(infeasible, repairs.nearest(given[infeasible], known), strict=True))
        )
    if has_gaps.any():
        notes += (
            f"Solved for {', '.join(compress(model.variable_names, has_gaps))}, where it was not given.",
        )

    rows = point_function(model.tape)
    values, rivals = (rows(p)[:, : len(model.signs)] for p in (given, found.rivals))
    # As doubles, a design that is feasible as typed may lie just outside a formula's domain.
    values = np.where(found.feasible[:, None], np.fmin(np.fmax(values, entries.lower), entries.upper), values)
    if model.worst_names and found.dominated.any():
        rivals[found.dominated] = problem.check(found.rivals[found.dominated])[1].upper
    ranges = None if found.ideal is None or found.nadir is None else found.nadir - found.ideal
    findings = []

    def named(point: Floats, value: Floats) -> tuple[Coordinates, dict[str, float]]:
        return model.named(point), dict(
            zip(model.objective_names, question.signed(value).tolist(), strict=True)
        )

    outputs, usages = outputs_at(model, given), usages_at(model, given)
    for i, point in enumerate(given):
        broken, rival, neighbour = faults[i], None, None
        if repair := nearest.get(i):
            own = problem.check(repair.point[None])[1].upper[0]
            neighbour = Neighbour(*named(repair.point, own), repair.distance, repair.proved)
        if found.dominated[i]:
            gain = None if ranges is None else float(np.max((values[i] - rivals[i]) / ranges))
            rival = Rival(*named(found.rivals[i], rivals[i]), gain)
        verdict = VERDICTS[[bool(broken), bool(rival), found.efficient[i], True].index(True)]
        findings.append(
            Finding(
                *named(point, values[i]),
                verdict,
                broken,
                rival,
                neighbour,
                outputs[i],
                usages[i],
                **across[i]._asdict(),
            )
        )
    ideal, nadir = (
        None if v is None else tuple(question.signed(v).tolist()) for v in (found.ideal, found.nadir)
    )
    status = Status.CERTIFIED
    if any(finding.verdict == "undecided" for finding in findings):
        status = Status.STALLED if found.status is Status.CERTIFIED else found.status
    notes += _comparison_notes(entries, found)
    return Audit(status, question.options.epsilon, ideal, nadir, tuple(findings), notes, model.units)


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
    objectives = titles(report.designs[0].f, report.units.objectives)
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
        *_failures(numbered),
        *_neighbours(report, numbered),
        *_readings(report, numbered if everything or len(report.designs) <= MOST_SHOWN else []),
        *indented([*notes, *(f"Note: {note}" for note in report.notes)]),
    ]


def _failures(numbered: list[tuple[int, Finding]]) -> Screen:
    """Under tolerances, the values at which a design fails are too long for a cell."""
    failing = [(i, design) for i, design in numbered if design.ranges and design.broken]
    sentences = [
        f"Design {i}: {name} {how}."
        for i, design in failing
        for name, how in list(design.broken.items())[:MOST_SHOWN]
    ]
    return [*indented(sentences), line()] if sentences else []


def _neighbours(report: Audit, numbered: list[tuple[int, Finding]]) -> Screen:
    if not (near := [(i, design.nearest) for i, design in numbered if design.nearest]):
        return []
    first, units = report.designs[0], report.units
    variables = list(first.x)[:MOST_COORDINATES]
    header = ["design", *titles(variables, units.variables), *titles(first.f, units.objectives), "distance"]
    rows = [
        [
            str(i),
            *(figure(n.x[name]) for name in variables),
            *map(figure, n.f.values()),
            f"{figure(n.distance * 100, 2)}%",
        ]
        for i, n in near
    ]
    title = "The nearest feasible designs" + ("" if all(n.proved for _, n in near) else " that were found")
    remark = (
        "A distance is in shares of the variables' ranges. Take the values from --csv: it has all digits."
    )
    return [line(title, "bold"), table(header, rows), *indented([remark]), line()]


def _readings(report: Audit, numbered: list[tuple[int, Finding]]) -> Screen:
    """Each design's variables and outputs, if it has outputs."""
    first, units = report.designs[0], report.units
    if not (numbered and first.outputs):
        return []
    header = ["design", *titles(first.x, units.variables), *titles(first.outputs, units.outputs)]
    return [
        table(header, ([str(i), *map(figure, [*d.x.values(), *d.outputs.values()])] for i, d in numbered))
    ]


def _reason(design: Finding) -> str:
    if design.ranges and (names := list(design.broken)):
        return f"breaks {', '.join(names[:MOST_SHOWN])}{', ...' * (len(names) > MOST_SHOWN)}"
    if not design.rival:
        return describe(design.broken)
    gain = "" if design.rival.gain is None else f", a gain of {figure(design.rival.gain * 100, 2)}%"
    return f"by ({', '.join(map(figure, design.rival.f.values()))}){gain}"
