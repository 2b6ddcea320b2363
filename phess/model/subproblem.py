"""One scenario: a multi-hour optimal power flow with storage ratings to choose."""

from collections.abc import Callable

import pyomo.core as pyo

from phess.model.generators import add_dc_lines, add_generators, add_ramps, add_surplus
from phess.model.injections import Injections
from phess.model.loads import add_loads, add_plants
from phess.model.network import add_ac_voltages, add_branch_flows, add_power_balance
from phess.model.risk import add_risk
from phess.model.storage import add_ratings, add_storage
from phess.study.network import Network
from phess.study.study import Study

VoltageBuilder = Callable[[pyo.ConcreteModel, Network], None]


def build_subproblem(
    study: Study, scenario: int = 0, add_voltages: VoltageBuilder = add_ac_voltages
) -> pyo.ConcreteModel:
    """The objective is in $, the ratings in MW and MWh, and the rest per unit."""
    network, settings = study.network, study.settings
    model = pyo.ConcreteModel(study.scenarios.names[scenario])
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    injections = Injections()

    add_scenario_data(model, study, scenario)
    add_ratings(model, study.candidates, settings.storage, network.base_mva)
    add_storage(model, settings.storage, network.base_mva, injections)
    add_generators(model, network, injections)
    add_ramps(model, network)
    add_surplus(model, network, settings.operation.surplus_cost_per_mwh, injections)
    add_dc_lines(model, network, injections)
    add_plants(model, settings.plant, network.base_mva, injections)
    add_loads(model, network, settings.operation.lost_load_cost_per_mwh, injections)
    add_voltages(model, network)
    add_branch_flows(model, network)
    add_power_balance(model, network, injections)

    model.operating_cost = pyo.Expression(expr=pyo.quicksum(injections.costs))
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
