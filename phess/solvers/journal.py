"""Finished solves on disk, so that a run that stops while evaluating or bounding loses few.

A solve is filed under a digest of all that defines it, so any rank of a later run can find it.
Hedging's own solves are left out: its checkpoint has the last of them.
"""

import hashlib
import io
import json
import time
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from phess.core.files import replacing
from phess.data.study import Study
from phess.results.identity import defining_values, study_record
from phess.solvers.task import Task
from phess.solvers.tuning import TUNING

if TYPE_CHECKING:
    from phess.solvers.compiled import Compiled

_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


class Outcome(Protocol):
    def fields(self) -> dict[str, Any]: ...


class Journal:
    def __init__(self, folder: Path, study: Study, compiled: "Compiled", n_scenarios: int) -> None:
        """`n_scenarios` are this rank's."""
        self.folder, self._model = folder, compiled.digest
        self._room = TUNING.journal_passes * n_scenarios
        self._study = json.dumps(defining_values(study_record(study)), sort_keys=True)
        self._started = time.monotonic()
        self._files: dict[str, Path] = {}
        for path in folder.glob("*.npz"):
            with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
                self._files |= dict.fromkeys(archive.namelist(), path)

    def for_model(self, compiled: "Compiled") -> "Journal":
        journal = copy(self)
        journal._model = compiled.digest
        return journal

    def _name(self, task: Task, goal: object) -> str | None:
        """`goal` tells apart solves of one task. None where the task is not worth keeping."""
        if task.scenario is None or (task.penalty and task.penalty.rho is not None):
            return None
        digest = hashlib.sha256(f"{self._study}{self._model}{task.scenario}{goal}".encode())
        penalty = vars(task.penalty).values() if task.penalty else ()
        limits, held = task.limits, task.held or ()
        for part in (limits.lower, limits.upper, task.idle, task.guess, *penalty, *held):
            digest.update(b"|" if part is None else part.tobytes() + b"|")
        return f"{digest.hexdigest()[:32]}.npy"

    def recall(self, tasks: Sequence[Task], goal: object) -> dict[int, np.void]:
        """By their place among the tasks. One that is damaged is simply solved again."""
        records = {}
        for k, task in enumerate(tasks if self._files else ()):
            if (name := self._name(task, goal)) and name in self._files:
                with suppress(*_DAMAGE), zipfile.ZipFile(self._files[name]) as archive:
                    records[k] = read_record(archive, name)
        return records

    def record(self, solved: Iterable[tuple[Task, Outcome]], goal: object) -> None:
        if self._room <= 0 or time.monotonic() - self._started < TUNING.journal_seconds:
            return
        kept = {name: outcome for task, outcome in solved if (name := self._name(task, goal))}
        self._room -= len(kept)
        if kept:
            path = self.folder / f"{hashlib.sha256(''.join(kept).encode()).hexdigest()[:32]}.npz"
            with replacing(path, binary=True) as file, zipfile.ZipFile(file, "w") as archive:
                for name, outcome in kept.items():
                    write_record(archive, name, outcome.fields())


def clear_journal(folder: Path) -> None:
    for path in folder.glob(f"{'[0-9a-f]' * 32}.npz"):
        path.unlink(missing_ok=True)
    with suppress(OSError):  # a folder that holds other files too stays
        folder.rmdir()


def write_record(archive: zipfile.ZipFile, name: str, fields: dict[str, np.ndarray]) -> None:
    """As one NumPy record, with no pickle."""
    layout = [(key, value.dtype, value.shape) for key, value in fields.items()]
    with archive.open(name, "w") as member:
        np.save(member, np.array([tuple(fields.values())], layout), allow_pickle=False)


def read_record(archive: zipfile.ZipFile, name: str) -> np.void:
    content = io.BytesIO(archive.read(name))  # checks the CRC
    return np.load(content, allow_pickle=False)[0]
