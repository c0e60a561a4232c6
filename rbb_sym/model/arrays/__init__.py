"""Arrays of formulas, with NumPy's meaning. A statement holds only their elements."""
