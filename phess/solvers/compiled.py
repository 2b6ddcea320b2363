"""A study's subproblem, compiled once, with the places of its variables and constraints."""

import hashlib
from dataclasses import dataclass
from typing import Any

from phess.core.arrays import Indices
from phess.data.study import Study
from phess.model.merging import merge_identical_units
from phess.model.places import FirstStage, Stores
from phess.model.scales import cost_unit
from phess.nlp.program import Expressions, Program


@dataclass(frozen=True, eq=False)
class Component:
    """A Pyomo component's columns or rows, as [key, hour] where it is hourly."""

    keys: list[Any]
    places: Indices


@dataclass(frozen=True, eq=False)
class Compiled:
    """Holds arrays only, so one rank can compile it for all."""

    program: Program
    first_stage: FirstStage
    stores: Stores
    objective: Expressions  # in cost units, like the next two
    operating: Expressions
    causes: Expressions  # of the operating cost, in the order of CAUSES
    p_injection: Expressions
    q_injection: Expressions
    p_flow: Expressions  # for each row of flow_limit, in the relaxation only
    q_flow: Expressions
    columns: dict[str, Component]
    rows: dict[str, Component]
    unit_places: Indices  # of the study's units among the model's, where identical ones are merged
    cost_unit: float  # $

    @property
    def digest(self) -> str:
        """Changes whenever a stored solution or multiplier would mean something else."""
        parts = {**self.columns, **self.rows}
        sizes = [(name, part.places.size) for name, part in parts.items() if part.places.size]
        return hashlib.sha256(f"{sizes}{self.cost_unit:.6g}".encode()).hexdigest()


def compile_study(study: Study, relaxing: Compiled | None = None) -> Compiled:
    """With `relaxing`, the power flow is the second-order cone, and costs are in its unit."""
    relaxed = relaxing is not None
    # Imported here because ranks that are sent the result have no need of them.
    import pyomo.core as pyo

    from phess.model.cone import add_cone_voltages
    from phess.model.declare import declare_first_stage, declare_stores
    from phess.model.network import add_ac_voltages
    from phess.model.subproblem import build_subproblem
    from phess.nlp.compiler import Compiler, Repetition

    voltages, hours = add_cone_voltages if relaxed else add_ac_voltages, study.scenarios.hours
    merged, unit_places = merge_identical_units(study)
    model = build_subproblem(merged, add_voltages=voltages, template=True)
    unit = relaxing.cost_unit if relaxing else cost_unit(study)
    limited = list(model.flow_limit) if relaxed else []
    outputs = {
        "objective": [model.cost.expr / unit],
        "causes": [cost / unit for cost in model.cost_of.values()],
        "operating": [model.operating_cost / unit],
        "p_injection": model.p_injection.values(),
        "q_injection": model.q_injection.values(),
        "p_flow": [model.p_flow[key] for key in limited],
        "q_flow": [model.q_flow[key] for key in limited],
    }
    data = [value for series in model.component_objects(pyo.Param) for value in series.values()]
    of_network = [
        c for c in model.component_objects(pyo.Constraint) if _last_set(c) is model.flow_hours
    ]
    repetition = Repetition(hours, of_network, ("p_injection", "q_injection", "p_flow", "q_flow"))
    compiler = Compiler(model, outputs, data, repetition)

    def locate(component: Any) -> Indices:
        return (compiler.columns if component.ctype is pyo.Var else compiler.rows)(component)

    def describe(component: Any) -> Component:
        places, last = locate(component), _last_set(component)
        if last is not model.hours and last is not model.flow_hours:
            return Component(list(component), places)
        keys = [key[0] if len(key) == 2 else key[:-1] for key in list(component)[:: len(last)]]
        return Component(keys, places.reshape(-1, hours))

    return Compiled(
        program=compiler.program,
        first_stage=declare_first_stage(model, study, locate),
        stores=declare_stores(model, study, locate),
        columns={v.name: describe(v) for v in model.component_objects(pyo.Var)},
        rows={c.name: describe(c) for c in model.component_objects(pyo.Constraint)},
        unit_places=unit_places,
        cost_unit=unit,
        **compiler.outputs,
    )


def _last_set(component: Any) -> Any:
    return list(component.index_set().subsets())[-1] if component.is_indexed() else None
