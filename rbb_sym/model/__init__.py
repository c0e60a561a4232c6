"""What a user declares: models, their variables and formulas, and model files."""
