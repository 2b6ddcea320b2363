"""Upward reserve, for the whole system in each hour."""

import pyomo.core as pyo

from phess.data.network import Generator, Network
from phess.data.settings import Settings
from phess.model.commitment import on
from phess.model.injections import Injections
from phess.model.parameters import in_service, operating_price
from phess.model.scales import beyond_any_flow_pu
from phess.model.scenario_data import element


def add_unit_reserve(
    model: pyo.ConcreteModel, network: Network, is_needed: bool, injections: Injections
) -> None:
    base, far = network.base_mva, beyond_any_flow_pu(network)
    units = [unit for unit in network.generators if is_needed and _can_hold_reserve(unit)]
    model.unit_reserve = pyo.Var([unit.row for unit in units], model.hours, initialize=0)
    model.unit_reserve_limit = pyo.ConstraintList()
    for unit in units:
        span = unit.p_max_mw - unit.p_min_mw
        # Where the headroom or the commitment limits it, the bound is twice as far and never binds.
        is_own_limit = unit.reserve_mw < span and not unit.commit
        most = min(unit.reserve_mw / base if is_own_limit else 2 * span / base, far)
        for t in model.hours:
            held, is_on = model.unit_reserve[unit.row, t], on(model, unit, t)
            held.bounds = (0, most * in_service(model, element(unit), t))
            if unit.p_max_mw / base < far:
                output = model.p_generated[unit.row, t]
                model.unit_reserve_limit.add(output + held - unit.p_max_mw / base * is_on <= 0)
            if unit.commit and unit.reserve_mw < span:
                model.unit_reserve_limit.add(held - unit.reserve_mw / base * is_on <= 0)
            injections.reserve[t].append(held)


def _can_hold_reserve(unit: Generator) -> bool:
    return unit.profile is None and unit.p_max_mw > unit.p_min_mw and unit.reserve_mw > 0


def add_reserve_requirement(
    model: pyo.ConcreteModel, network: Network, settings: Settings, injections: Injections
) -> None:
    """An equation, since reserve can always be lowered. `spare` leaves room where none is asked."""
    base, operation = network.base_mva, settings.operation
    room = (sum(abs(bus.load_mw) for bus in network.buses) / base or 1) / len(network.buses)
    index = [0] if operation.needs_reserve else []
    model.reserve_shortfall = pyo.Var(index, model.hours, initialize=0)
    model.spare_reserve = pyo.Var(index, model.hours, bounds=(0, room), initialize=0)
    model.reserve_balance = pyo.Constraint(index, model.hours)
    for key, shortfall in model.reserve_shortfall.items():
        t, required = key[-1], model.required_reserve[key[-1]]
        for_new_plants = injections.reserve_needs[t]
        shortfall.bounds = (0, beyond_any_flow_pu(network) if for_new_plants else required + room)
        held = sum(injections.reserve[t]) + shortfall - model.spare_reserve[key]
        model.reserve_balance[key] = held - required - sum(for_new_plants) == 0
        price = operating_price(model, operation, "reserve_shortfall_cost_per_mwh", t)
        injections.costs["reserve_shortfall"].append(base * price * shortfall)
