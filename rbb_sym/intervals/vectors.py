"""Plain vector arithmetic inside the kernels, for the steps that no claim rests on."""

from rbb_sym.arrays import Floats
from rbb_sym.jit import compiled, reordered


@reordered
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@reordered
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for j in range(len(source)):
        target[j] += factor * source[j]


@compiled
def assign(target: Floats, factor: float, source: Floats) -> None:
    for j in range(len(source)):
        target[j] = factor * source[j]
