"""What a plan costs to build, the limits that it must keep, and the plans near it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.data.settings import Settings
from phess.data.study import Study

Built = Site | NewPlant | Upgrade


def investment(study: Study, plan: Plan) -> float:
    """In $ over one scenario: each thing pays its own year's price for as long as it stands."""
    by_year, total = {one.year: one.settings for one in study.years}, 0.0
    for one in _all(plan):
        kind = _kind(by_year[one.year], one)
        if isinstance(one, Site):
            daily = kind.daily_cost_per_mw * one.power_mw + kind.daily_cost_per_mwh * one.energy_mwh
            daily += kind.daily_cost_per_site
        else:
            daily = kind.daily_cost_per_mw * one.mw
        ages = [((y.year or 0) - (one.year or 0), y.weight) for y in study.years]
        total += daily * sum(w for age, w in ages if 0 <= age < (kind.lifetime_years or math.inf))
    return total * study.scenarios.time.days / sum(one.weight for one in study.years)


def keeps_to_the_limits(study: Study, plan: Plan, rounding: float = 1e-9) -> bool:
    def is_within(size: float, least: float | None, most: float | None) -> bool:
        return (least or 0) * (1 - rounding) <= size <= (most or math.inf) * (1 + rounding)

    for one in _all(plan):  # each year's build
        kind = _kind(study.settings, one)
        for key, block in _blocks(kind, one).items():
            if abs(math.remainder(getattr(one, key) / block, 1)) > rounding:
                return False
        if isinstance(one, Site):
            hours = (h and h * (one.power_mw or 1e-12) for h in (kind.min_hours, kind.max_hours))
            if not (
                is_within(one.power_mw, kind.min_power_mw, None)
                and is_within(one.energy_mwh, *hours)
            ):
                return False
        elif one.mw < 0:
            return False
    for year in study.years:  # what stands
        standing = plan.standing_in(study, year.year)
        for one in _all(standing):
            kind = _kind(study.settings, one)
            if isinstance(one, Site):
                count = sum(site.settings(study) == kind for site in standing.sites)
                limits = [(one.power_mw, kind.max_power_mw), (count, kind.max_sites)]
            else:
                limits = [(one.mw, kind.max_mw)]
            if not all(is_within(size, 0, most) for size, most in limits):
                return False
    return True


def nearby(study: Study, plan: Plan) -> Iterator[tuple[str, Plan]]:
    yield "no storage", Plan()
    for name, factor in (("half", 0.5), ("twice", 2)) if plan.builds else ():
        yield f"{name} the plan", _plan(*(_scaled(one, factor) for one in _all(plan)))
    years = [one.year for one in study.years]
    for one in _all(plan):
        rest = [other for other in _all(plan) if other != one]
        yield f"the plan without {_name(one)}", _plan(*rest)
        for name, factor in () if isinstance(one, Site) else (("half", 0.5), ("twice", 2)):
            yield f"the plan with {name} {_name(one)}", _plan(*rest, _scaled(one, factor))
        for year in years:
            if _is_new(moved := replace(one, year=year), plan):
                yield f"the plan with {_name(one)} moved to {year}", _plan(*rest, moved)
    for one in _additions(study):
        if _is_new(one, plan):
            yield f"the plan with {_name(one)}", _plan(*_all(plan), one)


def whole_neighbours(study: Study, plan: Plan) -> Iterator[tuple[str, Plan]]:
    """Every plan in which one thing has a block more or fewer, or its blocks at another bus."""
    for one in _all(plan):
        kind, rest = _kind(study.settings, one), [other for other in _all(plan) if other != one]
        blocks = _blocks(kind, one)
        for steps in filter(any, product((-1, 0, 1), repeat=len(blocks))):
            sizes = {
                key: (round(getattr(one, key) / block) + step) * block
                for (key, block), step in zip(blocks.items(), steps, strict=True)
            }
            if min(sizes.values()) > 0:
                name = f"the plan with {list(steps)} blocks more of {_name(one)}"
                yield name, _plan(*rest, replace(one, **sizes))
        for bus in kind.buses if blocks and not isinstance(one, Upgrade) else ():
            if _is_new(moved := replace(one, bus=bus), plan):
                yield f"the plan with {_name(one)} moved to bus {bus}", _plan(*rest, moved)


def _additions(study: Study) -> Iterator[Built]:
    """A little of everything that may be built."""
    loads = {bus.number: bus.load_mw for bus in study.network.buses}
    little = 0.02 * sum(loads.values())
    for year in (one.year for one in study.years):
        for bus, kind in ((site.bus, site.technology) for site in study.candidates):
            power = _rounded_up(max(0.1 * loads[bus], kind.min_power_mw or 0), kind.block_mw)
            energy = _rounded_up(power * (kind.min_hours or 1), kind.block_mwh)
            yield Site(bus, power, energy, kind.name, year)
        for plant in study.settings.new_plant:
            for bus in plant.buses:
                yield NewPlant(plant.name, bus, plant.block_mw or little, year)
        for upgrade in study.settings.upgrade:
            yield Upgrade(upgrade.block_mw or little, upgrade.branch, upgrade.grid, year)


def _rounded_up(size: float, block: float | None) -> float:
    return max(math.ceil(size / block), 1) * block if block else size


def _all(plan: Plan) -> tuple[Built, ...]:
    return (*plan.sites, *plan.new_plants, *plan.upgrades)


def _plan(*built: Built) -> Plan:
    return Plan(
        tuple(one for one in built if isinstance(one, Site)),
        tuple(one for one in built if isinstance(one, NewPlant)),
        tuple(one for one in built if isinstance(one, Upgrade)),
    )


def _kind(settings: Settings, one: Built) -> Any:
    if isinstance(one, Site):
        return one.settings(settings)
    if isinstance(one, NewPlant):
        return next(kind for kind in settings.new_plant if kind.name == one.name)
    return next(u for u in settings.upgrade if (u.branch, u.grid) == (one.branch, one.grid))


def _blocks(kind: Any, one: Built) -> dict[str, float]:
    """By the name of the size that each divides."""
    if isinstance(one, Site):
        blocks = {"power_mw": kind.block_mw, "energy_mwh": kind.block_mwh}
    else:
        blocks = {"mw": kind.block_mw}
    return {key: block for key, block in blocks.items() if block}


def _scaled(one: Built, factor: float) -> Built:
    if isinstance(one, Site):
        return replace(one, power_mw=factor * one.power_mw, energy_mwh=factor * one.energy_mwh)
    return replace(one, mw=factor * one.mw)


def _is_new(one: Built, plan: Plan) -> bool:
    return all(_scaled(one, 0) != _scaled(other, 0) for other in _all(plan))


def _name(one: Built) -> str:
    if isinstance(one, Site):
        name = f"bus {one.bus}"
    elif isinstance(one, NewPlant):
        name = f"the {one.name} at bus {one.bus}"
    else:
        name = f"the upgrade of branch {one.branch}" if one.branch else "the connection's upgrade"
    return f"{name} in {one.year}" if one.year else name
