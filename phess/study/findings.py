"""What is gathered while a study's inputs are read."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Findings:
    hashes: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)
