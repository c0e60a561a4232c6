"""Results as rows and columns, for CSV and pandas."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbb_sym.errors import InputError
from rbb_sym.results.record import FilePath, Result, Sweep
from rbb_sym.storage import write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame

# A spreadsheet runs a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Sheet:
    """Only the column names hold the user's text."""

    columns: list[str]
    rows: list[list[Any]]

    def save(self, path: FilePath) -> None:
        text = io.StringIO()
        names = [f"'{name}" if name.lstrip().startswith(FORMULA_STARTS) else name for name in self.columns]
        # Where semicolons or tabs divide the cells, they could start a formula in the middle of a name.
        divisible = any(";" in name or "\t" in name for name in names)
        # Excel takes a file that starts with ID for another format.
        quoted = divisible or any(name.startswith("ID") for name in names[:1])
        csv.writer(text, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL).writerow(names)
        csv.writer(text).writerows(self.rows)
        encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"  # Excel needs the mark
        write_atomically(Path(path), text.getvalue().encode(encoding, "backslashreplace"))

    def to_pandas(self) -> "DataFrame":
        try:
            import pandas
        except ImportError:
            raise InputError('to_pandas needs the pandas extra: pip install ".[pandas]"') from None
        return pandas.DataFrame(self.rows, columns=self.columns)


def distinct(*names: str) -> list[str]:
    """A name that is already taken gains an underscore."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)


def design_sheet(result: Result) -> Sheet:
    homes: dict[int, list[str]] = {design.index: [] for design in result.designs}
    for number, region in enumerate(result.regions, 1):
        for design in region.designs:
            homes[design.index].append(str(number))
    best = {region.best.index for region in result.regions if region.best}
    rows = []
    for design, explanation in zip(result.designs, result.explanations, strict=True):
        met = any(hope.met for hope in explanation.hopes) if explanation.hopes else None
        facts = [design.certified, " ".join(homes[design.index]), design.index in best, met]
        rows.append([*design.x.values(), *design.f.values(), *facts, *explanation.slacks.values()])
    slacks = [f"slack {name}" for name in result.model.constraint_names]
    own = [*result.variables, *result.objectives]
    return Sheet(distinct(*own, "certified", "regions", "best", "hope_met", *slacks), rows)


def sweep_sheet(sweep: Sweep) -> Sheet:
    if not sweep.runs:
        return Sheet([], [])
    first = sweep.runs[0]
    names = [*first.result.variables, *first.result.objectives]
    rows = []
    for run in sweep.runs:
        for number, region in enumerate(run.result.regions, 1):
            best = [*region.best.x.values(), *region.best.f.values()] if region.best else [None] * len(names)
            facts = [number, run.result.status.value, region.score, region.score_lower]
            rows.append([*run.parameters.values(), *best, *facts])
    return Sheet(distinct(*first.parameters, *names, "region", "status", "score", "score_lower"), rows)
