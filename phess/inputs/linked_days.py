"""What ties days together, and what that needs of them: demand charges, and carrying energy."""

from collections.abc import Iterator

import numpy as np

from phess.core.wording import listing
from phess.data.fields import as_list
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Settings
from phess.inputs.overrides import Place
from phess.inputs.study_file import StudyFile

_DEAREST_PER_KW_MONTH = 100  # $: about twice the dearest tariffs


def check_linking_keys(file: StudyFile) -> None:
    """What can be refused before the days are read."""
    settings, options = file.settings, file.settings.scenarios
    connected = sorted({grid.bus for grid in settings.grid})
    for k, charge in enumerate(settings.demand_charge):
        if charge.grid not in connected:
            remedy = f"Give the bus of one: {listing(connected)}." if connected else "Add one."
            problem = f"there is no [[grid]] connection at bus {charge.grid}. {remedy}"
            raise file.error(("demand_charge", k, "grid"), problem)
    if options.calendar is not None and options.file is None:
        raise file.error(
            ("scenarios", "calendar"),
            "a calendar names the scenarios of a table, and there is no scenarios.file. Give one, "
            "or remove the calendar: history makes its own.",
        )
    if settings.carries_over and (bar := _bars_carrying(settings)):
        raise file.error(_carrying_key(settings), f"{bar}, or set carry_over = false.")


def _bars_carrying(settings: Settings) -> str | None:
    options = settings.scenarios
    if settings.outage:
        return "outage copies of a day have no place in a calendar. Remove [[outage]]"
    if options.file is not None:
        return None
    if not settings.history:
        return "sampled days don't follow one another. Give scenarios.file or [history]"
    if options.select == "random":
        return (
            'days sampled by scenarios.select = "random" make no calendar. Use "cluster" or "all"'
        )
    if options.seasons:
        return (
            "scenarios.seasons gives each season the same probability, where a calendar counts "
            "days. Set it to {}"
        )
    return None


def _carrying_key(settings: Settings) -> Place:
    for k, kind in enumerate(as_list(settings.storage)):
        if kind.carry_over and kind.buses != ():
            return ("storage", *[k] * isinstance(settings.storage, tuple), "carry_over")
    carries = [store.carry_over and store.power_mw > 0 for store in settings.existing_storage]
    return "existing_storage", carries.index(True), "carry_over"


def check_order_of_days(file: StudyFile, days: ScenarioSet) -> None:
    weights = days.probabilities
    if file.settings.carries_over and not days.calendar and not np.allclose(weights, weights[0]):
        raise file.error(
            _carrying_key(file.settings),
            f"the scenarios have unequal probabilities, {weights.min():.6g} to "
            f"{weights.max():.6g}, and no calendar. Give scenarios.calendar, a table whose column "
            "'scenario' names each day's stand-in; or remove the probabilities, to run the "
            "scenarios in the table's order.",
        )


def demand_charge_notices(settings: Settings, days: ScenarioSet) -> Iterator[str]:
    for k, charge in enumerate(settings.demand_charge, 1):
        if not charge.steps(days.time):
            yield f"demand_charge.{k} is never paid: no step of the scenarios starts in its hours."
        elif set(charge.months).isdisjoint(days.months):
            yield f"demand_charge.{k} is never paid: no scenario is in its months."
        if charge.price_per_kw_month > _DEAREST_PER_KW_MONTH:
            yield (
                f"demand_charge.{k}.price_per_kw_month is {charge.price_per_kw_month:,g}. Check "
                "that it is neither per MW nor for a year."
            )
