"""Regime-switching commodity markets, as closures on top of the equations engine."""
