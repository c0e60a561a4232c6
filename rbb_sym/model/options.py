"""The keys of a model file's [options]. Their values are checked when the model is solved."""

OPTION_NAMES = (
    "sigma",
    "epsilon",
    "designs",
    "ideal",
    "nadir",
    "coverage",
    "delta",
    "hausdorff",
    "method",
    "arithmetic",
    "equality_tolerance",
    "time_limit",
    "memory_limit",
    "seed",
    "workers",
)
