"""Reads a Python function by running it on stand-ins, which record what is done to them."""
