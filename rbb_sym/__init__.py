"""Proved trade-offs near your reference points, from SymPy formulas."""
