"""One profile to be read from one file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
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

    def where_as_toml(self, labels: Mapping[str, object]) -> str:
        """For a message to offer. TOML's strings and lists are JSON's."""
        text = partial(json.dumps, ensure_ascii=False)
        pairs = ", ".join(f"{text(name)} = {text(label)}" for name, label in labels.items())
        return f"{self.key}.where = {{ {pairs} }}"
