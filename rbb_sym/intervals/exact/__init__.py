"""Exact arithmetic, for the points that doubles cannot decide."""
