"""Numerical solvers in pure JAX. Nothing here knows any economics."""
