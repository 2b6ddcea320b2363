"""Stand-ins for a scheduler's commands and for mpiexec, which record how they were called."""

import os
import subprocess
import sys
from pathlib import Path

from tests.studies import ENVIRONMENT

# Each call is one line of a file, with NUL after every argument and newlines as \001.
_RECORD = """#!/bin/bash
record() { printf '%s\\0' "${@:2}" | tr '\\n' '\\001' >>"$CALLS/$1"; echo >>"$CALLS/$1"; }
record "${0##*/}" "$@"
"""
_COMMANDS = {
    "sbatch": 'echo "Submitted batch job 7"',
    "qsub": 'record count "${PHESS_REQUEUES-}"; echo 8.server',
    "scontrol": "",
    "pbsnodes": "exit 1",
    "mpiexec": 'record context "$PWD" "$OMP_NUM_THREADS" "${MARK-}"; eval "$BEHAVIOUR"',
}


class MockCluster:
    def __init__(self, folder):
        self.bin, self.folder = folder / "bin", folder
        self.bin.mkdir()
        for name, body in _COMMANDS.items():
            self.install(name, body)
        (folder / "nodes").write_text("localhost\n" * 3)
        self.env = {
            "PATH": f"{self.bin}:{Path(sys.executable).parent}:{ENVIRONMENT['PATH']}",
            "CALLS": str(folder),
            "HYDRA_LAUNCHER": "fork",  # keeps the real mpiexec on this machine
            "SLURM_JOB_ID": "7",
            "PBS_JOBID": "7.server",
            "PBS_NODEFILE": str(folder / "nodes"),
            "PBS_O_WORKDIR": str(folder),
        }

    def install(self, name, body):
        (self.bin / name).write_text(f"{_RECORD}{body}\n")
        (self.bin / name).chmod(0o755)

    def calls(self, name):
        path = self.folder / name
        lines = os.fsdecode(path.read_bytes()).split("\n")[:-1] if path.exists() else []
        return [line.replace("\1", "\n").split("\0")[:-1] for line in lines]

    def requeues(self):
        calls = self.calls("scontrol") + self.calls("qsub")
        return [call for call in calls if call[0] in ("requeue", "-W")]

    def start(self, script, *arguments, behaviour="", **variables):
        """`behaviour` is the bash that the launcher runs in place of phess."""
        return subprocess.Popen(
            ["bash", script, *arguments],
            env={**ENVIRONMENT, **self.env, "BEHAVIOUR": behaviour, **variables},
            cwd=self.folder,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, script, *arguments, **options):
        process = self.start(script, *arguments, **options)
        output, _ = process.communicate(timeout=100)
        return process.returncode, output
