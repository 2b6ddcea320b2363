"""Read and validate what [reliability] names, and fill in its defaults."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.core.text import locate_file, read_bytes
from phess.core.wording import listing
from phess.data.network import Network
from phess.data.study import Study
from phess.inputs.bundled import BUNDLED_FOLDER
from phess.inputs.findings import Findings
from phess.inputs.networks.matpower import locate_case, read_case, read_case_file
from phess.inputs.networks.matpower.assemble import assemble_network
from phess.inputs.networks.matpower.tables import CaseFile, Matrix
from phess.reliability.system import FailureRates, System
from phess.reliability.tables import read_customers, read_load, read_outages
from phess.reliability.weather import Weather
from phess.reliability.year import DAY_HOURS

_RTS_CASE = BUNDLED_FOLDER / "rts79.m"
_SHORTEST_YEAR_HOURS = 8736  # 52 weeks


@dataclass(frozen=True, eq=False)
class Inputs:
    system: System
    weather: Weather
    findings: Findings


def describe_inputs(study: Study) -> list[str]:
    findings = read_inputs(study).findings
    return [*findings.readings, *(f"Note: {notice}" for notice in findings.notices)]


def read_inputs(study: Study) -> Inputs:
    findings = Findings()
    case, network = _read_case(study, findings)
    is_rts = _layout(network) == _layout(read_case(_RTS_CASE))
    unit_rates, branch_rates = _read_rates(study, case, network, is_rts, findings)
    plant_mw = {plant.profile: np.zeros(len(network.buses)) for plant in study.settings.plant}
    system = System(
        network,
        unit_rates,
        branch_rates,
        _read_customers(study, network, findings),
        plant_mw,
        study.settings.reliability.network,
    )
    for plant in study.settings.plant:
        plant_mw[plant.profile][system.positions[plant.bus]] += plant.mw
    weather = _choose_weather(study, _read_load(study, is_rts, findings), findings)
    return Inputs(system, weather, findings)


def _read_case(study: Study, findings: Findings) -> tuple[CaseFile, Network]:
    name = study.settings.reliability.case
    if name is not None:
        path = _locate_case(study, "reliability.case", name)
    elif _is_lumped_rts(study.network):
        path = _RTS_CASE
        findings.notices.append(
            f"{study.network.name} has no single units, so outages are simulated on the bundled "
            "RTS-79 (rts79)."
        )
    else:
        path = _locate_case(study, "network.case", study.settings.network.case)
    case = read_case_file(path)
    # Costs play no part here, so a case may lack them.
    free = Matrix([(2, 0, 0, 1, 0)] * len(case.rows("gen")))
    network = assemble_network(replace(case, tables={**case.tables, "gencost": free}))
    findings.hashes["reliability.case"] = hashlib.sha256(read_bytes(path)).hexdigest()
    findings.notices.extend(
        f"{path.name}: {notice}" for notice in network.notices if notice not in study.notices
    )
    numbers = {bus.number for bus in network.buses}
    if missing := [bus.number for bus in study.network.buses if bus.number not in numbers]:
        raise InputError(
            f"{study.source}: reliability.case: {path.name} lacks buses that {study.network.name} "
            f"has in service: {listing(missing)}.\nGive a case with the same bus numbers."
        )
    load_mw = sum(max(bus.load_mw, 0) for bus in network.buses)
    if not load_mw:
        raise InputError(f"{path}: no bus has load, so none can be lost.\nFill in the column PD.")
    findings.readings.append(
        f"Reliability case: {network.name}. Generators {len(network.generators):,} "
        f"({sum(max(unit.p_max_mw, 0) for unit in network.generators):,.0f} MW), "
        f"branches {len(network.branches):,}, load {load_mw:,.6g} MW"
    )
    return case, network


def _is_lumped_rts(network: Network) -> bool:
    lumped = read_case(BUNDLED_FOLDER / "rts24_lumped.m")
    return replace(network, name=lumped.name, notices=lumped.notices) == lumped


def _layout(network: Network) -> object:
    """What an outage table's rows depend on."""
    return (
        [(unit.row, unit.bus, unit.p_max_mw) for unit in network.generators],
        [(branch.row, branch.from_bus, branch.to_bus) for branch in network.branches],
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


def _read_load(study: Study, is_rts: bool, findings: Findings) -> Floats | None:
    path = _locate_table(study, "load")
    has_history = study.history_days is not None and "load" in study.settings.history
    if path is None and has_history and not is_rts:
        findings.readings.append("Load through the year: from [history], date by date")
        return None
    table, factors = read_load(path or BUNDLED_FOLDER / "rts79_load.csv")
    findings.record("reliability.load", table)
    findings.readings.append(
        f"Load through the year: {table.source if path else 'the bundled RTS-79 curve'}. Hours "
        f"{len(factors):,}, factors {factors.min():.3g} to {factors.max():.3g}"
    )
    if path is None and not is_rts:
        findings.notices.append(
            "The load follows the RTS-79's year, which peaks in December at the case's load. "
            "Give your own in reliability.load."
        )
    if len(factors) < _SHORTEST_YEAR_HOURS:
        findings.notices.append(
            f"{table.source} holds less than a year: every figure given per year is per "
            f"{len(factors):,} hours."
        )
    return factors


def _choose_weather(study: Study, load: Floats | None, findings: Findings) -> Weather:
    settings, days = study.settings, study.history_days
    if load is not None and not settings.plant:
        return Weather(settings, load, None)
    if days is not None:
        weather, source = Weather(settings, load, days), "from [history], date by date"
        if gaps := np.isin(weather.dates, days.days_of_year, invert=True).sum():
            findings.notices.append(
                f"The history lacks {gaps} of the year's {len(weather.dates)} dates. Each takes "
                "a day drawn from the nearest that it has."
            )
    elif settings.scenarios.file is not None:
        weather = Weather(settings, load, study.scenarios)
        source = "the table's scenarios, drawn by probability"
        if study.scenarios.hours % DAY_HOURS:
            findings.notices.append(
                f"Scenarios of {study.scenarios.hours} hours are laid end to end, so the plants' "
                "output doesn't keep to the time of day."
            )
    else:
        weather, source = Weather(settings, load, None), "sampled for each date"
    if settings.plant:
        findings.readings.append(f"Plants through the year: {source}")
    return weather


def _locate_case(study: Study, key: str, name: str) -> Path:
    if key in study.overridden:
        with suppress(InputError):
            return locate_case(name, Path())
    try:
        return locate_case(name, study.folder)
    except InputError as error:
        raise InputError(f"{study.source}: {key}: {error}") from None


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
