"""Rows of stand-ins, and an estimator's numbers."""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from rbb_sym.model.arrays import operations
from rbb_sym.readers.tracing.arrays import stand_in, through_layer, traced

Row = Any  # a vector of stand-ins and numbers


def exactly(values: Any) -> Any:
    """A fitted number was never typed, so it means its double and no decimal near that."""
    doubles = np.asarray(values.toarray() if hasattr(values, "toarray") else values, float)
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(doubles), object)


def row_of(values: Any) -> Row:
    return traced(np.array(values, object).ravel())


def total(terms: Any) -> Any:
    return (
        sum(terms) if stand_in(terms) is None else through_layer(partial(operations.reduced, "total"), terms)
    )


def affine(weights: Any, x: Row, offsets: Any) -> Row:
    """A weight of 0 adds no term."""
    rows = exactly(weights)
    offsets = np.broadcast_to(exactly(offsets), len(rows))
    pairs = zip(rows, offsets, strict=True)
    return row_of([total([*(w * each for w, each in zip(row, x, strict=True) if w), b]) for row, b in pairs])
