"""Asking questions of a model: one solve, a series of them, or a parameter study."""
