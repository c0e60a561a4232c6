"""Proved trade-offs near your reference points, from SymPy formulas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbb_sym.checking.audit import audit
    from rbb_sym.checking.verify import verify
    from rbb_sym.errors import InputError
    from rbb_sym.model.declarations import Integer, Maximize, OneOf, Parameter, Real, Reference, RowOf, Worst
    from rbb_sym.model.from_sympy.functions import interp, kelvin, logmean, radians, turns, xlogx
    from rbb_sym.model.from_sympy.sealed import each, eigmin, solve_linear
    from rbb_sym.model.model import Model
    from rbb_sym.readers.fitted.predict import predict
    from rbb_sym.readers.models import load_model
    from rbb_sym.readers.pyomo import from_pyomo
    from rbb_sym.readers.spreadsheets.catalogues import Table
    from rbb_sym.readers.tracing.functions import from_function
    from rbb_sym.readers.tracing.optimisers import from_pymoo, from_scipy
    from rbb_sym.solving.explorer import Explorer, solve
    from rbb_sym.solving.result import Result, Sweep, load_result, load_sweep
    from rbb_sym.solving.sweep import sweep
    from rbb_sym.status import Status

__all__ = [
    "Explorer",
    "InputError",
    "Integer",
    "Maximize",
    "Model",
    "OneOf",
    "Parameter",
    "Real",
    "Reference",
    "Result",
    "RowOf",
    "Status",
    "Sweep",
    "Table",
    "Worst",
    "audit",
    "each",
    "eigmin",
    "from_function",
    "from_pymoo",
    "from_pyomo",
    "from_scipy",
    "interp",
    "kelvin",
    "load_model",
    "load_result",
    "load_sweep",
    "logmean",
    "predict",
    "radians",
    "solve",
    "solve_linear",
    "sweep",
    "turns",
    "verify",
    "xlogx",
]

# Each name is imported on first use, since SymPy and Numba take a second to load.
_HOMES = {
    "readers.pyomo": ("from_pyomo",),
    "readers.fitted.predict": ("predict",),
    "readers.tracing.functions": ("from_function",),
    "readers.tracing.optimisers": ("from_pymoo", "from_scipy"),
    "checking.audit": ("audit",),
    "checking.verify": ("verify",),
    "errors": ("InputError",),
    "model.declarations": (
        "Integer",
        "Maximize",
        "OneOf",
        "Parameter",
        "Real",
        "Reference",
        "RowOf",
        "Worst",
    ),
    "model.from_sympy.functions": ("interp", "kelvin", "logmean", "radians", "turns", "xlogx"),
    "model.from_sympy.sealed": ("each", "eigmin", "solve_linear"),
    "readers.spreadsheets.catalogues": ("Table",),
    "readers.models": ("load_model",),
    "model.model": ("Model",),
    "solving.result": ("Result", "Sweep", "load_result", "load_sweep"),
    "status": ("Status",),
    "solving.explorer": ("Explorer", "solve"),
    "solving.sweep": ("sweep",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("rbb-sym")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"rbb_sym.{home}"), name)
    raise AttributeError(f"module 'rbb_sym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
