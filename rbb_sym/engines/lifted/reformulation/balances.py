"""Sums of balances, in which the streams between them cancel: the balance around several stages at once.

The linear programme implies them, but FBBT takes one row at a time, and counts each stream's width twice.
"""

import math
from collections import Counter, defaultdict

from rbb_sym.engines.lifted.reformulation.system import (
    MINUS_ONE,
    ONE,
    ZERO,
    LiftedSystem,
    LinearRow,
    add_to,
    plus,
    times,
)

_LONGEST = 12  # of the rows that are summed
_FEWEST_STREAMS = 2  # nonlinear columns that must cancel


def _summed(first: LinearRow, second: LinearRow, column: int) -> LinearRow:
    """Their sum or their difference, whichever may cancel the column. It lies within that of their limits."""
    is_alike = (first.form[column][0] > 0) == (second.form[column][0] > 0)
    factor, form = MINUS_ONE if is_alike else ONE, dict(first.form)
    for j, coefficient in second.form.items():
        add_to(form, j, times(factor, coefficient))
    limits = plus(first[1:], times(factor, second[1:]))
    return LinearRow({j: c for j, c in form.items() if c != ZERO}, *limits)


def sum_balances(system: LiftedSystem) -> None:
    """Add a row to its neighbour while that leaves one that is shorter than the neighbour."""
    defining = {column.row for column in system.columns}
    rows = [
        row
        for i, row in enumerate(system.rows)
        if i not in defining and row.upper_limit - row.lower_limit < math.inf and len(row.form) <= _LONGEST
    ]
    users, used = defaultdict[int, list[int]](list), set[int]()
    for i, row in enumerate(rows):
        for j in row.form:
            if system.columns[j].term >= 0:
                users[j].append(i)

    def extended(total: LinearRow) -> LinearRow | None:
        shared = Counter(i for j in total.form for i in users.get(j, ())[:_LONGEST] if i not in used)
        for i, count in shared.most_common():
            column = next(j for j in rows[i].form if j in total.form and j in users)
            new = _summed(total, rows[i], column)
            if count >= _FEWEST_STREAMS and len(new.form) < len(rows[i].form):
                used.add(i)
                return new
        return None

    for i in sorted(range(len(rows)), key=lambda i: len(rows[i].form)):
        if i not in used:
            used.add(i)
            total = extended(rows[i])
            while total and total.form:
                system.rows.append(total)
                total = extended(total)
