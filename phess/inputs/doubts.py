"""Values of the grid keys that are allowed, and more often a slip than meant."""

from collections.abc import Iterator

from phess.data.fields import as_list
from phess.data.network import Network
from phess.data.settings import Settings
from phess.data.storage_settings import StoreSettings

_LONGEST_STORE_HOURS = 200  # twice the longest batteries on sale; kWh for MWh gives thousands
_MOST_SELF_DISCHARGE = 0.05  # an hour: only flywheels lose more
_MOST_UPKEEP = 0.2  # published figures are a few percent
_MOST_FADE = 0.1  # a year: warranties allow 2 or 3%


def doubts(settings: Settings, network: Network) -> Iterator[str]:
    yield from _of_operation(settings, network)
    for k, group in enumerate(settings.load, 1):
        buses = (bus for bus in network.buses if bus.load_profile == group.profile)
        if not any(bus.load_mw or bus.load_mvar for bus in buses):
            yield f"load.{k}: the case has no load at these buses, so the profile changes nothing."
    for k, grid in enumerate(settings.grid, 1):
        for key, price in (("price", grid.price), ("export_price", grid.export_price)):
            if isinstance(price, float) and 0 < price < 1:
                yield f"grid.{k}.{key} is {price:g} $/MWh. If that is per kWh, multiply by 1,000."
    for k, store in enumerate(settings.existing_storage, 1):
        yield from _of_store(f"existing_storage.{k}", store, settings)
        if not store.power_mw or store.energy_mwh > _LONGEST_STORE_HOURS * store.power_mw:
            size = f"{store.power_mw:,g} MW and {store.energy_mwh:,g} MWh"
            yield f"existing_storage.{k} has {size}. Check both, and their units."
    for k, kind in enumerate(as_list(settings.storage), 1):
        place = f"storage.{k}" if isinstance(settings.storage, tuple) else "storage"
        yield from _of_store(place, kind, settings)
        if (share := kind.fixed_om_share) > _MOST_UPKEEP:
            yield f"{place}.fixed_om_share is {share:.0%} of the price each year. {_percent(share)}"
        if (share := kind.fade_per_year) > _MOST_FADE:
            yield f"{place}.fade_per_year is {share:.0%} of the energy rating. {_percent(share)}"


def _of_operation(settings: Settings, network: Network) -> Iterator[str]:
    operation = settings.operation
    emits = any(unit.co2_t_per_mwh for unit in network.generators)
    emits |= any(plant.co2_t_per_mwh for plant in settings.new_plant)
    if operation.max_emissions_t_per_year is not None and not emits:
        yield (
            "operation.max_emissions_t_per_year changes nothing, since no generator has a "
            "co2_t_per_mwh. What a grid connection buys counts as free of emissions."
        )
    if operation.carbon_price_per_t and not emits:
        yield (
            "operation.carbon_price_per_t changes nothing, since no generator has a "
            "co2_t_per_mwh. What a grid connection buys bears no carbon price."
        )
    shortfall, lost = operation.reserve_shortfall_cost_per_mwh, operation.lost_load_cost_per_mwh
    if operation.needs_reserve and shortfall >= lost:
        yield (
            f"A shortfall of reserve costs {shortfall:,g} $/MWh and lost load {lost:,g}, so load "
            "may be shed to hold reserve. Lower operation.reserve_shortfall_cost_per_mwh."
        )


def _of_store(place: str, store: StoreSettings, settings: Settings) -> Iterator[str]:
    if (share := store.self_discharge_per_hour) > _MOST_SELF_DISCHARGE:
        yield f"{place}.self_discharge_per_hour is {share:.0%} each hour. {_percent(share)}"
    most = 12 * 60 / settings.scenarios.step_minutes  # a cycle takes two steps
    if (cycles := store.max_cycles_per_day or 0) > most:
        yield f"{place}.max_cycles_per_day is {cycles:,g}, which never binds. Is it for a year?"


def _percent(share: float) -> str:
    return f"For {share:g}% write {share / 100:g}."
