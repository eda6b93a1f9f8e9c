"""Econometric systems, written as equations."""
