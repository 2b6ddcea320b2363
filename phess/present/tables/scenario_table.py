"""Write scenarios as the table that a study can name."""

from collections.abc import Iterator
from pathlib import Path

from phess.data.scenario_set import ScenarioSet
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
