"""Equilibrium displacement models of value chains."""
