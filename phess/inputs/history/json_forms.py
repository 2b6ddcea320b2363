"""Providers' JSON, laid out as their CSV is, so that one layout serves both."""

import json
from pathlib import Path
from typing import Any

from phess.core.errors import InputError

Preamble = list[list[str]]
Columns = dict[str, list[Any]]


def json_columns(text: str, path: Path) -> tuple[Preamble, dict[str, list[str]]]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: the JSON is damaged ({error}). Download it again.") from None
    for form in (_pvgis, _open_meteo, _nasa_power, _ninja, _records):
        try:
            preamble, columns = form(content)
        except (LookupError, TypeError, AttributeError):
            continue
        lengths = set(map(len, columns.values()))
        if len(lengths) == 1 and min(lengths):
            return preamble, {name: list(map(_cell, cells)) for name, cells in columns.items()}
    raise InputError(
        f"{path}: this is not hourly JSON from PVGIS, Open-Meteo, NASA POWER, Renewables.ninja "
        "or Solcast. Download the hourly data, as CSV if there is a choice."
    )


def _cell(value: object) -> str:
    return "" if value is None else str(value).replace("\0", "")


def _by_column(records: list[dict[str, Any]]) -> Columns:
    return {name: [record.get(name) for record in records] for name in records[0].keys()}  # noqa: SIM118


def _pvgis(content: Any) -> tuple[Preamble, Columns]:
    inputs, outputs = content["inputs"], content["outputs"]
    preamble = [[f"Longitude (decimal degrees): {inputs['location']['longitude']}"]]
    if (delay := inputs["location"].get("irradiance_time_offset")) is not None:
        preamble.append([f"Irradiance Time Offset (h): {delay}"])
    if "pv_module" in inputs:
        preamble.append([f"Nominal power (kWp): {inputs['pv_module']['peak_power']}"])
    return preamble, _by_column(outputs.get("hourly") or outputs["tmy_hourly"])


def _open_meteo(content: Any) -> tuple[Preamble, Columns]:
    block = "hourly" if "hourly" in content else "minutely_15"
    labels = ["latitude", "longitude", "utc_offset_seconds", "timezone"]
    units = content[f"{block}_units"]
    columns = {f"{name} ({units[name]})": list(cells) for name, cells in content[block].items()}
    return [labels, [str(content[label]) for label in labels]], columns


def _nasa_power(content: Any) -> tuple[Preamble, Columns]:
    series = content["properties"]["parameter"]
    stamps = list(next(iter(series.values()), ()))
    preamble = [
        ["-BEGIN HEADER-"],
        [f"Dates in {content['header'].get('time_standard', 'LST').upper()}"],
        [f"Longitude {content['geometry']['coordinates'][0]}"],
        *([f"{name} ({about['units']})"] for name, about in content["parameters"].items()),
    ]
    columns = {name: [values.get(stamp) for stamp in stamps] for name, values in series.items()}
    return preamble, {"time": stamps, **columns}


def _ninja(content: Any) -> tuple[Preamble, Columns]:
    about, rows = content["metadata"], content["data"]
    units = ", ".join(f"{name} in {unit}" for name, unit in about["units"].items())
    preamble = [["Renewables.ninja"], [units], [json.dumps(about["params"])]]
    return preamble, {"time": list(rows), **_by_column(list(rows.values()))}


def _records(content: Any) -> tuple[Preamble, Columns]:
    return [], _by_column(content if isinstance(content, list) else content["estimated_actuals"])
