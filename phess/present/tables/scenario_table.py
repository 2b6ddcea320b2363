"""Write scenarios as the table that a study can name."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from phess.core.errors import InputError
from phess.core.text import decode, locate_file, read_bytes
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.present.tables.csv_file import write_csv


def write_scenario_table(scenarios: ScenarioSet, path: Path | str) -> None:
    """Numbers are written in full, so the table reads back to the same set."""
    has_seasons = any(scenarios.seasons)
    series = [scenarios.load, *scenarios.profiles.values()]

    def rows() -> Iterator[tuple[object, ...]]:
        for s, name in enumerate(scenarios.names):
            season = [scenarios.seasons[s]] if has_seasons else []
            probability = float(scenarios.probabilities[s])
            hourly = zip(*(values[s].tolist() for values in series), strict=True)
            for hour, factors in enumerate(hourly, scenarios.first_hour):
                yield name, hour, *factors, probability, *season

    header = ["scenario", "hour", "load", *scenarios.profiles, "probability"]
    write_csv(path, [*header, "season"] if has_seasons else header, rows())


def check_replaceable(path: Path, study: Study, other_table: str | None = None) -> None:
    """Only a scenario table that the study doesn't read may be written over."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return
    tables = [
        locate_file(name, folder)
        for name in filter(None, (study.settings.scenarios.file, other_table))
        for folder in ([Path()] if "scenarios.file" in study.overridden else []) + [study.folder]
    ]
    try:
        content = read_bytes(path) if path.is_file() else b""
        heading = set(re.findall(r"\w+", decode(content, path)[0].partition("\n")[0].lower()))
    except InputError:
        content, heading = b"", set()
    # By its path and not its hash, since an exported table may equal the study's own.
    hashes = [digest for key, digest in study.input_hashes.items() if key != "scenarios.file"]
    is_input = any(table.exists() and table.samefile(path) for table in tables)
    if is_input or hashlib.sha256(content).hexdigest() in hashes:
        problem = f"this is an input of {study.source}"
    elif not heading >= {"scenario", "hour", "load"}:
        problem = "this exists, and is not a scenario table in CSV"
    else:
        return
    raise InputError(f"{path}: {problem}, so it is left as it is.\nGive --out a new file name.")
