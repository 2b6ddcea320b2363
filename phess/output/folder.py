"""The folder of results. Earlier results stay as they are until all the new ones are whole."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from phess.output.atomic import replacing, writing


class Folder:
    """Used on the root rank."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.staging = path / ".staging"

    def open(self) -> None:
        """Fails now, rather than after the solve, if the folder can't be written."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            shutil.rmtree(self.staging, ignore_errors=True)
            self.staging.mkdir()

    def stage_json(self, name: str, content: dict[str, Any]) -> None:
        with replacing(self.staging / name) as file:
            json.dump(content, file, indent=2, allow_nan=False)
            file.write("\n")

    def publish(self, outdated: Iterable[str] = ()) -> None:
        """Move the staged files into place, the JSON last, and remove any `outdated` others."""
        with writing(self.path):
            staged = sorted(self.staging.iterdir(), key=lambda file: file.suffix == ".json")
            for name in set(outdated) - {file.name for file in staged}:
                (self.path / name).unlink(missing_ok=True)
            for file in staged:
                file.replace(self.path / file.name)

    def close(self) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
