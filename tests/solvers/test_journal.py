"""A job that is stopped again and again while it evaluates and bounds still gets to the end."""

import pytest

from tests.studies import five_bus_file, read_json
from tests.studies import phess as run

# Out of time after two batches of two, once hedging has converged.
SHORT_OF_TIME = """
import sys
from phess.cli import main
from phess.core.errors import Abandoned
from phess.solvers import journal
from phess.solvers.tuning import TUNING
TUNING.journal_seconds, TUNING.batch, saved = 0, 2, []
record = journal.Journal.record
def record_twice(self, solved, accuracy):
    solved = list(solved)
    record(self, solved, accuracy)
    saved.extend([1] * any(self._name(one, accuracy) for one, _ in solved))
    if len(saved) == 2:
        raise Abandoned("time_limit")
journal.Journal.record = record_twice
main(sys.argv[1:])
"""


@pytest.mark.parametrize("engine", ["newton", "ipopt"])
def test_each_job_gets_further_and_the_result_is_the_same(tmp_path, engine):
    study = five_bus_file(tmp_path, probabilities=(0.25,) * 4, hours=4)
    study.write_text(f'{study.read_text()}[solver]\nengine = "{engine}"\n')
    run("run", study, "--out", tmp_path / "whole")
    command, solved = (
        ("run", study, "--out", tmp_path, "--resume"),
        tmp_path / "checkpoints" / "solved",
    )
    for job in (1, 2, 3):  # the plan, no storage and the bound
        run(*command, python=("-c", SHORT_OF_TIME), code=4)
        assert len(list(solved.iterdir())) == 2 * job
    next(solved.iterdir()).write_bytes(b"damaged")
    run(*command, ranks=2)
    result, whole = (
        read_json(tmp_path / "result.json"),
        read_json(tmp_path / "whole" / "result.json"),
    )
    for key in ("expected_cost", "no_storage_cost", "lower_bound"):
        assert result[key] == pytest.approx(whole[key], rel=1e-7)
    assert not solved.exists()
