"""The network whose outages are simulated, with the study's loads, units and connections."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from phess.core.errors import InputError
from phess.core.figures import figure
from phess.core.text import read_bytes
from phess.core.wording import listing
from phess.data.network import LOAD, Bus, Generator, Network
from phess.data.study import Study
from phess.inputs.bundled import BUNDLED_FOLDER
from phess.inputs.findings import Findings
from phess.inputs.networks.matpower import locate_case, read_case_file
from phess.inputs.networks.matpower.assemble import assemble_network
from phess.inputs.networks.matpower.tables import CaseFile, Matrix

_RTS_CASE = BUNDLED_FOLDER / "rts79.m"
_LUMPED_RTS_CASE = BUNDLED_FOLDER / "rts24_lumped.m"


@dataclass(frozen=True, eq=False)
class SimulatedCase:
    file: CaseFile
    network: Network
    is_rts: bool  # the bundled outage rates fit its rows


def read_simulated_case(study: Study, findings: Findings) -> SimulatedCase:
    file = study.given_case or read_case_file(
        _locate(study, "network.case", study.settings.network.case)
    )
    own, path = _assemble(file), None
    if (name := study.settings.reliability.case) is not None:
        path = _locate(study, "reliability.case", name)
    elif _is_lumped_rts(own):
        path = _RTS_CASE
        findings.notices.append(
            f"{study.network.name} has no single units, so outages are simulated on the bundled "
            "RTS-79 (rts79)."
        )
    if path is None:
        path, digest = file.path, study.input_hashes["network.case"]
    else:
        file, digest = read_case_file(path), hashlib.sha256(read_bytes(path)).hexdigest()
    plain = _assemble(file)
    network = _with_study_units(study, file, plain, own)
    findings.hashes["reliability.case"] = digest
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
    capacity_mw = sum(max(unit.p_max_mw, 0) for unit in network.generators)
    findings.readings.append(
        f"Reliability case: {network.name}. Generators {len(network.generators):,} "
        f"({figure(capacity_mw, decimals=0, digits=3)} MW), "
        f"branches {len(network.branches):,}, load {load_mw:,.6g} MW"
    )
    is_rts = _layout(plain) == _layout(_assemble(read_case_file(_RTS_CASE)))
    return SimulatedCase(file, _with_load_profiles(study, network), is_rts)


def _assemble(case: CaseFile, switched: dict[int, bool] | None = None) -> Network:
    """Costs play no part here, so a case may lack them."""
    free = Matrix([(2, 0, 0, 1, 0)] * len(case.rows("gen")))
    return assemble_network(replace(case, tables={**case.tables, "gencost": free}), switched)


def _with_study_units(study: Study, file: CaseFile, plain: Network, own: Network) -> Network:
    """`plain` is the file as it stands, and `own` is network.case likewise."""
    connected = {grid.bus for grid in study.settings.grid}

    def unconnected(network: Network) -> tuple[Generator, ...]:
        return tuple(unit for unit in network.generators if unit.bus not in connected)

    units = study.network.generators
    changed = _capacities(units) ^ _capacities(unconnected(own))
    if not changed:
        return replace(plain, generators=unconnected(plain))
    rows = file.rows("gen")
    buses = {row.number: row.whole("GEN_BUS") for row in rows}
    if _capacities(plain.generators) != _capacities(own.generators) or any(
        buses.get(unit.row) != unit.bus for unit in units
    ):
        raise InputError(
            f"{study.source}: reliability.case: the study changes the capacity, profile or years "
            f"of generator row {listing(sorted({row for row, *_ in changed}))} of {own.name}, and "
            f"{plain.name} has other rows.\nName one case as both network.case and "
            "reliability.case, or remove those changes."
        )
    in_service = {unit.row for unit in units}
    switched = {row: row in in_service for row, bus in buses.items() if bus not in connected}
    return replace(_assemble(file, switched), generators=units)


def _capacities(units: tuple[Generator, ...]) -> set[tuple[int, int, float, str | None]]:
    """All that the simulation knows of units."""
    return {(unit.row, unit.bus, unit.p_max_mw, unit.profile) for unit in units}


def _with_load_profiles(study: Study, network: Network) -> Network:
    """A bus that the study's own case lacks goes by its area."""
    by_bus = {bus.number: bus.load_profile for bus in study.network.buses}
    by_area = {group.area: group.profile for group in study.settings.load}

    def following(bus: Bus) -> Bus:
        return replace(bus, load_profile=by_bus.get(bus.number, by_area.get(bus.area, LOAD)))

    return replace(network, buses=tuple(map(following, network.buses)))


def _is_lumped_rts(network: Network) -> bool:
    lumped = _assemble(read_case_file(_LUMPED_RTS_CASE))
    return replace(network, name=lumped.name, notices=lumped.notices) == lumped


def _layout(network: Network) -> object:
    """What an outage table's rows depend on."""
    return (
        _capacities(network.generators),
        [(branch.row, branch.from_bus, branch.to_bus) for branch in network.branches],
    )


def _locate(study: Study, key: str, name: str) -> Path:
    if key in study.overridden:
        with suppress(InputError):
            return locate_case(name, Path())
    try:
        return locate_case(name, study.folder)
    except InputError as error:
        raise InputError(f"{study.source}: {key}: {error}") from None
