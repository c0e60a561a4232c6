"""`L D L'` of a symmetric matrix, of which only the upper triangle is used.

A small one is stored dense, though it is mostly zero. A large one is a list of entries, for `sparse.py`.
"""

import math
from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints
from rbb_sym.intervals.vectors import add_scaled, dot
from rbb_sym.kernels.callbacks import call_back
from rbb_sym.kernels.jit import compiled, inlined

_SPARSE = 4  # a row with less than one entry in so many is followed entry by entry
# The tallies: the callback's address, or 0; the entries so far; the unknowns; the negative pivots.
ADDRESS, ENTRIES, SIZE, NEGATIVES = range(4)


class Symmetric(NamedTuple):
    dense: Floats  # (unknowns, unknowns), or empty
    leads: Ints  # each of its rows is 0 from beside the diagonal up to this column
    places: Ints  # (room, 2) each entry's row and column; entries in one place add up
    values: Floats  # (room,)
    tallies: Ints


@compiled
def clear(matrix: Symmetric) -> None:
    matrix.tallies[ENTRIES], size = 0, len(matrix.dense)
    for i in range(size):
        for j in range(matrix.leads[i], size):
            matrix.dense[i, j] = 0.0
        matrix.dense[i, i], matrix.leads[i] = 0.0, size


@inlined
def add(matrix: Symmetric, i: int, j: int, value: float) -> None:
    if len(matrix.dense):
        matrix.dense[i, j] += value
        if i < j < matrix.leads[i]:
            matrix.leads[i] = j
    elif value != 0 and matrix.tallies[ENTRIES] < len(matrix.values):
        e = matrix.tallies[ENTRIES]
        matrix.places[e, 0], matrix.places[e, 1], matrix.values[e] = i, j, value
        matrix.tallies[ENTRIES] = e + 1


@compiled
def _factorise(matrix: Floats, leads: Ints, size: int, pattern: Ints) -> int:
    """In place, in the given order. Gives the number of negative pivots, or -1 if one is no number."""
    negatives = 0
    for k in range(size):
        row, count = matrix[k], 0
        if not 0 < abs(row[k]) < math.inf:
            return -1
        negatives += row[k] < 0
        for j in range(leads[k], size):
            if row[j] != 0:
                pattern[count], count = j, count + 1
        for a in range(count):
            i = pattern[a]
            share, other = row[i] / row[k], matrix[i]
            if a + 1 < count:
                leads[i] = min(leads[i], pattern[a + 1])
            if _SPARSE * (count - a) > size - i:
                add_scaled(other[i:size], -share, row[i:size])
            else:
                for b in range(a, count):
                    other[pattern[b]] -= share * row[pattern[b]]
    return negatives


@compiled
def solve(matrix: Symmetric, x: Floats, negatives: int, pattern: Ints) -> bool:
    """In place, if the matrix has so many negative pivots."""
    size, dense, tallies = len(x), matrix.dense, matrix.tallies
    if not len(dense):
        tallies[SIZE], tallies[NEGATIVES] = size, -1
        call_back(tallies[ADDRESS])
        return tallies[NEGATIVES] == negatives
    if _factorise(dense, matrix.leads, size, pattern) != negatives:
        return False
    for k in range(size):
        lead = matrix.leads[k]
        add_scaled(x[lead:], -x[k] / dense[k, k], dense[k, lead:size])
    for k in range(size - 1, -1, -1):
        lead = matrix.leads[k]
        x[k] = (x[k] - dot(x[lead:], dense[k, lead:size])) / dense[k, k]
    return True
