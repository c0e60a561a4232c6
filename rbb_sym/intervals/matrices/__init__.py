"""The kernel of the matrix operations: verified enclosures of solutions and eigenvalues, and their slopes."""
