"""The folder of results. Earlier results stay as they are until all the new ones are whole."""

import fcntl
import shutil
from pathlib import Path
from typing import IO

from phess.core.errors import InputError
from phess.core.files import writing
from phess.present.earlier import keep_earlier
from phess.present.tables.files import HOURLY_FILES, tables_of
from phess.present.tables.whole_units import whole_unit_tables
from phess.results.file import File
from phess.results.overview import Overview
from phess.results.run import CONVERGENCE, Evaluation, Result


class Folder:
    """Used on the root rank."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.staging = path / ".staging"
        self._lock_file: IO[str] | None = None
        self._is_ours = False

    def open(self) -> None:
        """Fails now, rather than after the solve, if the folder can't be written."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock()
            self._is_ours = True
            shutil.rmtree(self.staging, ignore_errors=True)
            self.staging.mkdir()

    def _lock(self) -> None:
        """The system drops the lock when its process ends, however it ends."""
        self._lock_file = (self.path / ".lock").open("a")
        try:
            fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{self.path}: another phess command is writing to this folder.\n"
                "Wait for it to end, or choose another folder with --out."
            ) from None
        except OSError:
            print(f"Note: {self.path} can't be locked; keep other runs out of it.")

    def require_room(self, needed: float) -> None:
        free = shutil.disk_usage(self.path).free
        if free < needed:
            raise InputError(
                f"{self.path}: the results and checkpoints need about {needed / 1e6:,.1f} MB, and "
                f"the disk has {free / 1e6:,.1f} MB free.\nFree some space, choose another --out, "
                "or set output.hourly = false."
            )

    def publish(self, file: File) -> str | None:
        """Move `file` and the rest of what is staged into place, the JSON last.

        Returns a note if earlier results had to be kept.
        """
        outdated = self._outdated_by(file)
        with writing(self.path):
            staged = [path.name for path in self.staging.iterdir()]
            note = keep_earlier(self.path, file, {*staged, *outdated})
            for name in set(outdated).difference(staged):
                (self.path / name).unlink(missing_ok=True)
            for name in sorted(staged, key=lambda name: name == file.NAME):
                (self.staging / name).replace(self.path / name)
        return note

    def _outdated_by(self, file: File) -> list[str]:
        """A command's files go together, so it leaves none of its earlier ones."""
        try:
            last = type(file).read(self.path)
        except InputError:
            last = None
        if isinstance(last, Evaluation):
            return whole_unit_tables(last)
        # A bills.csv that no run wrote is the user's own.
        tables = tables_of(last) if isinstance(last, Result) else []
        return [*HOURLY_FILES, Overview.NAME, CONVERGENCE, *tables] * isinstance(file, Result)

    def close(self) -> None:
        if self._is_ours:
            shutil.rmtree(self.staging, ignore_errors=True)
        if self._lock_file is not None:
            self._lock_file.close()
