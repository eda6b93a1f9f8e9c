"""Sizes past which agjax refuses at once, and does not run out of time or memory later."""

from agjax.core.errors import InputError

LIMITS = {
    "bytes in a model file": 10_000_000,
    "bytes in a table": 200_000_000,
    "bytes in a filtered table": 5_000_000_000,
    "cells in a table": 20_000_000,
    "characters in a distribution": 500,
    "levels of nesting in an expression": 100,
    "periods of lag": 1_000,
    "terms in an equation": 50_000,
    "terms in all equations": 1_000_000,
    "equations": 10_000,
    "equations times periods": 2_000_000,
    "equations times periods, with leads": 20_000,
    "markets": 3_000,
    "pairs of inputs or outputs": 100_000,
    "flows of trade": 1_600,
    "periods": 10_000,
    "herd cohorts times zones times periods": 5_000_000,
    "regions times industries": 5_000,
    "draws": 1_000_000_000,
    "points in a sweep": 100_000,
    "uncertain parameters": 20_000,
    "results times scenarios in one analysis": 200_000,
    "values kept in memory": 500_000_000,
}


def within(what: str, amount: int, remedy: str) -> None:
    """Refuse an amount that is past one of the LIMITS."""
    if amount > LIMITS[what]:
        raise InputError(f"too many {what}: {amount:,}, where the limit is {LIMITS[what]:,}. {remedy}")
