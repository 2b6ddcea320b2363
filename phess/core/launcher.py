"""What the launcher's environment says of this process, known before MPI starts."""

import functools
import os
from pathlib import Path
from typing import NamedTuple

# How each launcher tells a process its rank, and the number of ranks. The innermost comes first.
# Cray's PALS counts only this node's, and PMIx none.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", ""),
)
_SALLOC_STEPS = ("4294967290", "-6")  # the number of salloc's own shell, unsigned and signed


class Launch(NamedTuple):
    size: int  # at least this many processes
    rank: int
    first_rank_knows: bool = True  # that it is not alone


@functools.cache
def launched_as() -> Launch:
    """Read once, since starting MPI changes the environment."""
    for rank_name, size_name in _VARIABLES:
        rank, size = _number(rank_name), _number(size_name)
        if rank_name == "SLURM_PROCID" and (size is None or _is_in_slurm_shell()):
            continue  # a batch script and a shell have a rank too
        if rank is not None or size is not None:
            return Launch(max(size or 1, (rank or 0) + 1), rank or 0, (size or 1) > 1)
    return Launch(1, 0)


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else None


def _is_in_slurm_shell() -> bool:
    """A shell from salloc or `srun --pty` has its step's size, and is one process all the same.

    An srun typed in that shell inherits SLURM_PTY_PORT, but its tasks get no terminal.
    """
    if os.environ.get("SLURM_STEP_ID") in _SALLOC_STEPS:
        return True
    task = _number("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or task in (None, os.getpid()):
        return False
    try:
        terminal = Path(f"/proc/{task}/stat").read_bytes().rpartition(b")")[2].split()[4]
    except OSError:
        return True  # the task has ended, so this is no part of it: a server left running, say
    return terminal != b"0"
