"""Small models whose answers follow from school mathematics."""

import sympy as sp

import rbb_sym as rbb

x, y, radius = sp.symbols("x y radius")


def arc(maximise=False, names=("a", "b")):
    """The front is the quarter circle of `radius` about (2, 2); with `maximise`, b is mirrored to 4 - y."""
    return rbb.Model(
        variables={x: (0, 2), y: (0, 2)},
        objectives={names[0]: x, names[1]: rbb.Maximize(4 - y) if maximise else y},
        constraints={
            "disc": (x - 2) ** 2 + (y - 2) ** 2 <= radius**2,
            "loose": x + y <= 5,
            "sane": x <= 9 * radius,
        },
        parameters={radius: 1},
    )


# The point of the unit arc on the diagonal.
KNEE = 2 - 0.5**0.5
