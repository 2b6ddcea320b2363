"""Conditional value at risk of the operating cost, in Rockafellar and Uryasev's linear form."""

import pyomo.core as pyo

from phess.data.study import Study
from phess.model.scales import cost_unit, typical_price


def add_risk(model: pyo.ConcreteModel, study: Study) -> None:
    """Without risk the components are empty, and the adjusted cost is the operating cost."""
    weight, alpha = study.settings.risk.cvar_weight, study.settings.risk.cvar_alpha
    unit = cost_unit(study)
    # A hundred times the cost of losing all load: far off, but it keeps the threshold bounded.
    dearest = max(study.settings.operation.lost_load_cost_per_mwh / typical_price(study), 1)
    reach = 100 * dearest * unit * len(study.network.buses) * len(model.hours)
    index = pyo.Set(initialize=[0] if weight else [])
    model.threshold = pyo.Var(index, bounds=(-reach, reach), initialize=0)  # first stage, in $
    model.tail = pyo.Var(index, bounds=(0, None), initialize=0)
    model.tail_cost = pyo.Constraint(
        index, rule=lambda m, k: (m.operating_cost - m.threshold[k] - m.tail[k]) / unit <= 0
    )
    for k in index:
        model.scaling_factor[model.threshold[k]] = model.scaling_factor[model.tail[k]] = 1 / unit
    cvar = sum(model.threshold[k] + model.tail[k] / (1 - alpha) for k in index)
    model.risk_adjusted_cost = pyo.Expression(
        expr=(1 - weight) * model.operating_cost + weight * cvar
    )
