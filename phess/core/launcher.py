"""What the launcher's environment says of this process, known before MPI starts."""

import os

# How each launcher tells a process the number of ranks, and its own.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched_as() -> tuple[int, int]:
    """The number of processes, and this one's rank."""
    for size_name, rank_name in _VARIABLES:
        size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "0")
        # A shell from `srun --pty` has the step's size, and is one process all the same.
        is_shell = size_name.startswith("SLURM") and "SLURM_PTY_PORT" in os.environ
        if size.isdecimal() and rank.isdecimal() and not is_shell:
            return int(size), int(rank)
    return 1, 0
