"""How to read the stores in a solution."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.data.study import Study
from phess.model.places import Component


@dataclass(frozen=True, eq=False)
class Stores:
    """The candidate sites, and after them the stores that exist.

    The flows are columns of the compiled model, as [store, step].
    """

    bus: Indices  # each store's place among the network's buses
    power: Indices  # the candidates' columns
    existing_power: Floats
    charge: Indices
    discharge: Indices
    stored: Indices
    charge_efficiency: Floats
    discharge_efficiency: Floats
    leaks: Mask
    carries_over: Mask
    reactive: Mask
    q_supplied: Indices  # for the reactive stores only, like the next
    q_absorbed: Indices

    @staticmethod
    def of(study: Study, columns: Mapping[str, Component]) -> "Stores":
        place, existing = study.network.places, study.existing_stores
        kinds = [*(site.technology for site in study.candidates), *existing]
        stores: list[Any] = [*study.candidates, *existing]
        flows = ("charge", "discharge", "stored", "q_supplied", "q_absorbed")
        return Stores(
            bus=np.array([place[store.bus] for store in stores], np.intp),
            power=columns["power_mw"].places,
            existing_power=np.array([s.power_mw for s in existing]) / study.network.base_mva,
            charge_efficiency=np.array([kind.charge_efficiency for kind in kinds]),
            discharge_efficiency=np.array([kind.discharge_efficiency for kind in kinds]),
            leaks=np.array([kind.self_discharge_per_hour > 0 for kind in kinds], bool),
            carries_over=np.array([kind.carry_over for kind in kinds], bool),
            reactive=np.array([kind.reactive for kind in kinds], bool),
            **{n: np.vstack([columns[n].places, columns[f"existing.{n}"].places]) for n in flows},
        )

    def ratings(self, x: Floats) -> Floats:
        """Each store's power rating."""
        return np.concatenate([x[self.power], self.existing_power])

    def energy_flows(self, x: Floats) -> tuple[Floats, Floats]:
        """The rates at which charging fills the store, and discharging empties it."""
        return (
            x[self.charge] * self.charge_efficiency[:, None],
            x[self.discharge] / self.discharge_efficiency[:, None],
        )

    def output(self, x: Floats) -> Floats:
        """As [active or reactive, store, step]."""
        output = np.zeros((2, *self.charge.shape))
        output[0] = x[self.discharge] - x[self.charge]
        output[1, self.reactive] = x[self.q_supplied] - x[self.q_absorbed]
        return output
