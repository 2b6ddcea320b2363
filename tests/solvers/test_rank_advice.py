import os

import pytest

from phess.cli import inspect
from phess.core.cores import usable_cores
from phess.inputs.load import load_study
from phess.solvers.memory import peak_bytes
from phess.solvers.rank_advice import RankAdvice, advise_ranks


@pytest.mark.parametrize(
    ("keys", "cores", "advice"),
    [
        (["scenarios.count=10"], 64, RankAdvice(3, "scenarios", 3)),
        (["scenarios.count=10", "solver.engine=ipopt"], 64, RankAdvice(10, "scenarios", 10)),
        (["scenarios.count=366"], 8, RankAdvice(8, "cores", 92)),
    ],
)
def test_a_rank_gets_four_scenarios_and_a_core(keys, cores, advice):
    assert advise_ranks(load_study(None, keys), cores, 1e12) == advice


def test_ranks_are_no_more_than_fit():
    study = load_study(None, ["scenarios.count=366"])
    advice = advise_ranks(study, 64, 4e9)
    needs = [ranks * peak_bytes(study, ranks) for ranks in (advice.ranks, advice.ranks + 1)]
    assert advice.limit == "memory" and needs[0] <= 3e9 < needs[1]
    assert advise_ranks(study, 64, 1e6).ranks == 1


def test_check_says_how_to_run(monkeypatch, capsys):
    monkeypatch.setattr(inspect, "usable_cores", lambda: 2)
    inspect.check_study(None, ["scenarios.count=100"])
    said = capsys.readouterr().out
    assert "Memory: one rank needs about 0." in said and "if the bound is tightened" in said
    assert "(mpiexec -n 2 phess run), since it has 2 core(s)" in said and "up to 25;" in said
    inspect.check_study(None, ["scenarios.count=4", "solver.bound=false"])
    said = capsys.readouterr().out
    assert "use 1 on this machine (phess run)" in said
    assert "tightened" not in said and "cluster" not in said


@pytest.mark.parametrize(("quota", "cores"), [("max 100000", 4), ("250000 100000", 2)])
def test_threads_of_one_core_count_once_and_a_quota_counts(tmp_path, monkeypatch, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    texts = {
        f"sys/devices/system/cpu/cpu{k}/topology/thread_siblings_list": f"{k % 4},{k % 4 + 4}\n"
        for k in range(8)
    }
    for name, text in (texts | {"sys/fs/cgroup/cpu.max": quota}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
