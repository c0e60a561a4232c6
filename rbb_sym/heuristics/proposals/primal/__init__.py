"""Primal heuristics, which run beside a search that takes long."""
