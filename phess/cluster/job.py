"""What a batch job asks for, checked so that it is safe to write into a script."""

import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from phess.cluster.site import own_mpi, srun_command
from phess.core.errors import InputError

_SHORTEST_SECONDS = 120  # Slurm may send its warning a minute early
_WARNING_SECONDS = 120
_WALLTIME = re.compile(r"(?:(\d{1,3})-)?(\d{1,4}):([0-5]\d):([0-5]\d)", re.ASCII)
# Each scheduler has its own quoting in directives, so nothing that needs any is let in.
_PLAIN_NAME = re.compile(r"[\w@][\w.,:@/+=-]*", re.ASCII)


@dataclass(frozen=True)
class Job:
    study: Path | None
    overrides: tuple[str, ...]
    out: Path
    folder: Path  # where the job runs, which relative paths in `overrides` start from
    ranks: int
    nodes: int | None
    walltime_seconds: int
    account: str | None
    partition: str | None
    setup: tuple[str, ...]
    launcher: tuple[str, ...]
    max_requeues: int

    def __post_init__(self) -> None:
        if self.nodes is not None and self.nodes > self.ranks:
            raise InputError(
                f"--nodes {self.nodes} is more than --ranks {self.ranks}, so a node would idle.\n"
                "--ranks counts the ranks on all nodes together: raise it, or lower --nodes."
            )
        for flag, name in (("--account", self.account), ("--partition", self.partition)):
            if name is not None and not _PLAIN_NAME.fullmatch(name):
                raise InputError(
                    f"{flag} {name!r} can't be written into a scheduler's directive.\n"
                    "Start with a letter or digit, and use only those and _ . , : @ / + = -"
                )
        _check_shell_syntax(self.setup)

    @property
    def name(self) -> str:
        stem = "paper" if self.study is None else self.study.stem
        return "phess-" + re.sub(r"[^A-Za-z0-9_-]+", "_", stem)[:40]

    @property
    def warning_seconds(self) -> int:
        """How long before the wall time the run is told to stop."""
        return min(_WARNING_SECONDS, self.walltime_seconds // 2)


def read_walltime(text: str) -> int:
    """Short forms are refused: Slurm reads 30 as minutes and PBS as seconds."""
    match = _WALLTIME.fullmatch(text.strip())
    if match is None:
        raise InputError(
            f"--walltime {text!r} is not a wall time.\n"
            "Write HOURS:MM:SS or DAYS-HH:MM:SS, such as 0:30:00 or 2-00:00:00."
        )
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if total < _SHORTEST_SECONDS:
        raise InputError(
            f"--walltime {text.strip()} leaves no time to start and to save.\n"
            "Ask for at least 0:02:00."
        )
    return total


def read_launcher(text: str | None) -> tuple[str, ...]:
    if text is None:
        prefix = own_mpi()
        return ("mpiexec" if prefix is None else str(prefix / "bin/mpiexec"),)
    try:
        words = shlex.split(text)
    except ValueError:
        words = []
    if not words:
        raise InputError(
            f"--launcher {text!r} is empty or has an open quote.\n"
            'Give a command without the number of ranks, such as "srun --mpi=pmix".'
        )
    return srun_command() if words == ["srun"] else tuple(words)


def _check_shell_syntax(setup: tuple[str, ...]) -> None:
    """An open quote would otherwise turn the rest of the script inside out."""
    if not setup or (bash := shutil.which("bash")) is None:
        return
    text = "\n".join(setup)
    # The braces make a trailing backslash or `&&` an error too.
    checked = subprocess.run(
        [bash, "-n"], input=os.fsencode(f"{{ :; {text}\n}}\n"), capture_output=True, check=False
    )
    if checked.returncode or "\r" in text:
        cause = checked.stderr.decode(errors="replace").partition("\n")[0]
        raise InputError(
            f"--setup {text!r} is not whole lines of bash: {cause or 'it has a carriage return'}."
            "\nGive each line as you would type it, such as --setup 'module load openmpi'."
        )
