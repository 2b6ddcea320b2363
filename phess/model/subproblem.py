"""One scenario: a multi-hour optimal power flow with storage ratings to choose."""

from collections.abc import Callable

import pyomo.core as pyo

from phess.data.network import Network
from phess.data.study import Study
from phess.model import commitment, generators, reserve, storage
from phess.model.blackouts import add_blackouts, add_dark_voltages
from phess.model.connection import add_grid_connections
from phess.model.injections import CAUSES, Injections
from phess.model.loads import add_loads, add_plants
from phess.model.network import add_ac_voltages, add_branch_flows, add_power_balance, energised
from phess.model.parameters import add_scenario_data
from phess.model.ratings import add_ratings, add_totals, sites_of
from phess.model.risk import add_risk

VoltageBuilder = Callable[[pyo.ConcreteModel, Network], None]


def build_subproblem(
    study: Study,
    scenario: int = 0,
    add_voltages: VoltageBuilder = add_ac_voltages,
    *,
    template: bool = False,
) -> pyo.ConcreteModel:
    """The objective is in $, the ratings in MW and MWh, and the rest per unit.

    The network's equations are the same in every hour. A `template` has those of the first only,
    for the compiler to repeat.
    """
    network, settings, sites = energised(study.network), study.settings, sites_of(study)
    base, operation = network.base_mva, settings.operation
    model = pyo.ConcreteModel(study.scenarios.names[scenario])
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    injections = Injections()

    add_scenario_data(model, study, scenario)
    add_ratings(model, sites, base)
    add_totals(model, sites, study.technologies, base)
    _add_stores(model, storage.candidate_stores(model, sites, base), study, injections)
    model.existing = pyo.Block()
    _add_stores(model.existing, storage.existing_stores(study), study, injections)
    commitment.add_commitment(model, network.generators, injections)
    commitment.add_up_and_down_times(model, network.generators)
    generators.add_generators(model, network, injections)
    generators.add_fuel_costs(model, network, injections)
    generators.add_carbon(model, network, operation.carbon_price_per_t, injections)
    generators.add_ramps(model, network)
    generators.add_surplus(model, network, operation.surplus_cost_per_mwh, injections)
    generators.add_dc_lines(model, network, injections)
    add_grid_connections(model, settings.grid, network, injections)
    add_plants(model, settings.plant, base, injections)
    add_loads(model, network, operation.lost_load_cost_per_mwh, injections)
    add_blackouts(model, network, settings.plant, injections)
    reserve.add_unit_reserve(model, network, operation.needs_reserve, injections)
    reserve.add_reserve_requirement(model, network, settings, injections)
    model.flow_hours = pyo.Set(initialize=[0] if template else list(model.hours))
    add_voltages(model, network)
    add_dark_voltages(model, network)
    add_branch_flows(model, network)
    add_power_balance(model, network, injections)

    model.cost_of = pyo.Expression(CAUSES, rule=lambda _, c: pyo.quicksum(injections.costs[c]))
    model.operating_cost = pyo.Expression(expr=sum(model.cost_of.values()))
    add_risk(model, study)
    model.cost = pyo.Objective(expr=model.investment_cost + model.risk_adjusted_cost)
    return model


def _add_stores(
    block: pyo.Block, stores: storage.StoresByKey, study: Study, injections: Injections
) -> None:
    storage.add_storage(block, stores, study.network.base_mva, injections)
    storage.add_inverters(block, stores, injections)
    storage.add_cycle_limits(block, stores)
    storage.add_storage_reserve(block, stores, study.settings.operation.needs_reserve, injections)
    if block is not block.model():
        storage.bound_existing_stores(block, stores)
    storage.idle_dead_stores(block, stores, {b.number for b in study.network.buses if b.is_dead})
