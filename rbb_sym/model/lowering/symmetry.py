"""The matrices of `eigmin`, which must be symmetric."""

import math
from itertools import combinations

import numpy as np

from rbb_sym.faults import Fault
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.subtapes import as_variables, pruned
from rbb_sym.tape.tape import Domain

_SAMPLES = 8
_ROUNDING = 1e-9  # of two mirrored entries and their diagonal ones: more than this is no accident of typing


def symmetric(builder: Builder, domains: tuple[Domain, ...], ranges: dict[int, Domain], matrix: int) -> int:
    """A matrix whose mirrored entries are one node: their mean, where they were written differently.

    Whether two formulas agree cannot be decided, so one is refused only if samples show that it is not
    symmetric. The mean gives every matrix a meaning all the same: it keeps each v' K v. `ranges` are by node.
    """
    entries = list(builder.nodes[matrix].arguments)
    n = math.isqrt(len(entries))
    pairs = [(i, j) for i, j in combinations(range(n), 2) if entries[i * n + j] != entries[j * n + i]]
    if pairs:
        _check(builder, domains, ranges, np.reshape(entries, (n, n)), pairs)
    for i, j in pairs:
        total = builder.apply("add", entries[i * n + j], entries[j * n + i])
        entries[i * n + j] = entries[j * n + i] = builder.apply("div", total, builder.constant(2))
    return builder.apply("matrix", *entries)


@np.errstate(all="ignore")
def _check(
    builder: Builder,
    domains: tuple[Domain, ...],
    ranges: dict[int, Domain],
    entries: np.ndarray,
    pairs: list[tuple[int, int]],
) -> None:
    i, j = np.transpose(pairs)
    rows = np.concatenate([entries[i, j], entries[j, i], entries[i, i], entries[j, j]])
    tape = pruned(domains, builder.nodes, rows.tolist(), parameters={str(k): k for k in ranges})
    draft, places = as_variables(tape, list(tape.parameters.values()))
    tape = pruned((*domains, *ranges.values()), draft.nodes, [places[row] for row in tape.rows])
    lower, upper = tape.space.around()
    shares = np.random.default_rng(0).random((_SAMPLES, len(lower)))
    values = point_function(tape)(tape.space.snap(lower * (1 - shares) + upper * shares))
    above, below, first, last = np.split(values, 4, axis=1)
    differs = np.abs(above - below) > _ROUNDING * (np.abs(above) + np.sqrt(np.abs(first * last)))
    for place in np.flatnonzero(differs.any(axis=0))[:1]:
        raise Fault(
            f"eigmin needs a symmetric matrix, but in this one, of shape {entries.shape}, "
            f"the entries [{i[place]},{j[place]}] and [{j[place]},{i[place]}] differ",
            "Correct them, or write (K + transpose(K)) / 2 for the symmetric part.",
        )
