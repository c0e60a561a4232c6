"""What a user declares: models, their variables and their formulas."""
