"""Sharing the effect of a scenario among its shocks."""
