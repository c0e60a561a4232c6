"""`verify`. It shares as little as it can with the solver, so its duplication is deliberate."""
