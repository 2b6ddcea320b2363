"""What the cluster and the Python environment offer, where the user hasn't said."""

import os
import re
import site
import subprocess
import sys
from collections import Counter
from pathlib import Path

_ANSWER_SECONDS = 60  # a busy PBS server takes several to list its nodes


def own_mpi() -> Path | None:
    """The prefix of an MPI inside Python's environment, which mpi4py prefers to the site's."""
    if "MPI4PY_LIBMPI" not in os.environ:
        prefixes = [sys.prefix, *([site.getuserbase()] if site.ENABLE_USER_SITE else [])]
        for prefix in (Path(prefix) for prefix in prefixes if prefix != "/usr"):
            if any(prefix.glob("lib/libmpi.*")) and (prefix / "bin/mpiexec").exists():
                return prefix
    return None


def srun_command() -> tuple[str, ...]:
    """A site's default plugin suits the site's MPI, and seldom one from pip or conda."""
    prefix = own_mpi()
    if prefix is None or "SLURM_MPI_TYPE" in os.environ:
        return ("srun",)
    is_open_mpi = (prefix / "bin/ompi_info").exists()
    return ("srun", "--mpi=pmix" if is_open_mpi else "--mpi=pmi2")


def pbs_cores_per_node() -> int | None:
    """Those of the commonest kind of host. None if pbsnodes doesn't tell."""
    try:
        listing = subprocess.run(
            ["pbsnodes", "-a"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
            check=True,
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    cores = Counter(re.findall(r"resources_available\.ncpus = ([1-9]\d*)", listing))
    return int(cores.most_common(1)[0][0]) if cores else None
