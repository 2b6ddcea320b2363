"""Islands that only plants supply, and that may be dark for a share of an hour.

A dark island has no load, no output, no shunts and no line charging. Going dark loses load, so
it happens only where nothing can keep the island energised. The rows are the convex hull of the
two states, and exact in either.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.core as pyo

from phess.data.network import Network
from phess.data.settings import Plant
from phess.model.branch_outages import BEYOND_ANY_VOLTAGE
from phess.model.injections import Injections
from phess.model.parameters import available_share, hourly, plant_share

# As a share of a limit's own size. In the dark every limit of the island is met exactly, and a
# barrier method needs points that lie strictly within them. Ten times more shows in the cost.
_ROOM = 1e-5


def add_blackouts(
    model: pyo.ConcreteModel, network: Network, plants: Sequence[Plant], injections: Injections
) -> None:
    base, buses = network.base_mva, [bus for bus in network.buses if bus.weak_island]
    islands = list(dict.fromkeys(bus.weak_island for bus in buses))
    model.dark_share = pyo.Var(islands, model.hours, bounds=(0, 1), initialize=0)
    model.dark_load = pyo.Constraint([b.number for b in buses if b.load_mw > 0], model.hours)
    model.dark_output = pyo.Constraint(islands, model.hours)
    for t in model.hours:
        for bus in buses:
            key = bus.number, t
            dark = hourly(model, bus.load_profile, t) * model.dark_share[bus.weak_island, t]
            if bus.load_mw > 0:
                load = bus.load_mw / base
                model.dark_load[key] = load * dark - model.lost_load[key] <= _ROOM * load
            else:
                injections.active[key].append(bus.load_mw / base * dark)
                injections.reactive[key].append(bus.load_mvar / base * dark)
        for island in islands:
            within = {bus.number for bus in buses if bus.weak_island == island}
            excess = [
                output - mw / base * (share - share * model.dark_share[island, t] + _ROOM)
                for output, mw, share in _outputs(model, network, plants, within, t)
            ]
            if excess:
                model.dark_output[island, t] = sum(excess) <= 0


def _outputs(
    model: pyo.ConcreteModel, network: Network, plants: Sequence[Plant], buses: set[int], t: int
) -> Iterator[tuple[Any, float, Any]]:
    """Each output at these buses, with its rating in MW and the share that is available."""
    for k, plant in enumerate(plants):
        if plant.bus in buses:
            yield model.p_plant[k, t], plant.mw, plant_share(model, k, plant, t)
    for unit in network.generators:
        if unit.bus in buses and unit.p_max_mw > 0:
            yield model.p_generated[unit.row, t], unit.p_max_mw, available_share(model, unit, t)


def add_dark_voltages(model: pyo.ConcreteModel, network: Network) -> None:
    """`dark_w` is the part of a bus's squared voltage that its shunts and charging don't see."""
    buses = {bus.number: bus for bus in network.buses if bus.weak_island}
    reach = BEYOND_ANY_VOLTAGE**2  # never binding: the proof of the lower bound wants a range
    model.dark_w = pyo.Var(list(buses), model.hours, bounds=(-reach, reach), initialize=0)

    def hull(m: Any, i: int, state: str, sign: int, t: int) -> Any:
        bus, dark = buses[i], m.dark_share[buses[i].weak_island, t]
        limit = (bus.vm_min_pu if sign < 0 else min(bus.vm_max_pu, BEYOND_ANY_VOLTAGE)) ** 2
        if bus.vm_min_pu == bus.vm_max_pu:
            is_first = state == "dark" and sign < 0
            return m.dark_w[i, t] - limit * dark == 0 if is_first else pyo.Constraint.Skip
        if state == "dark":
            return sign * (m.dark_w[i, t] - limit * dark) <= 0
        return sign * (m.w[i, t] - m.dark_w[i, t] - limit * (1 - dark)) <= _ROOM

    model.dark_voltage = pyo.Constraint(
        list(buses), ["dark", "lit"], [-1, 1], model.flow_hours, rule=hull
    )


def dark_w(model: pyo.ConcreteModel, bus: int, t: int) -> Any:
    return model.dark_w[bus, t] if (bus, t) in model.dark_w.index_set() else 0
