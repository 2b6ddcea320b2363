"""What a long run says of itself. A made-up clock stands in for the wait."""

import os
import pty
import sys
import time

import pytest

import phess
from phess.core.phases import Phases
from phess.present.terminal import console
from phess.present.terminal.progress import Progress
from phess.present.terminal.time_left import RestOfRun, duration, iterations_left
from phess.solvers.sizing import Standing, Step
from phess.solvers.task import batches
from phess.solvers.tuning import TUNING
from tests.expansion.test_by_hand import PLANT, STORAGE
from tests.expansion.three_buses import load, random_days


@pytest.fixture
def now(monkeypatch):
    seconds = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: seconds[0])
    return seconds


def watching(tolerance=0.01):
    progress, phases = Progress(console.Console(), 0.0), Phases()
    progress.watch(phases, tolerance)
    return progress, phases


def test_a_pass_is_timed_by_the_batches_that_have_ended(now):
    progress, phases = watching()
    progress.follow(lambda: Standing(2_500.0, 0.012_341, builds=True))
    said = []
    with phases.timing("bound"):
        for _ in phases.counting(batches(4 * TUNING.batch)):
            now[0] += 20
            said.append(progress.console.status())
            now[0] += 80
    best = "; best cost 2,500.00 $, gap 1.235%"
    assert said[0] == f"  Proving a lower bound: 20 s so far{best}"
    assert said[1].endswith(f"25% of this pass over the scenarios, about 5 min left in it{best}")
    assert said[3].endswith(f"75% of this pass over the scenarios, about 80 s left in it{best}")
    progress.follow(None)
    assert progress.console.status() == "  Proving a lower bound: 400 s so far"


def test_an_estimate_that_has_run_out_is_withdrawn(now):
    progress, phases = watching()
    for seconds, _ in zip((10, 11), phases.counting(batches(2 * TUNING.batch)), strict=True):
        now[0] += seconds
        last = progress.console.status()
    assert last.endswith("50% of this pass over the scenarios")


@pytest.mark.parametrize(("tolerance", "left"), [(0.01, "20 to 90 s"), (0, "")])
def test_hedging_is_timed_by_its_falling_residual(now, capsys, tolerance, left):
    progress, _ = watching(tolerance)
    for iteration, residual in enumerate((0.3, 0.6, 0.3, 0.15)):
        now[0] += 10
        progress.step(Step(iteration, residual, 1.0, 1e-3, 5.0, 20.0))
    lines = capsys.readouterr().out.splitlines()
    # Four halvings reach the tolerance, and nine a thirtieth of it.
    assert [line.split()[-1] for line in lines[1:4]] == ["10.0", "20.0", "30.0"]
    assert lines[4].endswith(left or "40.0")
    now[0] += 30
    assert progress.console.status().endswith("up to 60 s left in this round" if left else "so far")


def test_the_rest_of_a_run_is_timed_by_its_iterations(now):
    progress, phases = watching()
    progress.rest_of_run = RestOfRun(ties_days=False, has_bound=True)
    progress.follow(lambda: None)

    def left():
        return progress.console.status().partition("so far, ")[2].partition(" left in the run")[0]

    with phases.timing("nothing_new"):
        assert not left()
    with phases.timing("sizing"):
        for iteration, residual in enumerate((0.3, 0.6, 0.3, 0.15)):
            assert not left()
            now[0] += 60
            progress.step(Step(iteration, residual, 1.0, 1e-3, 5.0, 20.0))
        # The round has 2 to 9 minutes left, the evaluation 1 to 4, and the bounds 6 to 32.
        assert left() == "9 to 45 min"
    with phases.timing("evaluation"):
        now[0] += 120
        assert left() == "6 to 34 min"
    with phases.timing("bound"):
        now[0] += 600
    with phases.timing("bound"):
        assert left() == "up to 22 min"
        now[0] += 1_500
        assert not left()


def test_another_round_brings_another_evaluation():
    rest = RestOfRun(ties_days=False, has_bound=False)
    for phase in ("sizing", "evaluation", "sizing"):
        rest.begin(phase, 0)
    assert rest.left(0, 10, None, 0) is None
    assert rest.left(0, 10, (5, 50), 0) == (5 + 10 + 10, 50 + 40 + 60)


def test_a_residual_that_stalls_gives_no_estimate():
    assert iterations_left([0.3, 0.29, 0.28, 0.27], 0.01) is None


def test_lengths_of_time_have_two_digits_at_most():
    assert [duration(0.2), duration(434), duration(3e4, 9e4)] == ["1 s", "7 min", "8 to 25 h"]


def test_a_run_shows_its_storage_and_its_best_cost(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(TUNING, "batch", 1)
    statuses, counting = [], Phases.counting

    def sampled(phases, rows):
        for one in counting(phases, rows):
            yield one
            statuses.append(phases.on_begin.__self__.console.status())

    monkeypatch.setattr(Phases, "counting", sampled)
    plant = PLANT | {"cost_per_mwh": 30, "max_mw": 5}
    study = load(tmp_path, {"storage": STORAGE, "new_plant": plant}, random_days(2))
    result = phess.solve(study, progress=True)
    assert sum(one.mw for one in result.new_plants) == pytest.approx(5, rel=1e-3)
    last = result.convergence.iloc[-1]
    assert last.total_power_mw == pytest.approx(result.total_power_mw, abs=0.5)
    assert f"  So far: best cost {result.objective:,.2f} $\n" in capsys.readouterr().out
    halfway = {line.partition(":")[0].strip() for line in statuses if "50% of this pass" in line}
    assert halfway >= {"Evaluating the plan", "Evaluating nothing new", "Proving a lower bound"}
    assert any("left in the run" in line for line in statuses)


def test_a_terminal_has_a_live_line_that_leaves_nothing_behind(monkeypatch):
    reader, writer = pty.openpty()
    monkeypatch.setattr(console, "QUIET_SECONDS", 0.05)
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(writer, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        screen, seen = console.Console(), b""
        with screen.keeping_alive():
            screen.announce("Reading [bold]study[/bold]")
            while b"s so far" not in seen:
                seen += os.read(reader, 4096)
        print("The end", flush=True)
        while b"The end" not in seen:
            seen += os.read(reader, 4096)
    os.close(reader)
    assert b"Reading [bold]study[/bold]\r\n" in seen
    assert b"\x1b[2K" in seen.rpartition(b"s so far")[2]  # the line is erased
