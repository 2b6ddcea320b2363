"""One profile to be read from one file."""

from dataclasses import dataclass
from pathlib import Path

from phess.data.scenario_settings import HistorySource
from phess.inputs.history.layout import Kind
from phess.inputs.tables.table import TableKeys


@dataclass(frozen=True)
class Request:
    profile: str
    kind: Kind
    path: Path
    source: HistorySource

    @property
    def key(self) -> str:
        return f"history.{self.profile}"

    @property
    def table_keys(self) -> TableKeys:
        return TableKeys(self.key, self.source.sheet, self.source.decimal)
