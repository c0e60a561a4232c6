"""A tape in, a `Problem` out: the callables that the search receives."""
