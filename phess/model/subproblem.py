"""One scenario: an optimal power flow over several steps, with the ratings to choose."""

from collections.abc import Callable, Sequence

import pyomo.core as pyo

from phess.data.network import Network
from phess.data.study import Study
from phess.model import commitment, generators, reserve
from phess.model.asset import Asset
from phess.model.assets import ASSETS
from phess.model.blackouts import add_blackouts, add_dark_voltages
from phess.model.connection import add_grid_connections
from phess.model.injections import CAUSES, Injections
from phess.model.links import add_links, build_master
from phess.model.loads import add_loads, add_plants
from phess.model.master import Master
from phess.model.network import add_ac_voltages, add_branch_flows, add_power_balance, energised
from phess.model.parameters import add_scenario_data
from phess.model.risk import add_risk
from phess.model.scales import cost_unit

VoltageBuilder = Callable[[pyo.ConcreteModel, Network], None]


def build_subproblem(
    study: Study,
    scenario: int = 0,
    add_voltages: VoltageBuilder = add_ac_voltages,
    *,
    template: bool = False,
    assets: Sequence[Asset] = (),
    master: Master | None = None,
) -> pyo.ConcreteModel:
    """The objective is in $, the ratings in MW and MWh, and the rest per unit.

    The network's equations are the same in every step. A `template` has those of the first only,
    for the compiler to repeat. By default the assets are phess's own, and the master is theirs.
    """
    network, settings = energised(study.network), study.settings
    base, operation = network.base_mva, settings.operation
    assets = assets or [kind(study) for kind in ASSETS]
    model = pyo.ConcreteModel(study.scenarios.names[scenario])
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    injections = Injections()

    add_scenario_data(model, study, scenario)
    commitment.add_commitment(model, network.generators, injections)
    commitment.add_up_and_down_times(model, network.generators)
    generators.add_generators(model, network, injections)
    generators.add_fuel_costs(model, network, injections)
    generators.add_ramps(model, network)
    generators.add_surplus(model, network, operation, injections)
    generators.add_dc_lines(model, network, injections)
    add_grid_connections(model, settings, network, injections)
    add_plants(model, settings.plant, base, injections)
    add_loads(model, network, operation, injections)
    for asset in assets:
        asset.add_to_scenario(model, injections)
    generators.add_carbon(model, operation, injections)
    add_blackouts(model, network, settings.plant, injections)
    reserve.add_unit_reserve(model, network, operation.needs_reserve, injections)
    reserve.add_reserve_requirement(model, network, settings, injections)
    model.flow_hours = pyo.Set(initialize=[0] if template else list(model.hours))
    add_voltages(model, network)
    add_dark_voltages(model, network)
    add_branch_flows(model, network, injections)
    add_power_balance(model, network, injections)
    _add_costs(model, injections)
    add_risk(model, study)
    add_links(model, master or build_master(study, assets, cost_unit(study)), scenario)
    model.cost = pyo.Objective(expr=model.master_cost + model.scenario_cost)
    return model


def _add_costs(model: pyo.ConcreteModel, injections: Injections) -> None:
    costs = {
        cause: model.time.step_hours * pyo.quicksum(injections.costs[cause])
        + pyo.quicksum(injections.event_costs[cause])
        for cause in CAUSES
    }
    model.cost_of = pyo.Expression(CAUSES, initialize=costs)
    overruns = pyo.quicksum(injections.overrun_costs)
    model.operating_cost = pyo.Expression(expr=sum(model.cost_of.values()) + overruns)
