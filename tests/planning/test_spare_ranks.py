"""Sizing on half the ranks, under real mpiexec, against the same study on one process."""

import pytest

from tests.studies import five_bus_file, phess, read_json

# The command, with small models let in, and a line for each time that the ranks part.
PARTING = """
import os
from phess import cli
from phess.planning import spare_ranks as module
from phess.solvers.tuning import TUNING

def announced(engine, *others, real=module.size_beside_baseline):
    if engine.team.is_root:
        os.write(2, b"parted\\n")
    return real(engine, *others)

TUNING.fewest_columns, module.size_beside_baseline = 0, announced
cli.main()
"""
COSTS = "expected_cost", "no_storage_cost", "lower_bound", "total_energy_mwh"


def parted(*arguments, ranks, code=0):
    done = phess(*arguments, ranks=ranks, python=("-c", PARTING), code=code)
    assert done.stderr.count("parted") == 1
    return done


def assert_same(first, second):
    one, other = (read_json(folder / "result.json") for folder in (first, second))
    assert one["storage"]
    assert [one[key] for key in COSTS] == pytest.approx([other[key] for key in COSTS], rel=1e-6)
    for own, expected in zip(one["scenarios"], other["scenarios"], strict=True):
        assert own.pop("name") == expected.pop("name")
        assert own == pytest.approx(expected, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize(("ranks", "days"), [(2, 4), (3, 3), (4, 7)])
def test_the_result_is_that_of_one_process(ranks, days, tmp_path):
    study = five_bus_file(tmp_path, probabilities=[1 / days] * days)
    phess("run", study, "--out", tmp_path / "one")
    parted("run", study, "--out", tmp_path / "many", ranks=ranks)
    assert_same(tmp_path / "one", tmp_path / "many")


def test_a_stopped_run_resumes_and_saves_its_site_search(tmp_path):
    limits = "--set=storage.max_power_mw=25", "--set=storage.max_sites=2"
    command = "run", five_bus_file(tmp_path), *limits, "--resume", "--out"
    phess(*command, tmp_path / "one")
    parted(*command, tmp_path / "many", "--time-limit", 0, ranks=2, code=4)
    assert "Resuming" in phess(*command, tmp_path / "many", ranks=3).stdout
    assert_same(tmp_path / "one", tmp_path / "many")
    latest = max((tmp_path / "many" / "checkpoints").glob("*/manifest.json"))
    assert read_json(latest)["content"]["choices"]
