"""The days that a study plans for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Row s of each array belongs to `names[s]`; columns are hours."""

    names: tuple[str, ...]
    probabilities: NDArray[np.float64]  # sum to 1
    load: NDArray[np.float64]  # factors on the case's load
    profiles: dict[str, NDArray[np.float64]]  # shares of a plant's rating, 0 to 1
    seasons: tuple[str, ...]  # "" where unknown
    first_hour: int = 1  # how results number the hours: from 0 or from 1, as the input did
    days_of_year: tuple[int, ...] = ()  # 1 to 366, for days from history

    def __len__(self) -> int:
        return len(self.names)

    @property
    def hours(self) -> int:
        return int(self.load.shape[1])
