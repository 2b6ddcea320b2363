"""One profile to be read from one file."""

from dataclasses import dataclass
from pathlib import Path

from phess.history.layout import Kind
from phess.study.scenario_settings import HistorySource
from phess.study.table import TableKeys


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
