"""Outward rounding of NumPy's own correctly rounded operations: `up(a + b)` is at least the true sum."""

import numpy as np

from rbb_sym.arrays import Floats


def up(values: Floats | float) -> Floats:
    return np.nextafter(values, np.inf)


def down(values: Floats | float) -> Floats:
    return np.nextafter(values, -np.inf)


def sum_up(terms: Floats) -> Floats:
    """Over the last axis."""
    total = terms[..., 0]
    for index in range(1, terms.shape[-1]):
        total = up(total + terms[..., index])
    return total


def norm_up(vectors: Floats) -> Floats:
    """Euclidean lengths over the last axis. Zero stays exact."""
    with np.errstate(over="ignore"):
        return np.where(vectors.any(axis=-1), up(np.sqrt(sum_up(up(vectors * vectors)))), 0.0)
