"""Stopping, killing and resuming real processes."""

import json
import random
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from tests.studies import ENVIRONMENT, command, five_bus_file, phess, read_json, read_rows

QUICK = ("--set", "solver.bound=false")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A study of a few seconds, and its result when nothing interferes."""
    folder = tmp_path_factory.mktemp("whole")
    study = five_bus_file(folder, probabilities=(0.125,) * 8, hours=24)
    phess("run", study, "--out", folder, *QUICK, ranks=2)
    return study, read_json(folder / "result.json")


def start(study, out, ranks=2, *more):
    return subprocess.Popen(
        command("run", study, "--out", out, "--resume", *QUICK, *more, ranks=ranks),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        stdin=subprocess.DEVNULL,
        text=True,
        env=ENVIRONMENT,
    )


def read_until(process, words):
    for line in process.stdout:
        if line.split()[: len(words)] == words:
            return
    raise AssertionError(f"the run ended before printing {words}")


def iterations_in(output):
    rows = (line.split() for line in output.splitlines())
    return [int(row[0]) for row in rows if len(row) == 7 and row[0].isdecimal()]


def ranks_of(process):
    family = psutil.Process(process.pid).children(recursive=True)
    return [member for member in family if "phess" in member.cmdline()[:3]]


def assert_resumes(whole, out, ranks):
    study, expected = whole
    done = phess("run", study, "--out", out, "--resume", *QUICK, ranks=ranks)
    result = read_json(out / "result.json")
    assert result["expected_cost"] == pytest.approx(expected["expected_cost"], rel=1e-7)
    assert result["iterations"] == expected["iterations"]
    history = [int(row["iteration"]) for row in read_rows(out / "convergence.csv")]
    assert history == list(range(expected["iterations"] + 1))
    return done.stdout


@pytest.fixture(scope="module")
def stopped(whole, tmp_path_factory):
    out = tmp_path_factory.mktemp("stopped")
    limit = ("--set", "solver.max_iterations=5")
    done = phess("run", whole[0], "--out", out, "--resume", *QUICK, *limit, ranks=3, code=4)
    assert "no checkpoint" in done.stdout and "starting afresh" in done.stdout
    return out


@pytest.fixture
def out(stopped, tmp_path):
    return shutil.copytree(stopped, tmp_path / "out")


def test_resuming_at_another_rank_count_repeats_no_iteration(whole, out):
    assert iterations_in(assert_resumes(whole, out, 2))[0] == 6
    assert iterations_in(assert_resumes(whole, out, None)) == []


@pytest.mark.parametrize("name", ["rank-1.npz", "manifest.json"])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(name, whole, out):
    file = max((out / "checkpoints").iterdir()) / name
    content = bytearray(file.read_bytes())
    middle = next(k for k in range(len(content) // 2, len(content)) if chr(content[k]).isdigit())
    content[middle] ^= 1
    file.write_bytes(content)
    output = assert_resumes(whole, out, 2)
    assert "damaged" in output and 0 < iterations_in(output)[0] <= 5


def test_a_changed_study_is_refused_by_name_and_a_moved_one_is_not(whole, out, tmp_path):
    moved = tmp_path / "moved.toml"
    moved.write_text(whole[0].read_text().replace("days.csv", "renamed.csv"))
    days = whole[0].with_name("days.csv").read_text()
    (tmp_path / "renamed.csv").write_text(days.replace("day7", "other"))
    done = phess("run", moved, "--out", out, "--resume", "--set", "plant.2.mw=99", ranks=2, code=2)
    assert done.stderr.count("plant.2.mw, from 100.0 to 99.0") == 1
    assert "the content of scenarios.file" in done.stderr
    shutil.copy(whole[0].with_name("days.csv"), tmp_path / "renamed.csv")
    assert "Resuming" in assert_resumes((moved, whole[1]), out, None)


def test_a_checkpoint_from_a_newer_phess_is_refused(whole, out):
    (max((out / "checkpoints").iterdir()) / "manifest.json").write_text(
        json.dumps({"format_version": 9})
    )
    assert "newer phess" in phess("run", whole[0], "--out", out, "--resume", code=2).stderr


def test_the_time_limit_saves_and_prices(whole, tmp_path):
    phess("run", whole[0], "--out", tmp_path, "--time-limit", 0.5, ranks=2, code=4)
    result = read_json(tmp_path / "result.json")
    assert (result["status"], result["lower_bound"]) == ("time_limit", None)
    assert result["expected_cost"] > whole[1]["expected_cost"]
    assert iterations_in(assert_resumes(whole, tmp_path, 2))[0] == result["iterations"] + 1


@pytest.mark.parametrize(
    ("number", "ranks"),
    [(signal.SIGTERM, 2), (signal.SIGUSR1, 2), (signal.SIGINT, 2), (signal.SIGINT, None)],
)
def test_a_signal_saves_and_prices(number, ranks, whole, tmp_path):
    with start(whole[0], tmp_path, ranks) as process:
        read_until(process, ["1"])
        process.send_signal(number)
        output = process.communicate(timeout=120)[0]
    assert process.returncode == 4, output
    assert "Traceback" not in output
    result = read_json(tmp_path / "result.json")
    assert result["status"] == "interrupted" and result["storage"]
    manifest = read_json(max((tmp_path / "checkpoints").iterdir()) / "manifest.json")
    assert manifest["content"]["schedule"]["iteration"] == result["iterations"] + 1


def test_work_is_abandoned_once_the_grace_has_passed(whole, out):
    script = "from phess.cli import main, stopping; stopping.GRACE_SECONDS = 0; main()"
    before = (out / "result.json").read_bytes()
    arguments = "run", whole[0], "--out", out, "--resume", "--time-limit", 0
    assert phess(*arguments, ranks=2, python=("-c", script), code=4).stderr.count("--resume") == 1
    assert (out / "result.json").read_bytes() == before


@pytest.mark.parametrize("seed", range(2))
def test_kills_at_random_moments_lose_nothing(seed, whole, tmp_path):
    chance = random.Random(seed)
    for _ in range(3):
        with start(whole[0], tmp_path, chance.choice([1, 2, 3])) as process:
            read_until(process, ["Resuming"] if list(tmp_path.glob("*/*/manifest.json")) else ["1"])
            ranks = ranks_of(process)
            time.sleep(chance.uniform(0, 0.6))
            with suppress(psutil.NoSuchProcess):  # a fast machine may have finished by now
                chance.choice(ranks).kill()
            process.communicate(timeout=60)  # the other ranks don't wait for it
        assert not psutil.wait_procs(ranks, timeout=30)[1]
    assert "Resuming" in assert_resumes(whole, tmp_path, 2)


def test_two_runs_cannot_share_a_folder(whole, tmp_path):
    with start(whole[0], tmp_path, None) as first:
        read_until(first, ["0"])
        first.send_signal(signal.SIGSTOP)
        try:
            second = phess("run", whole[0], "--out", tmp_path, code=2)
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate(timeout=120)
    assert "another phess command" in second.stderr
    assert first.returncode == 0


FULL_DISK = """
import collections, resource, shutil, sys
if sys.argv.pop(1) == "known":
    shutil.disk_usage = lambda path: collections.namedtuple("usage", "free")(1000)
else:
    from phess.core.ranks import load_mpi
    load_mpi()
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
from phess.cli import main
main()
"""


@pytest.mark.parametrize(
    ("when", "message"), [("known", "MB free"), ("later", "cannot be written")]
)
def test_a_full_disk_is_a_clear_error_and_loses_nothing(when, message, whole, out):
    before = (out / "result.json").read_bytes()
    arguments = "run", whole[0], "--out", out, "--resume"
    done = phess(when, *arguments, ranks=2, python=("-c", FULL_DISK), code=2)
    assert done.stderr.count(message) == 1 and "Traceback" not in done.stderr
    assert bool(iterations_in(done.stdout)) == (when == "later")
    assert (out / "result.json").read_bytes() == before
    if when == "later":
        assert "Resuming after iteration 5" in assert_resumes(whole, out, 2)


def test_folders_that_are_not_checkpoints_are_left_alone(whole, out):
    (foreign := out / "checkpoints" / "000007").mkdir(exist_ok=True)
    (foreign / "weights.bin").write_text("someone else's")
    phess("run", whole[0], "--out", out, *QUICK)
    assert (foreign / "weights.bin").exists()


def test_hourly_tables_can_be_left_out(whole, out):
    phess("run", whole[0], "--out", out, "--resume", *QUICK, "--set", "output.hourly=false")
    assert not (out / "buses.csv").exists() and not (out / "dispatch.csv").exists()
    assert (out / "report.html").exists()
