"""Find now what would fail after the wait in the queue, and hand the script to the scheduler."""

import os
import shutil
import subprocess
from pathlib import Path

from phess.cluster.job import Job
from phess.cluster.schedulers import Scheduler
from phess.core.errors import InputError
from phess.core.files import replacing
from phess.data.study import Study
from phess.results.identity import differences


def check_resumable(study: Study, out: Path) -> None:
    """The job always passes --resume, which refuses the checkpoint of another study."""
    from phess.solvers.hedging.checkpoint import as_checkpointed, newest_manifest  # loads Pyomo

    folder = out / "checkpoints"
    if found := newest_manifest(folder):
        path, manifest = found
        if changed := list(differences(manifest["study"], as_checkpointed(study, folder))):
            raise InputError(
                f"{path} is a checkpoint of another study, so the job could not resume. "
                f"What changed: {'; '.join(changed[:8])}.\n"
                f"Choose another --out, or delete {folder} to start afresh."
            )


def submit_script(script: str, job: Job, scheduler: Scheduler) -> list[str]:
    """Returns what to tell the user."""
    command = scheduler.submit_command
    if shutil.which(command) is None:
        raise InputError(
            f"--scheduler {scheduler.name}: there is no {command} on the PATH.\n"
            "Submit from the cluster's login node, or print the script with --dry-run."
        )
    path = job.out / f"job.{scheduler.name}"
    with replacing(path, binary=True) as file:
        file.write(os.fsencode(script))
    # A count inherited from an enclosing job would use up this one's requeues.
    counts = ("PHESS_REQUEUES", "SLURM_RESTART_COUNT")
    done = subprocess.run(
        [command, path],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={name: value for name, value in os.environ.items() if name not in counts},
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise InputError(
            f"{command} refused {path} (exit code {done.returncode}):\n{done.stdout.strip()}\n"
            "Check --account, --partition, --ranks, --nodes and --walltime against the site's "
            "limits."
        )
    return [
        done.stdout.strip(),
        f"The script is {path}.",
        f"The log will be {job.folder / scheduler.log.format(name=job.name)}.",
    ]
