"""Computable general equilibrium, for one region or several, with water trade and year-to-year dynamics."""
