"""Check the keys of new plants, upgrades, years and firm capacity against the rest of a study."""

import math
from collections.abc import Iterator

from phess.core.wording import listing
from phess.data.expansion_settings import UpgradeSettings
from phess.data.network import Network
from phess.data.settings import Settings
from phess.data.storage_settings import StorageSettings
from phess.inputs.expansion_readings import dated_elements
from phess.inputs.overrides import Place
from phess.inputs.study_file import StudyFile

_MOST_BLOCKS = 10_000  # at one site: no plan has more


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
        for name, _ in dated_elements(settings, network):
            yield ("years",), f"{name} has a first_year or last_year. Add [years], or remove it."
    builds, wanted = [one.year for one in file.build_years], settings.reliability.build_year
    if wanted is not None and wanted not in builds:
        remedy = f"Give one of {listing(builds)}" if builds else "Add [years], or remove the key"
        yield ("reliability", "build_year"), f"{wanted} is not among years.build. {remedy}."
    for k, kind in enumerate(settings.technologies):
        if kind.buses != () and not _fits_a_block(kind):
            key = "block_mw" if kind.block_mw else "block_mwh"
            yield (
                ("storage", *[k] * isinstance(settings.storage, tuple), key),
                "no whole number of blocks keeps to the limits on a site's ratings and hours. "
                "Use smaller blocks, or widen those limits.",
            )


def _fits_a_block(kind: StorageSettings) -> bool:
    """Whether any site but an empty one keeps to the limits."""
    most_mw, most_mwh = kind.max_power_mw, kind.max_energy_mwh
    if not (kind.block_mw or kind.block_mwh) or 0 in (most_mw, most_mwh):
        return True
    most_mw, most_mwh = most_mw or math.inf, most_mwh or math.inf
    shortest, longest = kind.min_hours or 0, kind.max_hours or math.inf

    def at_least(size: float, block: float | None) -> float:
        return math.ceil(round(size / block, 9)) * block if block else size

    # Each rating is raised to the least that the other allows, until both stand.
    mw, mwh = max(kind.min_power_mw or 0, kind.block_mw or 0), kind.block_mwh or 0
    for _ in range(_MOST_BLOCKS):
        mw = at_least(max(mw, mwh / longest), kind.block_mw)
        before, mwh = mwh, at_least(max(mwh, mw * shortest), kind.block_mwh)
        if round(mw - most_mw, 9) > 0 or round(mwh - most_mwh, 9) > 0:
            return False
        if math.isclose(before, mwh):
            return True
    return False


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
