"""Read the cells of a pandapower network's tables."""

from collections.abc import Mapping
from typing import Any, TypeVar

import pandas as pd

from phess.inputs.networks.converted.draft import Draft

Net = Any  # a pandapowerNet
Element = Mapping[str, Any]  # a row of one of its tables
Default = TypeVar("Default")

_NO_LIMIT = 1e9  # pandapower's own, in MW or MVAr


def figure(element: Element, column: str, default: Default) -> float | Default:
    value: Any = element.get(column)
    return default if pd.isna(value) or abs(value) >= _NO_LIMIT else float(value)


def in_service(net: Net, table: str) -> list[int]:
    return list(net[table].index[net[table].in_service.astype(bool)]) if table in net else []


def name_of(net: Net, table: str, index: int) -> str:
    name = net[table]["name"].at[index] if "name" in net[table] else None
    return "" if pd.isna(name) else " ".join(str(name).split())


def label(net: Net, table: str, index: int) -> str:
    return f"net.{table} {index} {name_of(net, table, index)}".strip()


def bus_number(draft: Draft, bus: int) -> int:
    return draft.merged_buses.get(int(bus), int(bus))


def is_set(element: Element, column: str, default: bool) -> bool:
    return default if pd.isna(element.get(column)) else bool(element[column])
