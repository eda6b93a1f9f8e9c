"""Where a model's description came from, and the files that it refers to."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Source:
    folder: Path = Path()
    inputs: dict[str, str] = field(default_factory=dict)
