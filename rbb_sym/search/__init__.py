"""The reference-point-based branch and bound. It knows the `Problem` protocol and no formulas."""
