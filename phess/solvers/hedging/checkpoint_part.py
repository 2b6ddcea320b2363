"""One rank's scenarios in a checkpoint: a NumPy .npz with one record for each, and no pickle."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phess.core.ranks import owner_of
from phess.solvers.journal import read_record, write_record
from phess.solvers.sizing import Sizing

BY_SCENARIO = ("centres", "multipliers", "rho")  # of the position


def write(path: Path, sizing: Sizing, scenarios: Sequence[int]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for row, scenario in enumerate(scenarios):
            fields = {name: getattr(sizing.position, name)[row] for name in BY_SCENARIO}
            fields |= {"prices": sizing.multipliers[scenario], **sizing.states[scenario].fields()}
            write_record(archive, f"{scenario}.npy", fields)


def read(parts: Sequence[Path], scenarios: Sequence[int]) -> dict[int, np.void]:
    """These scenarios' records, in their order, whichever ranks wrote them."""
    records = {}
    for rank in {owner_of(scenario, len(parts)) for scenario in scenarios}:
        with zipfile.ZipFile(parts[rank]) as archive:
            for scenario in (s for s in scenarios if owner_of(s, len(parts)) == rank):
                records[scenario] = read_record(archive, f"{scenario}.npy")
    return {scenario: records[scenario] for scenario in scenarios}
