"""Generated and ready scripts, run by bash against mock commands."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.cluster.job import Job, read_launcher, read_walltime
from phess.cluster.schedulers import PBS, SLURM
from phess.cluster.script import batch_script, shell_word
from phess.core.errors import InputError

CLUSTER = Path(__file__).resolve().parents[2] / "cluster"
JOB = Job(None, (), Path("out"), Path(), 4, None, 3600, None, None, (), ("mpiexec",), 2)
NASTY = [
    "two words",
    'it\'s "so" $(touch hit) `touch hit` ${HOME} *; touch hit & {x} 100%j \\',
    "line\n#SBATCH --account=other\n#PBS -A other\r\ntouch hit '\\n",
    "rüzgâr 風 \udcff\u2028",
]
each_scheduler = pytest.mark.parametrize("scheduler", [SLURM, PBS], ids=["slurm", "pbs"])


def write(cluster, scheduler, **changes):
    path = cluster.folder / "job"
    path.write_bytes(os.fsencode(batch_script(replace(JOB, **changes), scheduler)))
    return path


def stop_with(status, seconds=1):
    result = f'{{"status": "{status}", "seconds": {seconds}}}'
    return f"mkdir -p out; echo '{result}' >out/result.json; exit 4"


def directives(scheduler, **changes):
    """Those that a scheduler would read: above the first command."""
    head = batch_script(replace(JOB, **changes), scheduler).partition("\nset -e\n")[0]
    return [line.removeprefix(f"{scheduler.prefix} ") for line in head.split("\n")[1:]]


@each_scheduler
@pytest.mark.parametrize("name", NASTY)
def test_names_reach_the_launcher_unchanged(cluster, scheduler, name):
    (folder := cluster.folder / name).mkdir()
    study, out, override = folder / f"{name}.toml", folder / name, f"scenarios.file={name}"
    script = write(cluster, scheduler, study=study, out=out, folder=folder, overrides=(override,))
    assert cluster.run(script)[0] == 0
    [[*call, seconds]] = cluster.calls("mpiexec")
    assert call == [
        *("-n", "4", sys.executable, "-m", "phess", "run", str(study), f"--set={override}"),
        *(f"--out={out}", "--resume", "--time-limit"),
    ]
    assert 3400 < int(seconds) <= 3480
    assert cluster.calls("context") == [[str(folder), "1", ""]]
    assert not list(cluster.folder.rglob("hit"))
    lines = script.read_bytes().splitlines()
    assert not [line for line in lines if line.startswith((b"#SBATCH --acc", b"#PBS -A"))]


@settings(max_examples=25)
@given(st.lists(st.binary().map(lambda raw: raw.replace(b"\0", b"")) | st.text(), min_size=1))
def test_any_word_comes_back_from_bash(values):
    words = [os.fsdecode(value).replace("\0", "") for value in values]
    line = "printf '%s\\0' " + " ".join(map(shell_word, words))
    printed = subprocess.run(["bash"], input=os.fsencode(line), capture_output=True).stdout
    assert os.fsdecode(printed).split("\0")[:-1] == words
    assert line.isprintable()


@each_scheduler
@pytest.mark.parametrize(
    ("behaviour", "code", "requeued"),
    [
        *((f"exit {code}", code, False) for code in (0, 1, 2, 3, 137)),
        ("exit 4", 4, True),
        (stop_with("time_limit"), 4, True),
        (stop_with("interrupted"), 4, True),
        (stop_with("iteration_limit"), 4, False),
        (stop_with("not_verified"), 4, False),
    ],
)
def test_only_want_of_time_requeues(cluster, scheduler, behaviour, code, requeued):
    script = write(cluster, scheduler)
    assert cluster.run(script, behaviour=behaviour)[0] == code
    call = (
        ["requeue", "7"] if scheduler is SLURM else ["-W", "depend=afterany:7.server", str(script)]
    )
    assert cluster.requeues() == [call] * requeued


def test_an_earlier_jobs_iteration_limit_does_not_count(cluster):
    script = write(cluster, SLURM)
    cluster.run(script, behaviour=stop_with("iteration_limit"))
    cluster.run(script, behaviour=stop_with("iteration_limit", seconds=2))
    assert not cluster.requeues()
    cluster.run(script, behaviour="exit 4")
    assert cluster.requeues()


@each_scheduler
def test_requeues_are_capped(cluster, scheduler):
    script = write(cluster, scheduler)
    for count in "012":
        counts = {"SLURM_RESTART_COUNT": count, "PHESS_REQUEUES": count}
        code, output = cluster.run(script, behaviour="exit 4", **counts)
    assert (code, len(cluster.requeues())) == (4, 2)
    assert "used all its requeues" in output
    assert cluster.calls("count") == ([["1"], ["2"]] if scheduler is PBS else [])


def test_a_refused_requeue_is_reported(cluster):
    cluster.install("scontrol", "exit 1")
    code, output = cluster.run(write(cluster, SLURM), behaviour="exit 4")
    assert code == 4
    assert "refused to requeue" in output


def until_signal(code):
    return f"trap 'sleep 0.2; echo saved; exit {code}' USR1; echo up; " + "sleep 0.1; " * 300


@each_scheduler
@pytest.mark.parametrize(
    ("number", "reply", "code", "requeues"),
    [
        (signal.SIGUSR1, 4, 4, 1),
        (signal.SIGUSR1, 138, 4, 1),
        (signal.SIGUSR1, 0, 0, 0),
        (signal.SIGTERM, 4, 4, 0),
    ],
)
def test_signals_are_passed_on_and_awaited(cluster, scheduler, number, reply, code, requeues):
    process = cluster.start(write(cluster, scheduler), behaviour=until_signal(reply))
    assert process.stdout.readline() == "up\n"
    process.send_signal(number)
    assert process.communicate(timeout=60)[0].startswith("saved")
    assert (process.returncode, len(cluster.requeues())) == (code, requeues)


@pytest.mark.parametrize("reply", [4, 143])
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("echo ' Requeue=1 Restarts=2 BatchFlag=1'", "Slurm has requeued the job"),
        ("echo ' Requeue=1 Restarts=1 BatchFlag=1'", "Not requeued: the scheduler ended"),
        ("exit 1", "Unless it is back in the queue"),
    ],
)
def test_after_sigterm_slurm_is_asked_whether_it_requeued(cluster, reply, answer, message):
    cluster.install("scontrol", answer)
    script = write(cluster, SLURM)
    process = cluster.start(script, behaviour=until_signal(reply), SLURM_RESTART_COUNT="1")
    assert process.stdout.readline() == "up\n"
    process.terminate()
    assert message in process.communicate(timeout=60)[0]
    assert (process.returncode, cluster.requeues()) == (reply, [])


@pytest.mark.parametrize(("time", "code"), [("2030-01-01T00:00:00", 4), ("None", 143)])
def test_ranks_killed_in_a_preemption_s_grace_time_are_requeued(cluster, time, code):
    cluster.install("scontrol", f"echo ' Requeue=1 Restarts=0 PreemptTime={time}'")
    assert cluster.run(write(cluster, SLURM), behaviour="exit 143")[0] == code
    assert len(cluster.requeues()) == (code == 4)


def test_the_sigterm_that_follows_a_requeue_is_no_refusal(cluster):
    cluster.install("scontrol", "kill -TERM $$")
    _, output = cluster.run(write(cluster, SLURM), behaviour="exit 4")
    assert output == "Requeueing, to go on from the last checkpoint.\n"


def test_a_pbs_job_sends_its_own_warning(cluster):
    script = write(cluster, PBS, setup=("SECONDS=3478",))
    code, output = cluster.run(script, behaviour=until_signal(4))
    assert (code, len(cluster.requeues())) == (4, 1)
    assert "saved" in output


def test_a_pbs_job_is_requeued_when_the_warning_kills_its_launcher(cluster):
    script = write(cluster, PBS, setup=("SECONDS=3479",))
    assert cluster.run(script, behaviour="exec sleep 30")[0] == 4
    assert len(cluster.requeues()) == 1


def test_a_slurm_site_with_no_mpiexec_gets_srun(cluster):
    cluster.install("srun", "")
    (cluster.bin / "mpiexec").unlink()
    for tool in ("bash", "cksum", "tr"):
        (cluster.bin / tool).symlink_to(shutil.which(tool))
    assert cluster.run(write(cluster, SLURM), PATH=str(cluster.bin))[0] == 0
    assert cluster.calls("srun")[0][:3] == ["-n", "4", sys.executable]


def test_set_up_lines_run_in_order_and_a_failure_ends_the_job(cluster):
    setup = ("MARK='a {b}' # note", 'export MARK="$MARK c$UNSET" OMP_NUM_THREADS=8')
    assert cluster.run(write(cluster, SLURM, setup=setup))[0] == 0
    assert cluster.run(write(cluster, SLURM, setup=("false",)))[0] == 1
    assert [call[1:] for call in cluster.calls("context")] == [["1", "a {b} c"]]


def test_directives_carry_the_request():
    request = {"nodes": 3, "ranks": 11, "walltime_seconds": 93784, "account": "a", "partition": "q"}
    assert set(directives(SLURM, setup=("#SBATCH --qos=long",), **request)) >= {
        *("--ntasks=11", "--nodes=3", "--time=26:03:04", "--account=a", "--partition=q"),
        *("--cpus-per-task=1", "--signal=B:USR1@120", "--requeue", "--qos=long"),
    }
    assert set(directives(PBS, **request)) >= {
        "-l select=2:ncpus=4:mpiprocs=4+1:ncpus=3:mpiprocs=3",
        *("-l walltime=26:03:04", "-A a", "-q q", "-V"),
    }
    assert {"-l select=1:ncpus=4:mpiprocs=4", "-l place=scatter:excl"} <= set(directives(PBS))
    shared = directives(PBS, setup=("#PBS -l place=free",))
    assert [line for line in shared if "place" in line] == ["-l place=free"]


@pytest.mark.parametrize(
    "changes",
    [
        *({key: name} for key in ("account", "partition") for name in [*NASTY, "", "a\n", "-x"]),
        *({"setup": (line,)} for line in ("echo 'open", "true &&", "true \\", "true\r", "fi")),
        {"nodes": 5},
    ],
)
def test_what_would_break_the_script_is_refused(changes):
    with pytest.raises(InputError, match=f"--{next(iter(changes))} "):
        replace(JOB, **changes)


def test_wall_times():
    assert [read_walltime(t) for t in ("0:02:00", "48:00:01", "2-01:30:00")] == [
        120,
        172801,
        178200,
    ]
    for text in ("30", "30:00", "1:60:00", "0:01:59", "-1:00:00", "1:00:00\n#", ""):
        with pytest.raises(InputError, match="--walltime"):
            read_walltime(text)


def test_the_launcher_matches_the_library_that_mpi4py_would_load(tmp_path, monkeypatch):
    monkeypatch.delenv("MPI4PY_LIBMPI", raising=False)
    monkeypatch.setattr("site.ENABLE_USER_SITE", False)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert read_launcher(None) == ("mpiexec",)
    for name in ("bin/mpiexec", "lib/libmpi.so.12"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    assert read_launcher(None) == (str(tmp_path / "bin/mpiexec"),)
    assert read_launcher("srun") == ("srun", "--mpi=pmi2")
    (tmp_path / "bin/ompi_info").touch()
    assert read_launcher("srun") == ("srun", "--mpi=pmix")
    monkeypatch.setenv("MPI4PY_LIBMPI", "libmpi.so.40")
    assert read_launcher("srun") == ("srun",)
    assert read_launcher(None) == ("mpiexec",)
    assert read_launcher("srun --mpi=pmix") == ("srun", "--mpi=pmix")


@pytest.mark.parametrize("name", ["run.slurm", "run.pbs"])
def test_the_ready_run_scripts_resume_and_requeue(cluster, name):
    study, out = NASTY[1:3]
    variables = {"SLURM_NTASKS": "3", "STUDY": study, "OUT": out}
    assert cluster.run(CLUSTER / name, study, out, behaviour="exit 4", **variables)[0] == 4
    expected = ["-n", "3", "python", "-m", "phess", "run", study, f"--out={out}", "--resume"]
    assert cluster.calls("mpiexec")[0][:9] == expected
    assert len(cluster.requeues()) == 1


def test_the_ready_reliability_script_passes_on_plans(cluster):
    cluster.run(CLUSTER / "reliability.slurm", "a b", "c", "--plan", "d e", SLURM_NTASKS="3")
    assert cluster.calls("mpiexec") == [
        ["-n", "3", "python", "-m", "phess", "reliability", "a b", "--out=c", "--plan", "d e"]
    ]


def test_the_ready_scaling_script_doubles_up_to_the_allocation(cluster):
    cluster.install("python", "")
    cluster.run(CLUSTER / "scaling.slurm", "50", "a b", SLURM_NTASKS="6")
    assert cluster.calls("python") == [
        ["-m", "benchmarks.scaling", "--ranks", "1", "2", "4", "6", "--days", "50", "--out=a b"]
    ]
