"""From SymPy formulas to the callables that the search receives."""
