"""No new work starts after a stop signal."""

import signal

import pytest

from phess.cli.run import run_study
from phess.cli.session import Request
from phess.cli.stopping import StopClock
from phess.present.terminal.console import Console
from tests.analysis.test_whole_system import DAY, RIVALS
from tests.expansion.three_buses import study_file
from tests.studies import phess, read_json

SIGNALLED_COMPARE = """
import os, signal
from phess.present.terminal.console import Console
say = Console.say
def signalling(self, text):
    say(self, text)
    if text.startswith("Planning without"):
        os.kill(os.getpid(), signal.SIGTERM)
Console.say = signalling
from phess.cli import main
main()
"""


@pytest.mark.parametrize("phase", ["Evaluating nothing new", "Proving a lower bound"])
def test_a_run_solves_nothing_more_once_it_has_a_plan(tmp_path, monkeypatch, phase):
    handlers, begun = {}, []
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)

    class Watched(StopClock):
        def begin_work(self):
            super().begin_work()
            begun.append(self.reason_to_stop(0))

    def say(_, text):
        if text.startswith(phase):
            handlers[signal.SIGTERM](signal.SIGTERM, None)

    monkeypatch.setattr(Console, "say", say)
    study = study_file(tmp_path, RIVALS, DAY | {"b": {"load": [0.6, 1.2]}})
    assert run_study(Request(str(study), [], tmp_path / "out"), "ph", Watched(None)) == 4
    assert set(begun) == {None}
    result = read_json(tmp_path / "out/result.json")
    assert (result["status"], result["lower_bound"]) == ("interrupted", None) and result["storage"]


def test_an_analysis_ends_at_once_and_writes_nothing(tmp_path):
    study, out = study_file(tmp_path, RIVALS, DAY), tmp_path / "out"
    done = phess("compare", study, "--out", out, python=("-c", SIGNALLED_COMPARE), code=4)
    assert done.stdout.endswith("Planning without new storage\n")
    assert done.stderr.startswith("Stopped on a signal") and not list(out.glob("[!.]*"))
