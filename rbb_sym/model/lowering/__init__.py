"""From a model's formulas to its tape. Every step keeps each formula's value and its domain."""
