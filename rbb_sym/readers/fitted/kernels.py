"""Sums of kernels: support vectors, kernel ridge regression and Gaussian processes."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from rbb_sym.faults import Fault, quoted
from rbb_sym.readers.fitted.vectors import Row, affine, exactly, row_of, total
from rbb_sym.readers.tracing.scalars import call


def _squared_distances(x: Row, centres: Any, lengths: Any = 1) -> Row:
    squares = (x - exactly(centres)) ** 2
    return row_of([total(row) for row in squares / exactly(lengths) ** 2])


def kernel_machine(machine: Any, x: Row) -> Row:
    is_ridge = hasattr(machine, "X_fit_")
    centres, weights = (
        (machine.X_fit_, machine.dual_coef_.T) if is_ridge else (machine.support_vectors_, machine.dual_coef_)
    )
    gamma = Fraction((machine.gamma or 1 / len(x)) if is_ridge else machine._gamma)
    match machine.kernel:
        case "rbf":
            values = np.exp(-gamma * _squared_distances(x, centres))
        case "laplacian":
            values = np.exp(-gamma * row_of([total(row) for row in abs(x - exactly(centres))]))
        case "linear":
            values = affine(centres, x, 0)
        case "poly" | "polynomial":
            values = (gamma * affine(centres, x, 0) + Fraction(machine.coef0)) ** machine.degree
        case "sigmoid":
            values = np.tanh(gamma * affine(centres, x, 0) + Fraction(machine.coef0))
        case other:
            raise Fault(f"the kernel {quoted(other)} cannot be read", "Use rbf, linear, poly or sigmoid.")
    return affine(np.atleast_2d(exactly(weights)), values, 0 if is_ridge else machine.intercept_)


def gaussian_process(process: Any, x: Row) -> Row:
    """Its mean."""
    values = _kernel(process.kernel_, x, process.X_train_)
    mean = affine(np.atleast_2d(process.alpha_.T), values, 0)
    return mean * exactly(process._y_train_std) + exactly(process._y_train_mean)


def _kernel(kernel: Any, x: Row, centres: Any) -> Row:
    match type(kernel).__name__:
        case "Sum" | "Product" as name:
            first, second = (_kernel(own, x, centres) for own in (kernel.k1, kernel.k2))
            return row_of([_combined(name, *pair) for pair in zip(first, second, strict=True)])
        case "Exponentiation":
            return _kernel(kernel.kernel, x, centres) ** kernel.exponent
        case "ConstantKernel" | "WhiteKernel":  # noise is no part of the mean
            return row_of([Fraction(getattr(kernel, "constant_value", 0))] * len(centres))
        case "DotProduct":
            return affine(centres, x, 0) + Fraction(kernel.sigma_0) ** 2
        case "RationalQuadratic":
            alpha = Fraction(kernel.alpha)
            return (1 + _squared_distances(x, centres, kernel.length_scale) / (2 * alpha)) ** -alpha
        case "RBF" | "Matern" if (nu := getattr(kernel, "nu", math.inf)) in (0.5, 1.5, 2.5, math.inf):
            return row_of([_matern(nu, each) for each in _squared_distances(x, centres, kernel.length_scale)])
    advice = "Use RBF, RationalQuadratic, DotProduct, or Matern with a nu of 0.5, 1.5 or 2.5."
    raise Fault(f"the kernel {quoted(kernel)} cannot be read", advice)


def _combined(name: str, first: Any, second: Any) -> Any:
    if name == "Product":
        return first * second
    return first if isinstance(second, Fraction) and not second else first + second


def _matern(nu: float, square: Any) -> Any:
    if nu == math.inf:
        return call("exp", -square / 2)
    distance = call("sqrt", int(2 * nu) * square)
    factor = {0.5: 1, 1.5: 1 + distance, 2.5: 1 + distance + 5 * square / 3}[nu]
    return factor * call("exp", -distance)
