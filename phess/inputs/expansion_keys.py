"""Check the keys of new plants, upgrades, years and firm capacity against the rest of a study."""

import math
from collections.abc import Iterator

from phess.data.expansion_settings import UpgradeSettings
from phess.data.network import Network
from phess.data.settings import Settings
from phess.data.years import BuildYear, stands
from phess.inputs.overrides import Place
from phess.inputs.study_file import StudyFile


def check_expansion_keys(file: StudyFile, network: Network) -> None:
    for place, problem in _problems(file, network):
        raise file.error(place, problem)


def _problems(file: StudyFile, network: Network) -> Iterator[tuple[Place, str]]:
    settings = file.settings
    names = [plant.name for plant in settings.new_plant]
    for k, name in enumerate(names):
        if name in names[:k]:
            yield ("new_plant", k, "name"), f"two new plants are called {name!r}. Rename one."
    for k, upgrade in enumerate(settings.upgrade):
        place = "upgrade", k, "branch" if upgrade.branch else "grid"
        if any(other.element == upgrade.element for other in settings.upgrade[:k]):
            yield place, f"{upgrade.element} has an [[upgrade]] already. Keep one."
        if problem := _upgrade_problem(upgrade, settings, network):
            yield place, problem
    if settings.years is None:
        dated = [
            f"generator row {u.row}" for u in network.generators if u.first_year or u.last_year
        ]
        for section in ("plant", "existing_storage"):
            entries = enumerate(getattr(settings, section), 1)
            dated += [f"{section}.{k}" for k, one in entries if one.first_year or one.last_year]
        for name in dated:
            yield ("years",), f"{name} has a first_year or last_year. Add [years], or remove it."
    for year in file.years:
        for name, key in _paid_more_than_their_cost(year, file.years):
            yield (
                ("capacity", "value_per_kw_year"),
                f"{name} is paid more for its firm capacity than it costs, so there is no best "
                f"size. Give it a {key}, or lower the value.",
            )


def _upgrade_problem(upgrade: UpgradeSettings, settings: Settings, network: Network) -> str | None:
    if upgrade.branch:
        branch = next((b for b in network.branches if b.row == upgrade.branch), None)
        if branch is None:
            return (
                f"{network.name} has no {upgrade.element} in service. Give the row of one that "
                "is, counted from 1 in the case's table."
            )
        if math.isinf(branch.rate_mva):
            return f"{upgrade.element} has no rating to raise. Give it a RATE_A in the case."
        return None
    grids = [grid for grid in settings.grid if grid.bus == upgrade.grid]
    if len(grids) != 1:
        return f"bus {upgrade.grid} has {len(grids)} [[grid]] entries. Name a bus that has one."
    if grids[0].max_import_mw is None and grids[0].max_export_mw is None:
        return f"{upgrade.element} has no limit to raise. Give it a max_import_mw."
    return None


def _paid_more_than_their_cost(
    built: BuildYear, years: tuple[BuildYear, ...]
) -> Iterator[tuple[str, str]]:
    """What could be built without limit in this year, each with the key that would limit it."""

    def daily_value(lifetime: float | None, hours: float = math.inf, fade: float = 0) -> float:
        """Of a firm MW, or of a store of 1 MW and `hours`, over the years in which it stands."""
        own = [one for one in years if stands(built.year, one.year, lifetime)]
        total = 0.0
        for one in own:
            capacity, left = (
                one.settings.capacity,
                (1 - fade) ** ((one.year or 0) - (built.year or 0)),
            )
            total += one.weight * capacity.value_per_kw_year * min(1, hours * left / capacity.hours)
        return 1000 / 365 * total / sum(one.weight for one in own)

    for plant in built.settings.new_plant:
        value = plant.capacity_credit * daily_value(plant.lifetime_years)
        if plant.buses and plant.max_mw is None and value >= plant.daily_cost_per_mw:
            yield f"the new plant {plant.name!r}", "max_mw"
    for kind in built.settings.technologies:
        hours = max(built.settings.capacity.hours, kind.min_hours or 0)
        hours = min(hours, kind.max_hours or math.inf)
        value = kind.capacity_credit * daily_value(kind.lifetime_years, hours, kind.fade_per_year)
        is_limited = (kind.max_power_mw, kind.max_energy_mwh) != (None, None) or kind.buses == ()
        if (
            value
            and not is_limited
            and value >= kind.daily_cost_per_mw + hours * kind.daily_cost_per_mwh
        ):
            yield f"the storage {kind.name!r}", "max_power_mw"
