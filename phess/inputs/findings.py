"""What is gathered while a study's inputs are read."""

from dataclasses import dataclass, field

from phess.inputs.tables.table import Table


@dataclass(frozen=True)
class Findings:
    hashes: dict[str, str] = field(default_factory=dict)  # SHA-256, by study key
    notices: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)  # what was understood

    def record(self, key: str, table: Table) -> None:
        self.hashes[key] = table.sha256
        self.notices.extend(table.notices)
