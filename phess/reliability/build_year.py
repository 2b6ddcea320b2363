"""What is simulated of a study with years, new plants or upgrades: the system in one build year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phess.core.errors import InputError
from phess.data.network import Network
from phess.data.plan import Plan
from phess.data.settings import Settings
from phess.data.study import Study
from phess.data.years import BuildYear, is_in_service
from phess.reliability.system import System


def simulated_year(study: Study) -> BuildYear:
    wanted = study.settings.reliability.build_year
    return next((one for one in study.years if one.year == wanted), study.years[-1])


def in_simulated_year(study: Study) -> Study:
    """With that year's units, plants and stores."""
    one = simulated_year(study)
    year, settings = one.year, one.settings
    # A plant keeps its place, so that every year draws the same weather.
    plants = (p.model_copy(update={"mw": p.mw * is_in_service(p, year)}) for p in settings.plant)
    stores = (store for store in settings.existing_storage if is_in_service(store, year))
    units = (unit for unit in study.network.generators if is_in_service(unit, year))
    return replace(
        study,
        settings=settings.model_copy(
            update={"plant": tuple(plants), "existing_storage": tuple(stores)}
        ),
        network=replace(study.network, generators=tuple(units)),
    )


def with_scaled_load(network: Network, scale: float) -> Network:
    return replace(
        network, buses=tuple(replace(b, load_mw=scale * b.load_mw) for b in network.buses)
    )


def check_upgrades(study: Study, simulated: Network) -> None:
    """An upgrade names a row of network.case."""
    own, theirs = (
        {branch.row: {branch.from_bus, branch.to_bus} for branch in network.branches}
        for network in (study.network, simulated)
    )
    for row in (one.branch for one in study.settings.upgrade if one.branch):
        if study.settings.reliability.network and own[row] != theirs.get(row):
            raise InputError(
                f"{study.source}: reliability.case: branch {row} may be upgraded, and "
                f"{simulated.name} has no branch between the same buses in that row.\n"
                "Give a case with the branches of network.case, in the same order."
            )


def describe_year(study: Study) -> Iterator[str]:
    settings = study.settings
    if (year := simulated_year(study).year) is not None:
        yield f"Build year: {year}, with its units and plants, and what stands of each plan then"
    if (scale := settings.operation.load_scale) != 1:
        yield f"Load: {scale:g} times the case's, by operation.load_scale"
    if settings.new_plant:
        yield "New plants: give their full size, or their profile's share of it, and never fail"


def with_builds(system: System, plan: Plan, settings: Settings) -> System:
    """With the new plants and upgrades of a plan that has no years."""
    profiles = {kind.name: kind.profile for kind in settings.new_plant}
    plant_mw = {name: mw.copy() for name, mw in system.plant_mw.items()}
    firm_mw = np.zeros(len(system.load_mw))
    for plant in plan.new_plants:
        profile = profiles[plant.name]
        (plant_mw[profile] if profile else firm_mw)[system.positions[plant.bus]] += plant.mw
    limited = {grid.bus for grid in system.connections if grid.max_import_mw is not None}
    for one in plan.upgrades:
        if one.grid is not None and one.grid in limited:
            firm_mw[system.positions[one.grid]] += one.mw
    added = {one.branch: one.mw for one in plan.upgrades}
    branches = (
        replace(b, rate_mva=b.rate_mva + added.get(b.row, 0)) for b in system.network.branches
    )
    network = replace(system.network, branches=tuple(branches))
    return replace(system, network=network, plant_mw=plant_mw, new_firm_mw=firm_mw)
