"""Designs that survive their tolerances: the proof for one design, and the solve among them all."""
