"""Fitted scikit-learn regressors as formulas."""
