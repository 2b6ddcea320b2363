"""Sites and technologies, as the terminal and the report name and add them."""

from collections.abc import Callable, Iterable, Sequence

from phess.data.plan import Plan, Site
from phess.results.decision import DailyPrices, StoreUse


def by_bus(sites: Iterable[Site]) -> list[Site]:
    """One site for each bus, with all its technologies together."""
    buses: dict[int, list[Site]] = {}
    for site in sites:
        buses.setdefault(site.bus, []).append(site)
    plans = {bus: Plan(tuple(own)) for bus, own in buses.items()}
    return [Site(bus, plan.total_power_mw, plan.total_energy_mwh) for bus, plan in plans.items()]


def mix_heading(technologies: Sequence[DailyPrices]) -> list[str]:
    """The columns of `mix`."""
    return [f"{name}, {unit}" for name in several(technologies) for unit in ("MW", "MWh")]


def mix(sites: Sequence[Site], technologies: Sequence[DailyPrices]) -> list[float]:
    """Each technology's power and energy; nothing where the totals say it all."""
    plans = (Plan(tuple(s for s in sites if s.technology == n)) for n in several(technologies))
    return [total for plan in plans for total in (plan.total_power_mw, plan.total_energy_mwh)]


def several(technologies: Sequence[DailyPrices]) -> list[str]:
    """Their names, unless there is only one."""
    return [kind.name for kind in technologies] if len(technologies) > 1 else []


def site_namer(technologies: Sequence[DailyPrices]) -> Callable[[Site | StoreUse], str]:
    """A site goes by its bus, and by its technology and year too where the study has several."""

    def name(site: Site | StoreUse) -> str:
        if isinstance(site, StoreUse) and site.technology is None:
            return f"{site.bus} ({site.name}, existing)" if site.name else f"{site.bus} (existing)"
        place = f"{site.bus} ({site.technology})" if several(technologies) else str(site.bus)
        return f"{place} in {site.year}" if isinstance(site, Site) and site.year else place

    return name
