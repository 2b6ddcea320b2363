"""A study's subproblem, compiled once, with the places of its variables and constraints."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.core.arrays import Floats, Indices, Mask
from phess.core.heap import temporary_objects
from phess.data.study import Study
from phess.model.asset import Asset
from phess.model.cone import cone_coordinates
from phess.model.links import link_variables
from phess.model.master import Master
from phess.model.merging import merge_identical_units
from phess.model.network import add_ac_voltages
from phess.model.places import Component, LinkParts
from phess.model.semidefinite import clique_matrices
from phess.model.subproblem import VoltageBuilder, build_subproblem
from phess.nlp.compiler import Compiler, Repetition
from phess.nlp.conic import Blocks
from phess.nlp.program import Expressions, Program


@dataclass(frozen=True, eq=False)
class Compiled:
    """Holds arrays only, so one rank can compile it for all."""

    program: Program
    links: Indices  # their columns
    is_threshold: Mask  # of the links
    within: LinkParts  # these four are the fields of the assets' `Rated`
    needed_by: LinkParts
    site_rows: LinkParts
    overruns: LinkParts
    uses: Expressions  # that the ceilings must cover
    use_links: Indices
    markets: Indices  # all other rows that a site is in, whose multipliers are its prices
    objective: Expressions  # in cost units, like the next two, and without the master's prices
    operating: Expressions
    causes: Expressions  # of the operating cost, in the order of CAUSES
    p_injection: Expressions
    q_injection: Expressions
    cones: dict[str, list[Expressions]]  # in the relaxation only: see `cone_coordinates`
    blocks: Blocks  # in the semidefinite relaxation only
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

    @property
    def barrier_terms(self) -> Floats:
        """How many inequalities tighten as each link shrinks. A ceiling squeezes all it covers."""
        program, within, rows = self.program, self.within, self.site_rows
        links = (
            within.link[program.lower.constant[within.places] == 0],
            rows.link[(program.row_lower < program.row_upper)[rows.places]],
            *(self.use_links[part.tocoo().row] for part in (self.uses.linear, self.uses.nonlinear)),
        )
        return np.bincount(np.concatenate(links), minlength=len(self.links)).astype(float)


def compile_study(
    study: Study,
    assets: Sequence[Asset],
    master: Master,
    unit: float,
    voltages: VoltageBuilder = add_ac_voltages,
) -> Compiled:
    """Costs are in `unit` dollars. Other `voltages` make it a relaxation."""
    with temporary_objects():  # the Pyomo model
        return _compile(study, assets, master, unit, voltages)


def _compile(
    study: Study, assets: Sequence[Asset], master: Master, unit: float, voltages: VoltageBuilder
) -> Compiled:
    relaxed, steps = voltages is not add_ac_voltages, study.scenarios.time.steps
    merged, unit_places = merge_identical_units(study)
    model = build_subproblem(merged, 0, voltages, template=True, assets=assets, master=master)
    rated = [part for asset in assets for part in asset.rated_parts(model)]
    number = {label: k for k, label in enumerate(master.link_labels)}
    outputs: dict[Any, Any] = {
        "uses": [use for part in rated for use in part.uses],
        "objective": [model.scenario_cost / unit],
        "causes": [cost / unit for cost in model.cost_of.values()],
        "operating": [model.operating_cost / unit],
    }
    cones = {
        name: list(zip(*rows, strict=True))
        for name, rows in (cone_coordinates(model) if relaxed else {}).items()
    }
    repeated: dict[Any, Any] = {
        **{name: model.component(name).values() for name in ("p_injection", "q_injection")},
        **{(name, k): one for name, parts in cones.items() for k, one in enumerate(parts)},
    }
    data = [value for series in model.component_objects(pyo.Param) for value in series.values()]
    of_network = [
        c for c in model.component_objects(pyo.Constraint) if _last_set(c) is model.flow_hours
    ]
    compiler = Compiler(model, outputs | repeated, data, Repetition(steps, of_network, repeated))

    def describe(component: Any) -> Component:
        places = (compiler.columns if component.ctype is pyo.Var else compiler.rows)(component)
        if (last := _last_set(component)) is not model.hours and last is not model.flow_hours:
            return Component(list(component), places)
        keys = [key[0] if len(key) == 2 else key[:-1] for key in list(component)[:: len(last)]]
        return Component(keys, places.reshape(-1, steps))

    def parts(field: str) -> LinkParts:
        pairs = [
            (compiler.place(x), number[one.link]) for one in rated for x in getattr(one, field)
        ]
        return LinkParts(*np.array(pairs, np.intp).reshape(-1, 2).T)

    compiled_outputs: dict[Any, Expressions] = dict(compiler.outputs)
    links = np.array([compiler.place(link) for link in link_variables(model, master)], np.intp)
    rows = {c.name: describe(c) for c in model.component_objects(pyo.Constraint)}
    within, site_rows, program = parts("within"), parts("rows"), compiler.program
    own_rows = [site_rows.places, rows["master_rows"].places, rows["tail_cost"].places]
    return Compiled(
        program=program,
        links=links,
        is_threshold=master.links_of(master.is_threshold),
        within=within,
        needed_by=parts("needed_by"),
        site_rows=site_rows,
        overruns=parts("overrun"),
        use_links=np.array([number[part.link] for part in rated for _ in part.uses], np.intp),
        markets=np.setdiff1d(
            program.rows_with(np.concatenate([links, within.places])), np.concatenate(own_rows)
        ),
        cones={
            name: [compiled_outputs.pop((name, k)) for k in range(len(coordinates))]
            for name, coordinates in cones.items()
        },
        blocks=_blocks(compiler, clique_matrices(model), steps),
        columns={v.name: describe(v) for v in model.component_objects(pyo.Var)},
        rows=rows,
        unit_places=unit_places,
        cost_unit=unit,
        **compiled_outputs,
    )


def _blocks(compiler: Compiler, matrices: list[list[list[Any]]], steps: int) -> Blocks:
    by_size: dict[int, list[Indices]] = defaultdict(list)
    for matrix in matrices:
        first = np.array([[compiler.place(entry) for entry in row] for row in matrix])
        by_size[len(first)] += [first + t for t in range(steps)]
    return tuple(map(np.array, by_size.values()))


def _last_set(component: Any) -> Any:
    return list(component.index_set().subsets())[-1] if component.is_indexed() else None
