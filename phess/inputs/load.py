"""Read a study and everything that it names."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from phess.core.errors import InputError
from phess.core.text import locate_file, read_bytes
from phess.data.fields import as_list
from phess.data.network import Network
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Settings
from phess.data.study import Candidate, Study
from phess.inputs.build_years import check_size, in_every_year
from phess.inputs.bundled import BUNDLED_FOLDER, PAPER_PRICE_NOTICE
from phess.inputs.doubts import doubts
from phess.inputs.expansion_doubts import expansion_doubts
from phess.inputs.expansion_keys import check_expansion_keys
from phess.inputs.expansion_readings import describe_expansion
from phess.inputs.findings import Findings
from phess.inputs.generators import GeneratorChanges
from phess.inputs.linked_days import check_linking_keys, check_order_of_days, demand_charge_notices
from phess.inputs.load_groups import with_load_profiles
from phess.inputs.networks.base import on_a_suitable_base
from phess.inputs.networks.islands import settle_supply
from phess.inputs.networks.matpower import locate_case, read_case_file
from phess.inputs.networks.matpower.assemble import assemble_network
from phess.inputs.networks.matpower.tables import CaseFile
from phess.inputs.outages import read_outages, with_outages
from phess.inputs.overrides import Place
from phess.inputs.profile_uses import Uses, as_sampled, blaming_the_study, profile_uses
from phess.inputs.readings import (
    describe_linked_days,
    describe_minimum_output,
    describe_network,
    describe_outages,
    describe_resources,
    describe_scenarios,
    minimum_output_notices,
)
from phess.inputs.scenarios.calendar_table import with_calendar
from phess.inputs.scenarios.sampling import DEFAULT_LOAD_FILE, sample_scenarios, stretch_notices
from phess.inputs.scenarios.table import read_scenario_table
from phess.inputs.study_file import StudyFile, dotted, read_study_file
from phess.inputs.tables.table import TableKeys, quoted
from phess.inputs.tables.table_file import read_table
from phess.inputs.trade import check_trade

PAPER_STUDY = BUNDLED_FOLDER / "examples" / "paper" / "study.toml"
CHOSEN_DAYS = "scenarios.days"  # among the hashes: the study's keys alone don't settle the clusters

_OF_A_TABLE = {"file", "sheet", "decimal", "step_minutes", "calendar"}
_PAPER_DAILY_PRICES = (3.5, 3.0)


def load_study(path: str | Path | None = None, overrides: Sequence[str] = ()) -> Study:
    """Read and validate a study file; with no path, the bundled paper study.

    Each override is `section.key=value`, as `--set` takes it. Bad input raises InputError.
    """
    location, source = locate_study(path)
    changes = [overrides] if isinstance(overrides, str) else overrides
    return study_of(read_study_file(location, source, changes), location.parent)


def locate_study(path: object) -> tuple[Path, str]:
    """The file, and what messages call it."""
    if path is None:
        return PAPER_STUDY, "the bundled paper study"
    return locate_file(str(path), Path()), str(path)


def study_of(file: StudyFile, folder: Path, given_case: CaseFile | None = None) -> Study:
    """The study's paths start from `folder`. A `given_case` takes the place of network.case."""
    settings, findings = file.settings, Findings()
    prices = [(kind.daily_cost_per_mw, kind.daily_cost_per_mwh) for kind in settings.technologies]
    if any(tuple(round(price, 2) for price in pair) == _PAPER_DAILY_PRICES for pair in prices):
        findings.notices.append(PAPER_PRICE_NOTICE)

    network, uses = read_network(file, folder, given_case, findings)
    check_expansion_keys(file, network)
    findings.notices.extend(doubts(settings, network))
    findings.notices.extend(expansion_doubts(file, network))
    findings.readings.extend(describe_resources(settings, network))
    findings.readings.extend(describe_expansion(file, network))
    outages = read_outages(file, network, findings)
    check_linking_keys(file)
    history_days, days = _read_days(file, folder, uses, findings)
    check_order_of_days(file, days)
    findings.notices.extend(demand_charge_notices(settings, days))
    findings.readings.extend(describe_scenarios(days, uses))
    findings.readings.extend(describe_linked_days(settings, days))
    findings.readings.extend(describe_outages(outages, days))
    findings.readings.extend(describe_minimum_output(network, days))
    findings.notices.extend(minimum_output_notices(network, days))
    scenarios = with_outages(days, outages, file) if outages else days
    check_size(file, scenarios)
    scenarios = in_every_year(scenarios, file.years, settings, network)
    real_buses = [bus.number for bus in network.buses if not bus.is_internal]
    study = Study(
        source=file.source,
        settings=settings.model_copy(update={"outage": outages}),
        network=network,
        scenarios=scenarios,
        candidates=tuple(
            Candidate(bus, kind)
            for kind in settings.technologies
            for bus in (real_buses if kind.buses is None else kind.buses)
        ),
        input_hashes=findings.hashes,
        notices=tuple(findings.notices),
        readings=tuple(findings.readings),
        folder=folder,
        overridden=frozenset(map(dotted, file.overridden)),
        history_days=history_days,
        intact_days=None if scenarios is days else days,
        given_case=given_case,
        build_years=file.build_years,
        tables_by_year={dotted(place): table for place, table in file.tables_by_year.items()},
    )
    check_trade(study)
    return study


def read_network(
    file: StudyFile, folder: Path, given_case: CaseFile | None, findings: Findings
) -> tuple[Network, Uses]:
    case = given_case or read_case_file(_locate_case(file, folder))
    settings, path = file.settings, case.path
    changes = GeneratorChanges(file, folder, len(case.rows("gen")), findings)
    network = assemble_network(case, changes.switched)
    _check_buses(file, network, case.merged_buses)
    network = with_load_profiles(changes.apply(network, path), file)
    plant_buses = {plant.bus for plant in settings.plant if plant.mw > 0}
    plant_buses.update(bus for plant in settings.new_plant for bus in plant.buses)
    network = settle_supply(network, plant_buses, {grid.bus for grid in settings.grid})
    if all(bus.is_dead for bus in network.buses):
        raise InputError(
            f"{path}, gen table: no generator in service has a PMAX above 0, and the study has no "
            "plant, so nothing can supply the load.\nGive each generator's capacity in MW as PMAX, "
            "column 9, and check GEN_STATUS, column 8."
        )
    findings.hashes["network.case"] = (
        hashlib.sha256(repr(case).encode()).hexdigest() if given_case else _sha256(path)
    )
    findings.notices.extend(network.notices)
    findings.readings[:0] = describe_network(network, case, settings.scenarios.step_minutes / 60)
    return on_a_suitable_base(network), profile_uses(file, network, changes)


def _read_days(
    file: StudyFile, folder: Path, uses: Uses, findings: Findings
) -> tuple[ScenarioSet | None, ScenarioSet]:
    """Every day of the history, if there is one, and the scenarios."""
    if (name := file.settings.scenarios.file) is not None:
        return None, _read_scenarios(file, name, folder, uses, findings)
    _check_profile_kinds(file)
    if not file.settings.history:
        hourly = _sample(as_sampled(file.settings, uses), findings)
        check_size(file, hourly)
        return None, hourly.in_steps_of(file.settings.scenarios.step_minutes)
    from phess.inputs.from_history import scenarios_from_history

    history, days = scenarios_from_history(file, folder, uses, findings)
    if file.settings.scenarios.select == "cluster" and len(days) < len(history):
        chosen = repr((days.names, days.probabilities.tolist()))
        findings.hashes[CHOSEN_DAYS] = hashlib.sha256(chosen.encode()).hexdigest()
    return history, days


def _locate_case(file: StudyFile, folder: Path) -> Path:
    case = file.settings.network.case
    if file.is_overridden("network", "case"):
        with suppress(InputError):
            return locate_case(case, Path())
    try:
        return locate_case(case, folder)
    except InputError as error:
        raise file.error(("network", "case"), str(error)) from None


def _named_buses(settings: Settings) -> Iterator[tuple[Place, int]]:
    for section in ("plant", "grid", "existing_storage"):
        entries = enumerate(getattr(settings, section))
        yield from (((section, k, "bus"), entry.bus) for k, entry in entries)
    for section in ("load", "storage", "new_plant"):
        given = getattr(settings, section)
        for k, entry in enumerate(as_list(given)):
            place = (section, k) if isinstance(given, tuple) else (section,)
            yield from (((*place, "buses"), bus) for bus in entry.buses or ())


def _check_buses(file: StudyFile, network: Network, merged: Mapping[int, int]) -> None:
    numbers = {bus.number for bus in network.buses}
    for place, bus in _named_buses(file.settings):
        if bus in merged:
            problem = f"closed switches join bus {bus} to bus {merged[bus]}. Name that one."
            raise file.error(place, problem)
        if bus not in numbers:
            raise file.error(
                place,
                f"{network.name} has no bus {bus} in service. Use a number from the case's bus "
                f"table, where they run from {min(numbers)} to {max(numbers)}.",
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


def _sample(settings: Settings, findings: Findings) -> ScenarioSet:
    options = settings.scenarios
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
    findings.notices.extend(stretch_notices("sampled days", options.step_minutes))
    return sample_scenarios(settings)


def _read_scenarios(
    file: StudyFile, name: str, folder: Path, uses: Uses, findings: Findings
) -> ScenarioSet:
    settings, options = file.settings, file.settings.scenarios
    from_command = file.is_overridden("scenarios", "file")
    path = file.locate(("scenarios", "file"), name, folder)
    with blaming_the_study(uses):
        table = read_scenario_table(
            path,
            {profile: use.kind for profile, use in uses.items()},
            TableKeys("scenarios", options.sheet, options.decimal),
            options.step_minutes if "step_minutes" in options.model_fields_set else None,
            needs_months=bool(settings.demand_charge),
        )
    findings.hashes["scenarios.file"] = table.sha256
    findings.notices.extend(table.notices)
    findings.readings.append(f"Scenarios: {table.reading}")

    # A table named on the command line is meant to replace the study's own sampling.
    idle = [
        f"{section}.{key}"
        for section in ("scenarios", "weibull", "wind_curve", "solar_curve")
        for key in sorted(getattr(settings, section).model_fields_set - _OF_A_TABLE)
        if not from_command or file.is_overridden(section, key)
    ]
    idle += [f"history.{profile}" for profile in settings.history]
    if idle:
        findings.notices.append(f"The scenarios come from {path}; not used: {', '.join(idle)}.")
    return _in_calendar_order(file, folder, table.scenarios, findings)


def _in_calendar_order(
    file: StudyFile, folder: Path, days: ScenarioSet, findings: Findings
) -> ScenarioSet:
    if (name := file.settings.scenarios.calendar) is None:
        return days
    place = "scenarios", "calendar"
    table = read_table(file.locate(place, name, folder), ["scenario"], labels=days.names)
    # The study's own calendar would cut a year that is given for a test down to its stand-ins.
    is_replaced = file.has_own_table and file.is_overridden("scenarios", "file")
    is_other_table = is_replaced and not file.is_overridden(*place)
    if is_other_table and set(table.texts("scenario")) != set(days.names):
        findings.notices.append(
            f"{table.source} is the calendar of other scenarios, so scenarios.calendar is not used."
        )
        return days
    findings.record("scenarios.calendar", table)
    return with_calendar(days, table, findings.notices)


def _sha256(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()
