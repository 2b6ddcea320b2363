"""Conditional value at risk of the operating cost, in Rockafellar and Uryasev's linear form."""

import pyomo.core as pyo

from phess.data.study import Study
from phess.model.master_builder import MasterBuilder
from phess.model.scales import cost_unit, nominal_cost_units, typical_price


def add_threshold(master: MasterBuilder, study: Study, unit: float) -> None:
    """In $. `unit` is the cost unit of the compiled model."""
    if weight := study.settings.risk.cvar_weight:
        nominal = unit * nominal_cost_units(study)
        # A hundred times the cost of losing all load: far off, but it keeps the threshold bounded.
        dearest = max(study.settings.operation.lost_load_cost_per_mwh / typical_price(study), 1)
        reach = 100 * dearest * nominal
        label = "threshold", 0
        master.link(master.threshold(label, unit=unit, price=weight, usual=nominal, reach=reach))


def add_risk(model: pyo.ConcreteModel, study: Study) -> None:
    """The scenario's part of the objective. Without risk that is its operating cost."""
    weight, alpha = study.settings.risk.cvar_weight, study.settings.risk.cvar_alpha
    unit, index = cost_unit(study), pyo.Set(initialize=[0] if weight else [])
    model.threshold = pyo.Var(index, initialize=0)
    model.tail = pyo.Var(index, bounds=(0, None), initialize=0)
    model.tail_cost = pyo.Constraint(
        index, rule=lambda m, k: (m.operating_cost - m.threshold[k] - m.tail[k]) / unit <= 0
    )
    for k in index:
        model.scaling_factor[model.tail[k]] = 1 / unit
    model.scenario_cost = pyo.Expression(
        expr=(1 - weight) * model.operating_cost + weight / (1 - alpha) * sum(model.tail.values())
    )
