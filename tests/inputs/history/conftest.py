import pytest

from phess.data.scenario_settings import HistorySource
from phess.inputs.history.profiles import read_profiles
from phess.inputs.history.request import Request
from phess.inputs.load import load_study

STUDY = """
[network]
case = "rts24_lumped"
[storage]
buses = []
[scenarios]
select = "all"
"""
PLANT = '[[plant]]\nkind = "{}"\nbus = 3\nmw = 100\n'


@pytest.fixture(scope="session")
def study_of(tmp_path_factory):
    """A study of one history file, given as a path or as its lines, for the profiles in `kinds`."""
    folder = tmp_path_factory.mktemp("history")

    def load(content, kinds, *overrides, **keys):
        path = folder / "site.csv"
        if isinstance(content, list):
            path.write_text("\n".join(content) + "\n", encoding="utf-8")
        elif isinstance(content, bytes):
            path.write_bytes(content)
        else:
            path = content
        kinds = kinds.split()
        plants = "".join(PLANT.format(kind) for kind in kinds if kind != "load")
        (folder / "study.toml").write_text(STUDY + plants)
        sets = [f"history.{kind}={path}" for kind in kinds]
        sets += [f"history.{kind}.{key}={value}" for kind in kinds for key, value in keys.items()]
        return load_study(folder / "study.toml", [*sets, *overrides])

    return load


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """One profile, from the lines of its file."""
    path, settings = tmp_path_factory.mktemp("exports") / "export.csv", load_study().settings

    def read(lines, kind="load", **keys):
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        request = Request(kind, kind, path, HistorySource(file=path.name, **keys))
        return read_profiles([request], settings)[0]

    return read
