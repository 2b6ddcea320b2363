"""Read and validate what [reliability] names, and fill in its defaults."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.core.text import locate_file
from phess.core.wording import listing
from phess.data.network import LOAD, Network
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Plant, Settings
from phess.data.study import Study
from phess.inputs.bundled import BUNDLED_FOLDER
from phess.inputs.findings import Findings
from phess.inputs.networks.matpower.tables import CaseFile
from phess.reliability.build_year import (
    check_upgrades,
    describe_year,
    in_simulated_year,
    with_scaled_load,
)
from phess.reliability.case import read_simulated_case
from phess.reliability.system import FailureRates, System
from phess.reliability.tables import read_customers, read_load, read_outages
from phess.reliability.weather import Weather
from phess.reliability.year import DAY_HOURS

_SHORTEST_YEAR_HOURS = 8736  # 52 weeks
_HISTORY = "from [history], date by date"
_TABLE = "the table's scenarios, drawn by probability"


@dataclass(frozen=True, eq=False)
class Inputs:
    system: System
    weather: Weather
    findings: Findings


def describe_inputs(study: Study) -> list[str]:
    findings = read_inputs(study).findings
    return [*findings.readings, *(f"Note: {notice}" for notice in findings.notices)]


def read_inputs(study: Study) -> Inputs:
    findings, study = Findings(), in_simulated_year(study)
    settings, case = study.settings, read_simulated_case(study, findings)
    network = with_scaled_load(case.network, settings.operation.load_scale)
    check_upgrades(study, network)
    findings.readings.extend(describe_year(study))
    unit_rates, branch_rates = _read_rates(study, case.file, network, case.is_rts, findings)
    place = network.places
    profiles = [p.profile for p in settings.plant] + [p.profile for p in settings.new_plant]
    plant_mw = {name: np.zeros(len(place)) for name in profiles if name}
    for plant in settings.plant:
        plant_mw[plant.profile][place[plant.bus]] += plant.mw
    system = System(
        network,
        unit_rates,
        branch_rates,
        _read_customers(study, network, findings),
        plant_mw,
        settings.reliability.network,
        settings.grid,
    )
    findings.readings.extend(_describe_supply(study))
    loads = _read_loads(study, system, case.is_rts, findings)
    return Inputs(system, _choose_weather(study, system, loads, findings), findings)


def _describe_supply(study: Study) -> Iterator[str]:
    for grid in study.settings.grid:
        limit = "any amount" if grid.max_import_mw is None else f"up to {grid.max_import_mw:g} MW"
        yield f"Grid connection at bus {grid.bus}: gives {limit}, and never fails"
    if stores := study.existing_stores:
        yield (
            f"Existing storage: {sum(store.power_mw for store in stores):,.6g} MW, "
            f"{sum(store.energy_mwh for store in stores):,.6g} MWh, with every plan and with none"
        )


def _read_rates(
    study: Study, case: CaseFile, network: Network, is_rts: bool, findings: Findings
) -> tuple[FailureRates, FailureRates]:
    path = _locate_table(study, "outages")
    if path is None and not is_rts:
        raise InputError(
            f"{study.source}: reliability.outages is missing, and the bundled outage rates fit "
            f'only the RTS-79, not {network.name}.\nAdd outages = "outages.csv" under '
            "[reliability]: a table with the columns element (generator or branch), row (in the "
            "case's table, from 1), mttf_hours and mttr_hours."
        )
    remedy = "Correct the row, or name the case that the table was made for in reliability.case."
    table, units, branches = read_outages(
        path or BUNDLED_FOLDER / "rts79_outages.csv", case, network, remedy
    )
    findings.record("reliability.outages", table)
    findings.readings.append(
        f"Outages: {table.source if path else 'the bundled RTS-79 rates'}. Generators that can "
        f"fail {len(units.elements):,}, branches {len(branches.elements):,}"
    )
    if idle := len(table) - len(units.elements) - len(branches.elements):
        findings.notices.append(
            f"{table.source}: rows without effect, as the element is out of service or its "
            f"repair takes no time: {idle:,}."
        )
    for noun, elements, rates in (
        ("generators", [unit.row for unit in network.generators], units),
        ("branches", [branch.row for branch in network.branches], branches),
    ):
        listed = set(rates.elements.tolist())
        rows = [row for k, row in enumerate(elements) if k not in listed]
        if rows and (noun == "generators" or study.settings.reliability.network):
            findings.notices.append(
                f"With no outage rate, {len(rows):,} of {len(elements):,} {noun} never fail: "
                f"row {listing(rows)}."
            )
    return units, branches


def _read_customers(study: Study, network: Network, findings: Findings) -> Floats:
    path = _locate_table(study, "customers")
    if path is None:
        findings.readings.append("Customers: in proportion to each bus's load")
        return np.array([max(bus.load_mw, 0.0) for bus in network.buses])
    table, counts = read_customers(path, network)
    findings.record("reliability.customers", table)
    findings.readings.append(f"Customers: {table.source}. {sum(counts.values()):,.0f} in all")
    if rest := [
        bus.number for bus in network.buses if bus.load_mw > 0 and bus.number not in counts
    ]:
        findings.notices.append(
            f"{table.source}: with no row, {len(rest):,} of the buses with load have no "
            f"customers: {listing(rest)}."
        )
    return np.array([counts.get(bus.number, 0.0) for bus in network.buses])


def _read_loads(
    study: Study, system: System, is_rts: bool, findings: Findings
) -> dict[str, Floats]:
    """A year of each load profile. With none, the loads come from the study's days."""
    path = _locate_table(study, "load")
    if path is None and study.settings.load:
        _check_load_is_known(study, system)
        source = _TABLE if study.history_days is None else _HISTORY
        findings.readings.append(f"Load through the year: {source}")
        return {}
    has_history = study.history_days is not None and LOAD in study.settings.history
    if path is None and has_history and not is_rts:
        findings.readings.append(f"Load through the year: {_HISTORY}")
        return {}
    table, loads = read_load(path or BUNDLED_FOLDER / "rts79_load.csv", system.load_profiles)
    factors = np.array(list(loads.values()))
    findings.record("reliability.load", table)
    findings.readings.append(
        f"Load through the year: {table.source if path else 'the bundled RTS-79 curve'}. Hours "
        f"{len(table):,}, factors {factors.min():.3g} to {factors.max():.3g}"
    )
    if path is None and not is_rts:
        findings.notices.append(
            "The load follows the RTS-79's year, which peaks in December at the case's load. "
            "Give your own in reliability.load."
        )
    if len(table) < _SHORTEST_YEAR_HOURS:
        findings.notices.append(
            f"{table.source} holds less than a year: every figure given per year is per "
            f"{len(table):,} hours."
        )
    return loads


def _check_load_is_known(study: Study, system: System) -> None:
    """The study's days have `load` only if a bus of its own case follows it."""
    own = {bus.load_profile for bus in study.network.buses if bus.load_mw or bus.load_mvar}
    if LOAD in system.load_profiles and LOAD not in own:
        buses = [b.number for b in system.network.buses if b.load_mw and b.load_profile == LOAD]
        raise InputError(
            f"{study.source}: reliability.case: bus {listing(buses)} has load there, and no "
            "profile in the study.\nAdd it to a [[load]], or give a table in reliability.load."
        )


def _choose_weather(
    study: Study, system: System, loads: dict[str, Floats], findings: Findings
) -> Weather:
    settings, shares = study.settings, set(system.source_profiles)
    if loads and not shares:
        return Weather(settings, loads, None)

    def drawn_from(days: ScenarioSet) -> Weather:
        wanted = shares if loads else shares.union(system.load_profiles)
        profiles = {name: rows for name, rows in days.profiles.items() if name in wanted}
        return Weather(settings, loads, _hourly(replace(days, profiles=profiles), study, findings))

    if (days := study.history_days) is not None:
        weather, source = drawn_from(days), _HISTORY
        if gaps := np.isin(weather.dates, days.days_of_year, invert=True).sum():
            findings.notices.append(
                f"The history lacks {gaps} of the year's {len(weather.dates)} dates. Each takes "
                "a day drawn from the nearest that it has."
            )
    elif settings.scenarios.file is not None:
        weather, source = drawn_from(study.days), _TABLE
        if study.days.hours % DAY_HOURS:
            findings.notices.append(
                f"Scenarios of {study.days.hours} hours are laid end to end, so what they give "
                "doesn't keep to the time of day."
            )
    else:
        weather, source = Weather(_sampling(settings, shares), loads, None), "sampled for each date"
    if shares:
        findings.readings.append(f"Plants through the year: {source}")
    return weather


def check_whole_hours(days: ScenarioSet, study: Study) -> None:
    if days.hours % 1:
        raise InputError(
            f"{study.source}: scenarios.step_minutes: reliability is simulated by the hour, and "
            f"the scenarios have {days.time.describe()}.\nGive scenarios of whole hours."
        )


def _hourly(days: ScenarioSet, study: Study, findings: Findings) -> ScenarioSet:
    check_whole_hours(days, study)
    if (minutes := days.time.step_minutes) != 60:
        how = "averaged, which hides shorter peaks" if minutes < 60 else "repeated in each hour"
        findings.notices.append(
            f"Reliability is simulated by the hour, so steps of {minutes} minutes are {how}."
        )
    return days.in_steps_of(60)


def _sampling(settings: Settings, shares: set[str]) -> Settings:
    """The sampler draws for plants, so each kind of weather that only units follow gets one."""
    kinds = sorted(shares.difference(plant.profile for plant in settings.plant))
    plants = (Plant.model_validate({"kind": kind, "bus": 0, "mw": 0}) for kind in kinds)
    return settings.model_copy(update={"plant": (*settings.plant, *plants)})


def _locate_table(study: Study, key: str) -> Path | None:
    name = getattr(study.settings.reliability, key)
    if name is None:
        return None
    from_command = f"reliability.{key}" in study.overridden
    path = locate_file(name, *([Path()] if from_command else []), study.folder)
    with suppress(OSError):  # the reader says why it can't be read
        if not path.exists():
            raise InputError(
                f"{study.source}: reliability.{key}: there is no file {str(path)!r}.\nGive a path "
                f"relative to {'the working directory or ' * from_command}the study file."
            )
    return path
