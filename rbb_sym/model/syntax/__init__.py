"""The text of a formula: reading it, and printing it."""
