"""Read a study and everything that it names."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from phess.core.errors import InputError
from phess.core.text import locate_file, read_bytes
from phess.data.network import Network
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Candidate, Study
from phess.inputs.bundled import BUNDLED_FOLDER
from phess.inputs.findings import Findings
from phess.inputs.networks.base import on_a_suitable_base
from phess.inputs.networks.islands import settle_supply
from phess.inputs.networks.matpower import locate_case, read_case
from phess.inputs.overrides import Place
from phess.inputs.readings import (
    describe_minimum_output,
    describe_network,
    describe_plants,
    describe_risk,
    describe_scenarios,
    describe_storage,
    minimum_output_notices,
)
from phess.inputs.scenarios.sampling import DEFAULT_LOAD_FILE, sample_scenarios
from phess.inputs.scenarios.table import RESERVED_COLUMNS, read_scenario_table
from phess.inputs.study_file import StudyFile, dotted, read_study_file
from phess.inputs.tables.table import TableKeys, column_key, quoted

PAPER_STUDY = BUNDLED_FOLDER / "paper.toml"

_PAPER_DAILY_PRICES = (3.5, 3.0)
_PAPER_PRICE_NOTICE = (
    "The paper's effective prices, 3.5 $/MW-day and 3 $/MWh-day, are about 26 times below its "
    "capital cost (350 $/kW, 300 $/kWh) annualised over 15 years at 5%."
)


def load_study(path: str | Path | None = None, overrides: Sequence[str] = ()) -> Study:
    """Read and validate a study file; with no path, the bundled paper study.

    Each override is `section.key=value`, as `--set` takes it. Bad input raises InputError.
    """
    location = PAPER_STUDY if path is None else locate_file(str(path), Path())
    source = "the bundled paper study" if path is None else str(path)
    file = read_study_file(
        location, source, [overrides] if isinstance(overrides, str) else overrides
    )
    settings, storage, findings = file.settings, file.settings.storage, Findings()
    prices = (storage.daily_cost_per_mw, storage.daily_cost_per_mwh)
    if path is None and prices == _PAPER_DAILY_PRICES:
        findings.notices.append(_PAPER_PRICE_NOTICE)

    network = _read_network(file, location.parent, findings)
    _check_buses(file, network)
    _check_profile_names(file)
    candidates = storage.buses
    if candidates is None:
        candidates = tuple(bus.number for bus in network.buses)
    findings.readings.extend(describe_plants(settings.plant))
    findings.readings.extend(describe_storage(storage, candidates))
    findings.readings.extend(describe_risk(settings.risk))
    history_days = None
    if settings.scenarios.file is not None:
        scenarios = _read_scenarios(file, settings.scenarios.file, location.parent, findings)
    elif settings.history:
        from phess.inputs.from_history import scenarios_from_history

        _check_profile_kinds(file)
        history_days, scenarios = scenarios_from_history(file, location.parent, network, findings)
    else:
        _check_profile_kinds(file)
        scenarios = _sample(file, findings)
    findings.readings.extend(describe_scenarios(scenarios))
    findings.readings.extend(describe_minimum_output(network, scenarios))
    findings.notices.extend(minimum_output_notices(network, scenarios))
    return Study(
        source=source,
        settings=settings,
        network=network,
        scenarios=scenarios,
        candidates=tuple(Candidate(bus, storage) for bus in candidates),
        input_hashes=findings.hashes,
        notices=tuple(findings.notices),
        readings=tuple(findings.readings),
        folder=location.parent,
        overridden=frozenset(map(dotted, file.overridden)),
        history_days=history_days,
    )


def _read_network(file: StudyFile, folder: Path, findings: Findings) -> Network:
    path = _locate_case(file, folder)
    plant_buses = {plant.bus for plant in file.settings.plant if plant.mw > 0}
    network = settle_supply(read_case(path), plant_buses)
    if all(bus.is_dead for bus in network.buses):
        raise InputError(
            f"{path}, gen table: no generator in service has a PMAX above 0, and the study has no "
            "plant, so nothing can supply the load.\nGive each generator's capacity in MW as PMAX, "
            "column 9, and check GEN_STATUS, column 8."
        )
    findings.hashes["network.case"] = _sha256(path)
    findings.notices.extend(network.notices)
    findings.readings.extend(describe_network(network, path))
    return on_a_suitable_base(network)


def _locate_case(file: StudyFile, folder: Path) -> Path:
    case = file.settings.network.case
    if file.is_overridden("network", "case"):
        with suppress(InputError):
            return locate_case(case, Path())
    try:
        return locate_case(case, folder)
    except InputError as error:
        raise file.error(("network", "case"), str(error)) from None


def _check_buses(file: StudyFile, network: Network) -> None:
    numbers = {bus.number for bus in network.buses}
    named: list[tuple[Place, int]] = [
        *((("plant", i, "bus"), plant.bus) for i, plant in enumerate(file.settings.plant)),
        *((("storage", "buses"), bus) for bus in file.settings.storage.buses or ()),
    ]
    for place, bus in named:
        if bus not in numbers:
            raise file.error(
                place,
                f"{network.name} has no bus {bus} in service. Use a number from the case's bus "
                f"table, where they run from {min(numbers)} to {max(numbers)}.",
            )


def _check_profile_names(file: StudyFile) -> None:
    for i, plant in enumerate(file.settings.plant):
        if column_key(plant.profile) in RESERVED_COLUMNS:
            raise file.error(
                ("plant", i, "profile"),
                f"the column {quoted(plant.profile)} has another meaning in a scenario table. "
                "Choose another name.",
            )


def _check_profile_kinds(file: StudyFile) -> None:
    """Weather goes through one curve, so a profile can't serve both kinds of plant."""
    kinds = {"wind": "wind", "solar": "solar"}
    for i, plant in enumerate(file.settings.plant):
        if kinds.setdefault(plant.profile, plant.kind) != plant.kind:
            made = "read" if plant.profile in file.settings.history else "sampled"
            raise file.error(
                ("plant", i, "profile"),
                f"{quoted(plant.profile)} is {made} as {kinds[plant.profile]}, and this plant is "
                f"{plant.kind}. Give it another profile, or leave the key out.",
            )


def _sample(file: StudyFile, findings: Findings) -> ScenarioSet:
    settings, options = file.settings, file.settings.scenarios
    if options.select != "random" and "select" in options.model_fields_set:
        findings.notices.append("There is no [history], so scenarios.select is not used.")
    profiles = dict.fromkeys(plant.profile for plant in settings.plant)
    if own := [name for name in profiles if name not in ("wind", "solar")]:
        findings.notices.append(
            "There is no scenario table, so these profiles were sampled, each independently of "
            f"the others: {', '.join(map(quoted, own))}."
        )
    if unsampled := list(options.seasons)[options.count :]:
        findings.notices.append(
            f"With scenarios.count = {options.count}, no day is drawn from "
            f"{', '.join(map(quoted, unsampled))}."
        )
    findings.hashes["scenarios.load"] = _sha256(DEFAULT_LOAD_FILE)
    findings.readings.append(
        f"Scenarios: sampled with seed {options.seed} from "
        f"{', '.join(options.seasons) or 'the whole year'}, with the bundled daily load"
    )
    return sample_scenarios(settings)


def _read_scenarios(file: StudyFile, name: str, folder: Path, findings: Findings) -> ScenarioSet:
    settings = file.settings
    from_command = file.is_overridden("scenarios", "file")
    path = file.locate(("scenarios", "file"), name, folder)
    table = read_scenario_table(
        path,
        list(dict.fromkeys(plant.profile for plant in settings.plant)),
        TableKeys("scenarios", settings.scenarios.sheet, settings.scenarios.decimal),
    )
    findings.hashes["scenarios.file"] = table.sha256
    findings.notices.extend(table.notices)
    findings.readings.append(f"Scenarios: {table.reading}")

    # A table named on the command line is meant to replace the study's own sampling.
    idle = [
        f"{section}.{key}"
        for section in ("scenarios", "weibull", "wind_curve", "solar_curve")
        for key in sorted(
            getattr(settings, section).model_fields_set - {"file", "sheet", "decimal"}
        )
        if not from_command or file.is_overridden(section, key)
    ]
    idle += [f"history.{profile}" for profile in settings.history]
    if idle:
        findings.notices.append(f"The scenarios come from {path}; not used: {', '.join(idle)}.")
    return table.scenarios


def _sha256(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()
