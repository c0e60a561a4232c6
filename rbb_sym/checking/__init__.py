"""Checks of designs and of saved results."""

# Here, since the command line lists them without loading anything heavy.
AUDIT_OPTIONS = (
    "epsilon",
    "ideal",
    "nadir",
    "arithmetic",
    "equality_tolerance",
    "inequality_tolerance",
    "nominal",
    "time_limit",
    "memory_limit",
    "seed",
    "workers",
)
