"""Units: what one is, reading one from its text, and the dimensions of formulas."""
