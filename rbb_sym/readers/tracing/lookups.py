"""Tables of pandas and interpolants of SciPy, read at a place that depends on the variables."""

from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np
from scipy import interpolate

from rbb_sym.readers.tracing.arrays import NUMPY, elementwise, stand_in
from rbb_sym.readers.tracing.scalars import Scalar, chosen, is_condition
from rbb_sym.readers.tracing.trace import NoValue, own_lookup


def _key(key: Any) -> Any:
    """Each stand-in in it takes a branch."""
    if isinstance(key, Scalar):
        if is_condition(key):
            return bool(key)
        value = key.trace.settle(key.formula)
        return int(value) if value.denominator == 1 else float(value)
    if type(key) in (tuple, list):
        return type(key)(map(_key, key))
    if isinstance(key, slice):
        return slice(*_key((key.start, key.stop, key.step)))
    if getattr(key, "ndim", 0) == 1 and stand_in(items := list(key)) is not None:
        return _key(items)
    return key


class _Indexer:
    """Of `loc` and its like."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, key: Any) -> Any:
        with own_lookup():
            return self._original[_key(key)]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._original[_key(key)] = value

    def __call__(self, axis: Any = None) -> "_Indexer":
        return _Indexer(self._original(axis))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


@cache
def _tables() -> dict[type, type]:
    """Subclasses, so that what is taken from a table is such a table too."""
    import pandas as pd

    def subclass(base: Any, **makers: type) -> type:
        def item(self: Any, key: Any) -> Any:
            with own_lookup():
                return base.__getitem__(self, _key(key))

        def indexer(name: str) -> property:
            return property(lambda self: _Indexer(getattr(base, name).fget(self)))

        def maker(kind: type) -> property:
            return property(lambda _: kinds[kind])

        members: dict[str, Any] = {name: indexer(name) for name in ("loc", "iloc", "at", "iat")}
        members |= {name: maker(kind) for name, kind in makers.items()}
        return type(base.__name__, (base,), members | {"__getitem__": item, "__module__": base.__module__})

    kinds: dict[type, type] = {
        pd.Series: subclass(pd.Series, _constructor=pd.Series, _constructor_expanddim=pd.DataFrame),
        pd.DataFrame: subclass(pd.DataFrame, _constructor=pd.DataFrame, _constructor_sliced=pd.Series),
    }
    return kinds


def table(value: Any) -> Any:
    """A copy that takes stand-ins as keys, if this object of pandas is a Series or a DataFrame."""
    return _tables()[type(value)](value.copy()) if type(value) in _tables() else value


def _pieces(curve: Any, x: Any) -> Any:
    """The first and the last polynomial go on beyond the ends."""
    spans = np.flatnonzero(np.diff(curve.x))
    if curve.c.ndim != 2 or curve.x[0] > curve.x[-1] or curve.extrapolate == "periodic":
        raise ValueError("a curve is known if it has one value, rising places and no period")

    def among(own: Any) -> Any:
        if len(own) == 1:
            return reduce(lambda total, c: total * (x - curve.x[own[0]]) + c, curve.c[:, own[0]])
        half = len(own) // 2
        return chosen(x < curve.x[own[half]], among(own[:half]), among(own[half:]))

    return among(spans) if curve.extrapolate else _within(curve.x, x, among(spans))


def _within(places: Any, x: Any, value: Any) -> Any:
    if (x < places[0]) | (x > places[-1]):
        raise NoValue
    return value


def _spline(spline: Any, x: Any) -> Any:
    return _pieces(
        interpolate.PPoly.from_spline((spline.t, spline.c.squeeze(), spline.k), spline.extrapolate), x
    )


def _interp1d(curve: Any, x: Any) -> Any:
    if curve._kind == "linear":
        slopes = np.diff(curve.y) / np.diff(curve.x)
        value = NUMPY[np.interp](x, curve.x, curve.y)
        if isinstance(curve.fill_value, str):
            return (
                value
                + slopes[0] * np.minimum(x - curve.x[0], 0)
                + slopes[-1] * np.maximum(x - curve.x[-1], 0)
            )
    elif hasattr(curve, "_spline"):
        value = _spline(curve._spline, x)
        if isinstance(curve.fill_value, str):
            return value
    else:
        raise ValueError(f"the kind {curve._kind!r} is not known")
    below, above = np.broadcast_to(np.squeeze(curve.fill_value), 2).astype(float)
    if curve.bounds_error or np.isnan([below, above]).all():
        return _within(curve.x, x, value)
    return chosen(x < curve.x[0], below, chosen(x > curve.x[-1], above, value))


def interpolant(curve: Any) -> Callable[..., Any] | None:
    """What stands for a call of it, if it is one."""
    kinds = {interpolate.PPoly: _pieces, interpolate.BSpline: _spline, interpolate.interp1d: _interp1d}
    at = next((own for kind, own in kinds.items() if isinstance(curve, kind)), None)
    return partial(elementwise, partial(at, curve)) if at else None
