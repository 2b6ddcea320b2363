"""Write scenarios as the table that a study can name."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from phess.core.errors import InputError
from phess.core.text import decode, locate_file, read_bytes
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.inputs.scenarios.months import months_of_names
from phess.present.tables.csv_file import write_csv
from phess.present.tables.workbook import check_fits, only_sheets_header, write_workbook

_CALENDAR_HEADER = ("history_day", "scenario")
_WORKBOOK = ".xlsx"
_TEXT = (".csv", ".txt", ".dat", "")  # none of these promises another format


def check_suffix(path: Path) -> None:
    """The suffix chooses the format."""
    if path.suffix.lower() not in (_WORKBOOK, *_TEXT):
        raise InputError(
            f"{path}: a scenario table is written as CSV or as an xlsx workbook, and "
            f"{path.suffix} would name it as something else.\n"
            "Give --out a name that ends in .csv or .xlsx."
        )


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == _WORKBOOK


def write_scenario_table(scenarios: ScenarioSet, path: Path | str) -> None:
    """Numbers are written in full, so the table reads back to the same set."""
    has_seasons = any(scenarios.seasons)
    has_months = scenarios.months not in ((), months_of_names(scenarios.names))
    series = [scenarios.load, *scenarios.profiles.values()]

    def rows() -> Iterator[tuple[object, ...]]:
        for s, name in enumerate(scenarios.names):
            season = [scenarios.seasons[s]] if has_seasons else []
            month = [scenarios.months[s]] if has_months else []
            probability = float(scenarios.probabilities[s])
            steps = zip(*(values[s].tolist() for values in series), strict=True)
            for step, factors in enumerate(steps, scenarios.first_hour):
                yield name, step, *factors, probability, *season, *month

    time = "hour" if scenarios.step_hours == 1 else "step"
    header = ["scenario", time, "load", *scenarios.profiles, "probability"]
    header += ["season"] * has_seasons + ["month"] * has_months
    if _is_workbook(path := Path(path)):
        texts = (*header, *scenarios.names, *scenarios.seasons)
        check_fits(path, 1 + scenarios.load.size, len(header), texts)
        write_workbook(path, "scenarios", header, rows())
    else:
        write_csv(path, header, rows())


def calendar_beside(path: Path) -> Path:
    """A calendar there may be replaced only together with its table."""
    calendar = path.with_name(f"{path.stem}_calendar.csv")
    if calendar.exists() and not (path.exists() and _is_written_calendar(calendar)):
        raise InputError(
            f"{calendar}: this exists, and the history's calendar would replace it.\n"
            "Give --out a new file name."
        )
    return calendar


def _is_written_calendar(path: Path) -> bool:
    return read_bytes(path).splitlines()[:1] == [",".join(_CALENDAR_HEADER).encode()]


def write_calendar(scenarios: ScenarioSet, dates: Sequence[str], path: Path) -> None:
    stand_ins = (scenarios.names[s] for s in scenarios.calendar)
    write_csv(path, _CALENDAR_HEADER, zip(dates, stand_ins, strict=True))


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
        text = only_sheets_header(content) if _is_workbook(path) else decode(content, path)[0]
        heading = set(re.findall(r"\w+", text.partition("\n")[0].lower()))
    except InputError:
        content, heading = b"", set()
    # By its path and not its hash, since an exported table may equal the study's own.
    hashes = [digest for key, digest in study.input_hashes.items() if key != "scenarios.file"]
    is_input = any(table.exists() and table.samefile(path) for table in tables)
    if is_input or hashlib.sha256(content).hexdigest() in hashes:
        problem = f"this is an input of {study.source}"
    elif not (heading >= {"scenario", "load"} and heading & {"hour", "step"}):
        form = "alone in a workbook" if _is_workbook(path) else "in CSV"
        problem = f"this exists, and is not a scenario table {form}"
    else:
        return
    raise InputError(f"{path}: {problem}, so it is left as it is.\nGive --out a new file name.")
