"""A sparse dual simplex method. It is not trusted: only its multipliers are used, and any are sound."""
