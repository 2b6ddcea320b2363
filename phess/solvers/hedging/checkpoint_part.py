"""One rank's scenarios in a checkpoint: a NumPy .npz with one record for each, and no pickle."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from phess.core.ranks import owner_of
from phess.solvers.hedging.anderson import Memory
from phess.solvers.hedging.position import Position
from phess.solvers.journal import read_record, write_record
from phess.solvers.task import State


def write(path: Path, position: Position, scenarios: Sequence[int]) -> None:
    memory = position.memory
    with zipfile.ZipFile(path, "w") as archive:
        for row, scenario in enumerate(scenarios):
            fields = {
                **position.states[scenario].fields(),
                "multipliers": position.multipliers[row],
            }
            if memory is not None:
                fields |= {"points": memory.points[:, row], "steps": memory.steps[:, row]}
            write_record(archive, f"{scenario}.npy", fields)


def read(
    parts: Sequence[Path], shared: Position, scenarios: Sequence[int], leapt: bool | None
) -> Position:
    """`shared` with these scenarios added, whichever ranks wrote them."""
    records = {}
    for rank in {owner_of(scenario, len(parts)) for scenario in scenarios}:
        with zipfile.ZipFile(parts[rank]) as archive:
            for scenario in (s for s in scenarios if owner_of(s, len(parts)) == rank):
                records[scenario] = read_record(archive, f"{scenario}.npy")

    def stack(name: str, axis: int) -> np.ndarray:
        return np.stack([records[scenario][name] for scenario in scenarios], axis)

    states = {scenario: State.from_record(record) for scenario, record in records.items()}
    memory = None if leapt is None else Memory(stack("points", 1), stack("steps", 1), leapt)
    return replace(shared, multipliers=stack("multipliers", 0), states=states, memory=memory)
