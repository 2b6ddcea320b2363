"""One rank's scenarios in a checkpoint: a NumPy .npz with one record for each, and no pickle."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from phess.core.ranks import owner_of
from phess.nlp.problem import Point
from phess.solvers.hedging.anderson import Memory
from phess.solvers.hedging.position import Position
from phess.solvers.scenario import State


def write(path: Path, position: Position, scenarios: Sequence[int]) -> None:
    memory = position.memory
    with zipfile.ZipFile(path, "w") as archive:
        for row, scenario in enumerate(scenarios):
            state = position.states[scenario]
            fields = {
                **vars(state.point),
                "watched": state.watched,
                "barrier": np.float64(state.barrier),
                "multipliers": position.multipliers[row],
            }
            if memory is not None:
                fields |= {"points": memory.points[:, row], "steps": memory.steps[:, row]}
            layout = [(name, value.dtype, value.shape) for name, value in fields.items()]
            with archive.open(f"{scenario}.npy", "w") as member:
                np.save(member, np.array([tuple(fields.values())], layout), allow_pickle=False)


def read(
    parts: Sequence[Path], shared: Position, scenarios: Sequence[int], leapt: bool | None
) -> Position:
    """`shared` with these scenarios added, whichever ranks wrote them."""
    records = {}
    for rank in {owner_of(scenario, len(parts)) for scenario in scenarios}:
        with zipfile.ZipFile(parts[rank]) as archive:
            for scenario in (s for s in scenarios if owner_of(s, len(parts)) == rank):
                content = io.BytesIO(archive.read(f"{scenario}.npy"))  # checks the CRC
                records[scenario] = np.load(content, allow_pickle=False)[0]

    def stack(name: str, axis: int) -> np.ndarray:
        return np.stack([records[scenario][name] for scenario in scenarios], axis)

    states = {
        scenario: State(
            Point(*(record[name].copy() for name in ("x", "y", "z_lower", "z_upper"))),
            record["watched"].copy(),
            float(record["barrier"]),
        )
        for scenario, record in records.items()
    }
    memory = None if leapt is None else Memory(stack("points", 1), stack("steps", 1), leapt)
    return replace(shared, multipliers=stack("multipliers", 0), states=states, memory=memory)
