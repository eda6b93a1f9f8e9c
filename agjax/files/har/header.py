"""One array of a HAR file, with its labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

NAME_WIDTH = 4  # characters in a header's name
LABEL_WIDTH = 12  # in the name of a set or of one of its elements
DESCRIPTION_WIDTH = 70
MOST_AXES = 7
PADDING = b"    "

# GEMPACK's labels are short and plain. Where ours are not, a header of text with this description holds them whole.
FULL_NAMES = "Full names of the elements of "


class Axis(NamedTuple):
    """A set, and its elements."""

    name: str
    labels: Sequence[str]


class Header(NamedTuple):
    """An array of numbers."""

    name: str
    description: str
    axes: Sequence[Axis]
    values: Float[np.ndarray, "*axis"]
