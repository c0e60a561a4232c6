"""Complex numbers. Formulas keep them as they were typed, and the lowering gets real formulas."""
