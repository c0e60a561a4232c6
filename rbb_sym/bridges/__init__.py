"""Models to and from other optimisation packages."""
