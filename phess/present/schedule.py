"""The build schedule: all that a plan builds, whatever its kind, and each build year's figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from phess.core.figures import beyond_residue, figure
from phess.present.decision import counts_firm_capacity, is_set, money_scale
from phess.present.rounding import significant
from phess.results.run import PlanCosts

Lines = tuple[list[str], list[list[str]]]  # a table's heading and rows
_DIGITS = 4  # of a year's tonnes and MW: the solver meets a cap no more closely


@dataclass(frozen=True)
class Build:
    """The fields are the columns of schedule.csv."""

    year: int | None
    kind: Literal["storage", "new_plant", "upgrade"]
    name: str  # of the technology or the plant; for an upgrade, "branch" or "grid"
    bus: int | None
    branch: int | None
    power_mw: float
    energy_mwh: float | None = None

    @property
    def what(self) -> str:
        return f"{self.name} upgrade" if self.kind == "upgrade" else self.name

    @property
    def where(self) -> str:
        return f"branch {self.branch}" if self.branch else f"bus {self.bus}"

    @property
    def before_place(self) -> str:
        return "upgrade of" if self.branch else f"{self.what} at"


def builds(costs: PlanCosts) -> list[Build]:
    """Earliest first."""
    found = [
        Build(s.year, "storage", s.technology or "storage", s.bus, None, s.power_mw, s.energy_mwh)
        for s in costs.storage
    ]
    found += (Build(p.year, "new_plant", p.name, p.bus, None, p.mw) for p in costs.new_plants)
    found += (
        Build(u.year, "upgrade", "branch" if u.branch else "grid", u.grid, u.branch, u.mw)
        for u in costs.upgrades
    )
    return sorted(found, key=lambda build: build.year or 0)


def needs_schedule(costs: PlanCosts) -> bool:
    """Otherwise the table of sites says it all."""
    return bool(costs.new_plants or costs.upgrades or (costs.years and costs.storage))


def build_years(costs: PlanCosts) -> list[int | None]:
    return [one.year for one in costs.years] or [None]


def by_kind(costs: PlanCosts, rating: str = "power_mw") -> dict[tuple[str, str], list[float]]:
    """What each build year adds to this rating, by `Build.kind` and `Build.what`."""
    kinds: dict[tuple[str, str], list[Build]] = {}
    for build in builds(costs):
        if getattr(build, rating) is not None:
            kinds.setdefault((build.kind, build.what), []).append(build)
    return {
        key: [sum(getattr(b, rating) for b in own if b.year == y) for y in build_years(costs)]
        for key, own in kinds.items()
    }


def build_lines(costs: PlanCosts) -> Lines:
    """A row for each of `builds`."""
    found, dated = builds(costs), bool(costs.years)
    scale = max(build.power_mw for build in found)
    rows = [
        [
            f"{build.before_place} {build.where}",
            *[str(build.year)] * dated,
            _size(build.power_mw, scale),
            _size(build.energy_mwh, scale),
        ]
        for build in found
    ]
    return ["Build", *["Year"] * dated, "Power, MW", "Energy, MWh"], rows


def year_lines(costs: PlanCosts, per: str) -> Lines:
    """A column for each build year. A row that is zero in all of them is left out."""
    ratings = {"MW": by_kind(costs), "MWh": by_kind(costs, "energy_mwh")}
    rows = [
        [f"New {what}, {unit}", *_sizes(sizes[kind, what])]
        for kind, what in ratings["MW"]
        for unit, sizes in ratings.items()
        if (kind, what) in sizes
    ]

    def add(label: str, key: str, factor: float = 1, scale: float | None = None) -> None:
        values = [getattr(year, key) for year in costs.years]
        if None not in values and any(beyond_residue(v, max(scale or 0, 1)) for v in values):
            values = [factor * value for value in values]
            if scale is None:
                scale = max(map(abs, values))
                values = [significant(value, scale, _DIGITS) for value in values]
            rows.append([label, *(figure(value, scale, decimals=0) for value in values)])

    add("Storage that stands, MW", "total_power_mw")
    add("Storage that stands, MWh", "total_energy_mwh")
    add("Firm capacity that stands, MW", "firm_capacity_mw")
    add("Firm capacity lacking, MW", "capacity_shortfall_mw")
    add("CO2 emitted, t a year", "emissions_t", 8760 / costs.hours)
    add("CO2 with nothing new, t a year", "no_storage_emissions_t", 8760 / costs.hours)
    if None not in (prices := [year.implied_carbon_price_per_t for year in costs.years]):
        rows.append(["Implied carbon price, $/t", *(f"{price:z,.2f}" for price in prices)])
    for label, key in (
        ("Investment", "investment_cost"),
        ("Operation", "operating_cost"),
        ("Expected cost", "expected_cost"),
        ("With nothing new", "no_storage_cost"),
    ):
        add(f"{label}, $ {per}", key, scale=money_scale(costs))
    return ["Build year", *map(str, build_years(costs))], rows


def system_notes(costs: PlanCosts, money: Callable[[float], str]) -> Iterator[str]:
    """The present cost or, without years, the figures that `year_lines` would give."""
    if costs.present_cost is not None and costs.years:
        ours, theirs = costs.present_cost, costs.no_storage_present_cost
        text = f"The present cost, discounted to {costs.years[0].year}, is {money(ours)}"
        yield text + ("." if theirs is None else f", and {money(theirs)} with nothing new.")
    if (price := costs.implied_carbon_price_per_t) is not None:
        yield f"The cap on emissions implies a carbon price of {price:z,.2f} $/t."
    prices = {price, *(year.implied_carbon_price_per_t for year in costs.years)}
    if prices != {None} and is_set(costs, "operation", "carbon_price_per_t"):
        yield "The implied carbon price comes on top of the one that the study sets."
    if counts_firm_capacity(costs) and (firm := costs.firm_capacity_mw) is not None:
        lacking = beyond_residue(costs.capacity_shortfall_mw or 0, max(firm, 1))
        short = f", which is {_size(lacking, lacking)} MW short of the need" if lacking else ""
        yield f"The plan gives {_size(firm, firm)} MW of firm capacity{short}."


def _size(value: float | None, scale: float) -> str:
    return "" if value is None else figure(value, scale, decimals=1, digits=3)


def _sizes(values: list[float]) -> list[str]:
    return [_size(value or None, max(values)) for value in values]
