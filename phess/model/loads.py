"""What follows the scenario's data: loads, and wind and solar plants."""

import math
from collections.abc import Sequence

import pyomo.core as pyo

from phess.data.network import Network
from phess.data.settings import OperationSettings, Plant
from phess.model.injections import Injections
from phess.model.parameters import hourly, operating_price, plant_share


def add_loads(
    model: pyo.ConcreteModel, network: Network, operation: OperationSettings, injections: Injections
) -> None:
    base = network.base_mva
    sheddable = [bus.number for bus in network.buses if bus.load_mw > 0]
    model.lost_load = pyo.Var(pyo.Set(initialize=sheddable), model.hours, initialize=0)
    for bus in network.buses:
        for t in model.hours:
            key, factor = (bus.number, t), hourly(model, bus.load_profile, t)
            load = bus.load_mw / base * factor
            injections.active[key].append(-load)
            injections.reactive[key].append(-bus.load_mvar / base * factor)
            if bus.load_mw > 0:
                lost = model.lost_load[key]
                lost.bounds = (load if bus.is_dead else 0, load)
                injections.active[key].append(lost)
                injections.reactive[key].append(bus.load_mvar / bus.load_mw * lost)
                price = operating_price(model, operation, "lost_load_cost_per_mwh", t)
                injections.costs["lost_load"].append(base * price * lost)


def add_plants(
    model: pyo.ConcreteModel,
    plants: Sequence[Plant],
    base_mva: float,
    injections: Injections,
) -> None:
    q_ratio = {
        k: math.tan(math.acos(plant.power_factor))
        for k, plant in enumerate(plants)
        if plant.power_factor < 1
    }
    model.plants = pyo.Set(initialize=range(len(plants)))
    model.reactive_plants = pyo.Set(initialize=list(q_ratio))
    model.p_plant = pyo.Var(model.plants, model.hours, initialize=0)
    model.q_plant = pyo.Var(model.reactive_plants, model.hours, initialize=0)
    for k, plant in enumerate(plants):
        for t in model.hours:
            available = plant.mw / base_mva * plant_share(model, k, plant, t)
            model.p_plant[k, t].bounds = (0, available)
            injections.active[plant.bus, t].append(model.p_plant[k, t])
            if k in q_ratio:
                # Never binding, but it fixes q in the dark, where the rows below leave no interior.
                reach = 2 * q_ratio[k] * available
                model.q_plant[k, t].bounds = (-reach, reach)
                injections.reactive[plant.bus, t].append(model.q_plant[k, t])
    model.power_factor_limit = pyo.Constraint(
        model.reactive_plants,
        model.hours,
        [-1, 1],
        rule=lambda m, k, t, sign: sign * m.q_plant[k, t] <= q_ratio[k] * m.p_plant[k, t],
    )
