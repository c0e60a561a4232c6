"""Interval arithmetic over a tape: rounding, the operations, and the passes."""
