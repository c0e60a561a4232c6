"""Tells a row that sums up the others from one that is only named like it, such as the grade "Average"."""

import math
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from rbb_sym.errors import InputError
from rbb_sym.faults import quoted
from rbb_sym.readers.spreadsheets.cells import MARKS, Number, Unreadable, amount, amounts, is_number, is_value
from rbb_sym.readers.spreadsheets.rows import SheetRow

Statistic = Callable[[list[float]], float]
MOST_DOUBTS = 200  # each is held against the whole table


def _deviation(values: list[float]) -> float:
    return statistics.stdev(values) if len(values) > 1 else math.nan


WORDS: dict[Statistic, str] = {
    math.fsum: "(?:grand |sub-? ?)?totals?|sum|(?:gesamt|zwischen)?summe|gesamt|σ",
    statistics.fmean: "average|avg|mean|mittelwert|durchschnitt",
    statistics.median: "median",
    min: "min(?:imum)?|lowest",
    max: "max(?:imum)?|highest",
    _deviation: r"std\.? ?(?:dev)?|stdev|standard deviation",
    len: "count",
}
LABELS = {statistic: re.compile(rf"\b(?:{words})\b", re.IGNORECASE) for statistic, words in WORDS.items()}
ANY_LABEL = re.compile(rf"\b(?:{'|'.join(WORDS.values())})\b", re.IGNORECASE)


class _Label(NamedTuple):
    text: str
    place: int
    statistic: Statistic
    is_bare: bool  # it says nothing else, as "Total" does and "Total cost" does not


def summaries(
    blocks: list[list[SheetRow]], hidden: Sequence[SheetRow], is_known: Callable[[SheetRow], bool]
) -> set[int]:
    """The lines that sum up others. Empty rows and headings divide the `blocks`; `is_known` rows are data."""
    rows = [row for block in blocks for row in block]
    labels = {row.line: label for row in rows if not is_known(row) and (label := _label(row))}
    if sum(not row.cells[0] for row in rows) > 1:  # the first column names groups, or nothing
        labels = {line: label for line, label in labels.items() if label.text}
    if sum(not label.is_bare for label in labels.values()) > MOST_DOUBTS:  # a brand, then
        labels = {line: label for line, label in labels.items() if label.is_bare}
    found, above = set[int](), list[SheetRow]()
    for block in blocks:
        start = len(above)  # of the rows since the last summary, or the last break
        end = max((k + 1 for k, row in enumerate(block) if row.line not in labels), default=0)
        for k, row in enumerate(block):
            if label := labels.get(row.line):
                if above:
                    is_summary = _sums_up_above(row, label, above, start, hidden, closes=k >= end)
                else:
                    is_summary = _sums_up_below(row, label, [r for r in rows if r.line not in labels])
                if is_summary:
                    found.add(row.line)
                    start = len(above) if k + 1 < len(block) and block[k + 1].line not in labels else start
                    continue
            above.append(row)
    if above and not is_known(above[-1]):
        _check_last(above[-1], above[:-1])
    return found


def _check_last(row: SheetRow, above: list[SheetRow]) -> None:
    """A total or a mean may have any word for a name, in any language."""
    label = _Label(row.cells[0], 0, math.fsum, False)
    places = [j for j in _places(row, label) if len({other.cell(j) for other in above}) > 1]
    if len(above) > 2 and not re.search(r"\d", label.text):
        for statistic, least in ((math.fsum, 2), (statistics.fmean, 3)):  # fewer columns may agree by chance
            if len(places) >= least and all(_agrees(row, j, above, statistic) for j in places):
                raise _doubt(row, label)


def _label(row: SheetRow) -> _Label | None:
    """A row with no name at all may be a total."""
    place, text = next((place, cell) for place, cell in enumerate(row.cells) if cell)
    if any(map(_has_summary_formula, row.cells)) and all(
        map(_has_summary_formula, filter(is_value, row.cells))
    ):
        return _Label(text, place, math.fsum, True)
    if place and is_value(text):
        return _Label("", 0, math.fsum, False)
    if ANY_LABEL.search(text):
        for statistic, pattern in LABELS.items():
            if pattern.search(text):
                return _Label(text, place, statistic, bool(pattern.fullmatch(text.strip(":.* "))))
    return None


def _sums_up_above(
    row: SheetRow, label: _Label, above: list[SheetRow], start: int, hidden: Sequence[SheetRow], closes: bool
) -> bool:
    """Its group, from `start`, or all so far. It `closes` a block if only rows like it follow there."""
    places, is_total = _places(row, label), label.statistic is math.fsum
    if _is_no_data(row, label, above) or (label.is_bare and closes and not places):
        return True
    if not places or not (label.is_bare or closes):
        return False
    agrees_in_part = False
    for pool in (above[start:], above, [*above, *hidden] if hidden else []):
        if len(pool) >= (1 if label.is_bare and closes else 2):
            agreeing = [j for j in places if _agrees(row, j, pool, label.statistic)]
            if agreeing == places and (closes or is_total):
                return True
            if agreeing == places:
                raise _doubt(row, label)
            # A column that is the same throughout agrees with a mean or a limit of any row.
            agrees_in_part |= any(is_total or len({r.cell(j) for r in pool}) > 1 for j in agreeing)
    if not closes:
        is_doubtful = label.text.lower().startswith(("sub", "zwischen"))
    elif not label.is_bare:
        is_doubtful = is_total and agrees_in_part
    elif is_total and agrees_in_part:
        return True
    elif label.statistic in (statistics.fmean, statistics.median):
        is_doubtful = agrees_in_part or all(_is_within(row, j, above) for j in places)
    else:
        is_doubtful = agrees_in_part or is_total
    if is_doubtful:
        raise _doubt(row, label)
    return False


def _sums_up_below(row: SheetRow, label: _Label, below: list[SheetRow]) -> bool:
    """Of a row that opens the table."""
    places = _places(row, label)
    if _is_no_data(row, label, below):
        return True
    if not (label.is_bare and places and len(below) > 1):
        return False
    agrees = all(_agrees(row, j, below, label.statistic) for j in places)
    if agrees and label.statistic is not math.fsum:
        raise _doubt(row, label)
    return agrees


def _places(row: SheetRow, label: _Label) -> list[int]:
    return [j for j, cell in enumerate(row.cells) if j > label.place and is_value(cell)]


def _is_no_data(row: SheetRow, label: _Label, others: list[SheetRow]) -> bool:
    """By its formulas, or since it has a word where the data have numbers."""
    is_numeric = bool(others) and all(is_number(other.cell(label.place)) for other in others)
    return any(map(_has_summary_formula, row.cells)) or (label.is_bare and is_numeric)


def _doubt(row: SheetRow, label: _Label) -> InputError:
    which = f"the row {quoted(label.text)}" if label.text else "a row with no name"
    return InputError(
        f"line {row.line}: {which} may be data, or may sum up the others. "
        "Remove it, or give it another name if it is data."
    )


def _has_summary_formula(cell: str) -> bool:
    return isinstance(cell, Number | Unreadable) and cell.is_summary


def _readings(row: SheetRow, place: int, pool: list[SheetRow]) -> Iterator[tuple[Decimal, list[float]]]:
    """By each decimal mark: its number, and those of the others."""
    for mark in MARKS:
        values = [float(found.digits) for other in pool if (found := amount(other.cell(place), mark))]
        if values and (own := amount(row.cells[place], mark)):
            yield Decimal(own.digits), values


def _agrees(row: SheetRow, place: int, pool: list[SheetRow], statistic: Statistic) -> bool:
    """To the digits that the cell has. The least and the most are copies, and are not rounded again."""
    for own, values in _readings(row, place, pool):
        rounding = 0 if statistic in (min, max) else float(f"0.5e{own.as_tuple().exponent}")
        try:
            if math.isclose(float(own), statistic(values), abs_tol=rounding * (1 + 1e-9)):
                return True
        except ArithmeticError:
            continue
    return False


def _is_within(row: SheetRow, place: int, pool: list[SheetRow]) -> bool:
    """As a mean is, whatever its weights."""
    return not amounts(row.cells[place]) or any(
        min(values) <= float(own) <= max(values) for own, values in _readings(row, place, pool)
    )
