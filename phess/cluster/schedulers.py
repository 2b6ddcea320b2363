"""What differs between Slurm and PBS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from phess.cluster.job import Job


@dataclass(frozen=True)
class Scheduler:
    name: str
    submit_command: str
    prefix: str
    directives: Callable[[Job], Iterator[str]]
    requeueing: str  # bash that sets `requeues`, the number so far, and defines `requeue`
    ranks: str  # bash for the number of ranks allocated
    # Where the scheduler sends no warning of its own: when it is due, and what sends it.
    timer: str
    wrapper: str
    log: str


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def _slurm_directives(job: Job) -> Iterator[str]:
    yield f"--job-name={job.name}"
    yield f"--ntasks={job.ranks}"
    if job.nodes:
        yield f"--nodes={job.nodes}"
    yield "--cpus-per-task=1"
    yield f"--time={_clock(job.walltime_seconds)}"
    if job.account:
        yield f"--account={job.account}"
    if job.partition:
        yield f"--partition={job.partition}"
    yield f"--signal=B:USR1@{job.warning_seconds}"
    yield "--requeue"
    yield "--output=phess-%j.log"
    yield "--open-mode=append"


def _pbs_directives(job: Job) -> Iterator[str]:
    yield f"-N {job.name}"
    chunks = job.nodes or 1  # one to a node, since some sites bill each chunk as a node
    each, fuller = divmod(job.ranks, chunks)
    sizes = ((fuller, each + 1), (chunks - fuller, each))
    yield "-l select=" + "+".join(f"{n}:ncpus={size}:mpiprocs={size}" for n, size in sizes if n)
    if not any(line.startswith("#PBS ") and "place=" in line for line in job.setup):
        yield "-l place=scatter:excl"
    yield f"-l walltime={_clock(job.walltime_seconds)}"
    if job.account:
        yield f"-A {job.account}"
    if job.partition:
        yield f"-q {job.partition}"
    yield from ("-S /bin/bash", "-V", "-r y", "-j oe")


SLURM = Scheduler(
    name="slurm",
    submit_command="sbatch",
    prefix="#SBATCH",
    directives=_slurm_directives,
    requeueing="""\
requeues=${SLURM_RESTART_COUNT:-0}
requeue() { scontrol requeue "$SLURM_JOB_ID"; }""",
    ranks='"${{SLURM_NTASKS:-{ranks}}}"',
    timer="",
    wrapper="",
    log="phess-JOBID.log",
)
PBS = Scheduler(
    name="pbs",
    submit_command="qsub",
    prefix="#PBS",
    directives=_pbs_directives,
    requeueing="""\
# Only operators may rerun a PBS job, so this one submits its own script again.
script=$(realpath -- "$0")
requeues=${PHESS_REQUEUES:-0}
requeue() { PHESS_REQUEUES=$((requeues + 1)) qsub -W "depend=afterany:$PBS_JOBID" "$script"; }""",
    ranks="{ranks}",
    timer="warned_at=$((SECONDS + seconds))\n",
    wrapper='timeout --foreground --preserve-status --signal=USR1 "$seconds" ',
    log="{name}.oJOBID",
)
SCHEDULERS = {scheduler.name: scheduler for scheduler in (SLURM, PBS)}
