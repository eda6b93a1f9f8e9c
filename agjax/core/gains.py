"""Which of a model's results say who gains."""

from collections.abc import Sequence
from typing import NamedTuple


class Gains(NamedTuple):
    """Results with no periods, in money, that are zero if nothing changes."""

    total: str
    parties: Sequence[str]  # which add up to it
    basis: str = ""  # completes "a gain of $5m ..."
    better: str = ""  # starts the name of a better figure for any result that has one
