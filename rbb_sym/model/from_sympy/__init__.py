"""Reading SymPy's expressions, and the arguments of `Model(...)`."""
