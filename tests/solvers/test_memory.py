import subprocess

import pytest

from phess.core.errors import InputError
from phess.core.ranks import Team
from phess.inputs.load import load_study
from phess.solvers import memory
from tests.studies import ENVIRONMENT, FIVE_BUS, command, five_bus_file


class Cluster(Team):
    """As many ranks as nodes are named, each with this rank's limits and needs."""

    def __init__(self, nodes):
        super().__init__()
        self.nodes, self.size = nodes, len(nodes)

    def all_gather(self, value):
        limits, need = value
        return [([(node, *rest) for _, *rest in limits], need) for node in self.nodes]


def test_a_run_is_refused_only_where_one_node_cannot_hold_its_share(monkeypatch):
    study = load_study(None, ["scenarios.count=20000"])
    monkeypatch.setattr(memory, "memory_limits", lambda: [("", 64e9), ("/job", 4e9)])
    with pytest.raises(InputError, match=r"the job is limited to 4.0 GB.*more nodes"):
        memory.check_memory(study, "ph", Cluster(["one"] * 8))
    assert len(memory.check_memory(study, "ph", Cluster(["one", "two", "three"]))) == 1
    assert memory.check_memory(study, "ph", Cluster(list("abcdefgh"))) == []
    with pytest.raises(InputError, match="--method ph"):
        memory.check_memory(study, "ef", Team())


@pytest.mark.parametrize(
    ("entry", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:cpu,memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_limit_on_any_control_group_above_counts(entry, file, tmp_path):
    for name, text in {
        "proc/self/cgroup": f"9:pids:/other\n{entry}\n",
        f"sys/fs/cgroup/{file}": "2000000\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory.memory_limits(tmp_path))[1:] == [("/job", 2_000_000)]


def under_limit(option, kilobytes, *arguments):
    limited = ["bash", "-c", f'ulimit {option} {kilobytes} && exec "$@"', "bash"]
    return subprocess.run(
        [*limited, *command(*arguments)],
        capture_output=True,
        text=True,
        env=ENVIRONMENT,
        timeout=60,
    )


@pytest.mark.parametrize("option", ["-v", "-d"])
def test_a_limit_on_the_process_refuses_a_run_at_once(option, tmp_path):
    many = five_bus_file(tmp_path), "--set", "scenarios.count=100000"
    many[0].write_text(FIVE_BUS.replace('file = "days.csv"', ""))
    done = under_limit(option, 3_000_000, "run", *many, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert f"`ulimit {option}` limits each to 3.1 GB. Raise that limit" in done.stderr
    checked = under_limit(option, 3_000_000, "check", *many)
    assert checked.returncode == 0 and "limits each to 3.1 GB" in checked.stdout


def test_ranks_do_not_share_a_limit_on_each_process(monkeypatch):
    study = load_study(None, ["scenarios.count=20000"])
    monkeypatch.setattr(memory, "memory_limits", list)
    monkeypatch.setattr(memory, "process_limits", lambda: [("ulimit -v", 4e9)])
    assert memory.check_memory(study, "ph", Cluster(["one"] * 8)) == []
    assert memory.check_memory(study, "evaluate", Team()) == []
    with pytest.raises(InputError, match="more ranks"):
        memory.check_memory(study, "ph", Team())


def test_a_limit_that_the_libraries_alone_exceed_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "process_limits", lambda: [("ulimit -v", 6e8)])
    with pytest.raises(InputError, match=r"limits each to 0\.60 GB"):
        memory.check_memory(load_study(None, ["scenarios.count=2"]), "ph", Team())


@pytest.mark.parametrize("name", ["compare", "sweep", "reliability", "evaluate"])
def test_every_command_that_solves_checks_first(name, tmp_path):
    (tmp_path / "plan.json").write_text('{"storage": []}')
    plan = ["--plan", tmp_path / "plan.json"] * (name == "evaluate")
    many = "--set", "scenarios.count=100000", "--out", tmp_path / "out"
    done = under_limit("-v", 1_500_000, name, *plan, *many)
    assert done.returncode == 2 and "`ulimit -v` limits each to 1.5 GB" in done.stderr
