"""The text of a batch script."""

import os
import shlex
import sys
from pathlib import Path

from phess.cluster.job import Job
from phess.cluster.schedulers import SLURM, Scheduler

_SCRIPT = """\
#!/bin/bash
{directives}
set -e

{run_and_resume}
{requeueing}

cd {folder}
{setup}
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# The wall time, less {warning_seconds} s in which to save and what the set-up took.
seconds=$(({run_seconds} - SECONDS))
seconds=$((seconds > 0 ? seconds : 1))
{timer}out={out}
run_and_resume "$out" $(({max_requeues} - requeues)) \\
    {wrapper}{launcher} -n {ranks} \\
    {command} \\
    --out="$out" --resume --time-limit "$seconds"
"""


def batch_script(job: Job, scheduler: Scheduler) -> str:
    directives = [f"{scheduler.prefix} {text}" for text in scheduler.directives(job)]
    setup: list[str] = []
    for line in (line for text in job.setup for line in text.split("\n")):
        # Below the first command, the scheduler would pass over a directive in silence.
        (directives if line.startswith(f"{scheduler.prefix} ") else setup).append(line)
    command = [sys.executable, "-m", "phess", "run", *([job.study] if job.study else [])]
    command += [f"--set={override}" for override in job.overrides]
    launcher = " ".join(map(shell_word, job.launcher))
    if scheduler is SLURM and job.launcher == ("mpiexec",):
        launcher = '"$(command -v mpiexec || echo srun)"'  # some sites have only srun
    return _SCRIPT.format(
        directives="\n".join(directives),
        run_and_resume=Path(__file__).with_name("resume.sh").read_text(encoding="utf-8"),
        requeueing=scheduler.requeueing,
        folder=shell_word(job.folder),
        setup="".join(f"{line}\n" for line in setup),
        warning_seconds=job.warning_seconds,
        run_seconds=job.walltime_seconds - job.warning_seconds,
        out=shell_word(job.out),
        max_requeues=job.max_requeues,
        timer=scheduler.timer,
        wrapper=scheduler.wrapper,
        launcher=launcher,
        ranks=scheduler.ranks.format(ranks=job.ranks),
        command=" ".join(map(shell_word, command)),
    )


def shell_word(value: object) -> str:
    """One word of bash on one line, so that no part of it can pass for a directive."""
    text = str(value)
    if text.isprintable():
        return shlex.quote(text)
    escaped = (
        chr(byte) if 32 <= byte < 127 and byte not in b"\\'" else f"\\x{byte:02x}"
        for byte in os.fsencode(text)
    )
    return f"$'{''.join(escaped)}'"
