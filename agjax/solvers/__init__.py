"""Numerical solvers that JAX can transform. Nothing here knows any economics."""
