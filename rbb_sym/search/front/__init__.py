"""Designs, their scores and their regions. Claims rest on these comparisons."""
