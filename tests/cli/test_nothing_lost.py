"""Commands that are pointed at a user's own files, or stopped as they start."""

import shutil

import pytest

from phess.cli.inspect import export_scenarios
from phess.core.errors import InputError
from tests.studies import five_bus_file, phess, read_json


def test_a_stopped_run_keeps_the_finished_one_and_says_where(tmp_path):
    study, out = five_bus_file(tmp_path, hours=4), tmp_path / "out"
    phess("run", study, "--out", out)
    finished = {path.name: path.read_bytes() for path in out.glob("[!.]*.*")}
    done = phess("run", study, "--out", out, "--time-limit", 0, ranks=2, code=4)
    assert done.stdout.count(f"kept in {out / 'earlier/001'}") == 1
    assert {path.name: path.read_bytes() for path in (out / "earlier/001").iterdir()} == finished
    assert read_json(out / "result.json")["status"] == "time_limit"


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("days.csv", [], "an input of"),
        ("link.csv", [], "an input of"),
        ("days.csv", ["scenarios.file=copy.csv"], "an input of"),
        ("copy.csv", ["scenarios.file=copy.csv"], "an input of"),
        ("study.toml", [], "not a scenario table"),
        ("dispatch.csv", [], "not a scenario table"),
        ("book.xlsx", [], "not a scenario table"),
    ],
)
def test_scenarios_overwrites_only_a_table_that_is_no_input(tmp_path, name, overrides, words):
    study = str(five_bus_file(tmp_path))
    shutil.copy(tmp_path / "days.csv", tmp_path / "copy.csv")
    (tmp_path / "link.csv").symlink_to("days.csv")
    (tmp_path / "dispatch.csv").write_text("scenario,hour,load_mw\n")
    (tmp_path / "book.xlsx").write_bytes(b"PK\3\4\0\0scenario,hour,load")
    before = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=words):
        export_scenarios(study, overrides, tmp_path / name)
    assert (tmp_path / name).read_bytes() == before
    export_scenarios(study, [], tmp_path / "copy.csv")
    assert (tmp_path / "copy.csv").read_text().startswith("scenario,hour,load,wind,solar,prob")


INTERRUPTED_IMPORT = """
import os, runpy, signal, sys
module = sys.argv.pop(1)
sys.addaudithook(
    lambda event, what: event == "import" and what[0] == module
    and os.kill(os.getpid(), signal.SIGINT)
)
runpy.run_module("phess", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["typer", "numpy", "pyomo"])
def test_ctrl_c_during_start_up_ends_the_run_at_once_and_quietly(tmp_path, module):
    done = phess(module, "run", python=("-c", INTERRUPTED_IMPORT), cwd=tmp_path, code=4)
    assert done.stderr.startswith("Stopped on a signal") and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())
