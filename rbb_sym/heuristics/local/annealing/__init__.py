"""A tape in plain floats, compiled: values at many points, and simulated annealing."""
