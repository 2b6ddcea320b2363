"""The profiles that a study names, and what each one's use says of its kind."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from phess.core.errors import InputError
from phess.data.network import LOAD, Network
from phess.data.settings import Plant, Settings
from phess.inputs.generators import GeneratorChanges
from phess.inputs.scenarios.table import RESERVED_COLUMNS, Kind
from phess.inputs.study_file import StudyFile
from phess.inputs.tables.table import column_key, quoted

_KINDS = {"load": "a load factor", "share": "an available share", "price": "a price"}
_SOLAR_NAME = re.compile(r"solar|sun|pv", re.IGNORECASE)


@dataclass(frozen=True)
class Use:
    kind: Kind
    error: Callable[[str], InputError]  # at a place that names the profile
    mw: float = 0.0  # all the load or the capacity that follows it
    plant_kind: Literal["wind", "solar"] | None = None
    has_new_plant: bool = False


Uses = dict[str, Use]  # by profile


def profile_uses(file: StudyFile, network: Network, changes: GeneratorChanges) -> Uses:
    """`load` is among them only where some bus follows it."""
    uses: Uses = {}
    for name, use in _named(file, network, changes):
        if column_key(name) in RESERVED_COLUMNS and (name, use.kind) != (LOAD, "load"):
            raise use.error(
                f"the column {quoted(name)} has another meaning in a scenario table. "
                "Choose another name."
            )
        known = uses.setdefault(name, replace(use, mw=0.0))
        if known.kind != use.kind:
            raise use.error(
                f"{quoted(name)} is {_KINDS[known.kind]} elsewhere in the study, and here it would "
                f"be {_KINDS[use.kind]}. Name another profile."
            )
        is_new = known.has_new_plant or use.has_new_plant
        uses[name] = replace(known, mw=known.mw + use.mw, has_new_plant=is_new)
    return uses


@contextmanager
def blaming_the_study(uses: Uses) -> Iterator[None]:
    """Where a table lacks a profile, the slip may as well be in the key that names it."""
    try:
        yield
    except InputError as error:
        for name in uses.keys() - {LOAD, "wind", "solar"}:
            if f"there is no column {quoted(name)}" in str(error):
                place = uses[name].error(f"this names the profile {quoted(name)}.")
                raise InputError(f"{error}\n{place}") from None
        raise


def weather_of(name: str, use: Use) -> Literal["wind", "solar"]:
    """The curve that turns weather into an available share. A unit has only its profile's name."""
    return use.plant_kind or ("solar" if _SOLAR_NAME.search(name) else "wind")


def _named(
    file: StudyFile, network: Network, changes: GeneratorChanges
) -> Iterator[tuple[str, Use]]:
    settings = file.settings

    def at(*place: str | int) -> Callable[[str], InputError]:
        return partial(file.error, place)

    groups = {group.profile: at("load", k, "profile") for k, group in enumerate(settings.load)}
    for bus in network.buses:
        if bus.load_mw or bus.load_mvar or bus.load_profile in groups or not groups:
            error = groups.get(bus.load_profile, at("load"))
            yield bus.load_profile, Use("load", error, bus.load_mw)
    for k, plant in enumerate(settings.plant):
        yield plant.profile, Use("share", at("plant", k, "profile"), plant.mw, plant.kind)
    for k, new in enumerate(settings.new_plant):
        if new.profile:
            yield new.profile, Use("share", at("new_plant", k, "profile"), has_new_plant=True)
    for unit in network.generators:
        if unit.profile:
            error = partial(changes.error, unit.row, "profile")
            yield unit.profile, Use("share", error, unit.p_max_mw)
    for k, grid in enumerate(settings.grid):
        for key in ("price", "export_price"):
            if isinstance(name := getattr(grid, key), str):
                yield name, Use("price", at("grid", k, key))


def as_sampled(settings: Settings, uses: Uses) -> Settings:
    """With a plant for each of these profiles, which is how the sampler is told what to draw."""
    plants = []
    for name, use in uses.items():
        if use.kind == "share" and (use.plant_kind or name in ("wind", "solar")):
            plants.append(Plant(kind=weather_of(name, use), bus=0, mw=0, profile=name))
        elif name != LOAD:
            raise use.error(
                f"there is no profile {quoted(name)}, and only wind and sun can be sampled. "
                "Give it as a column of the table in scenarios.file, or as a key of [history]."
            )
    return settings.model_copy(update={"plant": tuple(plants)})
