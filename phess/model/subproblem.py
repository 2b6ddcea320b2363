"""One scenario: a multi-hour optimal power flow with storage ratings to choose."""

from collections.abc import Callable

import pyomo.core as pyo

from phess.data.network import Network
from phess.data.study import Study
from phess.model.generators import add_dc_lines, add_generators, add_ramps, add_surplus
from phess.model.injections import CAUSES, Injections
from phess.model.loads import add_loads, add_plants
from phess.model.network import add_ac_voltages, add_branch_flows, add_power_balance, energised
from phess.model.risk import add_risk
from phess.model.storage import (
    add_inverters,
    add_ratings,
    add_storage,
    add_totals,
    idle_dead_stores,
)

VoltageBuilder = Callable[[pyo.ConcreteModel, Network], None]


def build_subproblem(
    study: Study, scenario: int = 0, add_voltages: VoltageBuilder = add_ac_voltages
) -> pyo.ConcreteModel:
    """The objective is in $, the ratings in MW and MWh, and the rest per unit."""
    network, settings = energised(study.network), study.settings
    sites = {candidate.bus: candidate for candidate in study.candidates}
    model = pyo.ConcreteModel(study.scenarios.names[scenario])
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    injections = Injections()

    add_scenario_data(model, study, scenario)
    add_ratings(model, sites, network.base_mva)
    add_totals(model, sites, study.technologies, network.base_mva)
    add_storage(model, sites, network.base_mva, injections)
    add_inverters(model, sites, network.base_mva, injections)
    idle_dead_stores(model, sites, {bus.number for bus in network.buses if bus.is_dead})
    add_generators(model, network, injections)
    add_ramps(model, network)
    add_surplus(model, network, settings.operation.surplus_cost_per_mwh, injections)
    add_dc_lines(model, network, injections)
    add_plants(model, settings.plant, network.base_mva, injections)
    add_loads(model, network, settings.operation.lost_load_cost_per_mwh, injections)
    add_voltages(model, network)
    add_branch_flows(model, network)
    add_power_balance(model, network, injections)

    model.cost_of = pyo.Expression(CAUSES, rule=lambda _, c: pyo.quicksum(injections.costs[c]))
    model.operating_cost = pyo.Expression(expr=sum(model.cost_of.values()))
    add_risk(model, study)
    model.cost = pyo.Objective(expr=model.investment_cost + model.risk_adjusted_cost)
    return model


def add_scenario_data(model: pyo.ConcreteModel, study: Study, scenario: int) -> None:
    """All that differs between scenarios, as mutable parameters."""
    scenarios = study.scenarios
    model.hours = pyo.Set(initialize=range(scenarios.hours))
    model.load_factor = pyo.Param(
        model.hours, initialize=lambda _, t: float(scenarios.load[scenario, t]), mutable=True
    )
    model.availability = pyo.Param(
        pyo.Set(initialize=list(scenarios.profiles)),
        model.hours,
        initialize=lambda _, name, t: float(scenarios.profiles[name][scenario, t]),
        mutable=True,
    )
