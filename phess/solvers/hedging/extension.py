"""A user's mpi-sppy extension."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from phess.model.master import Label


@dataclass(frozen=True)
class Extension:
    kind: type
    keywords: dict[str, Any] | None
    show: Callable[[Any, dict[Label, float]], None]  # puts a scenario's own plan on its light model
