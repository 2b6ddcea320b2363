"""Two to four parts of whole-system planning, added to a generated study."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.awkward.studies import AwkwardStudy, Line

_RATE = 0.07
_PRICES = {  # of storage: each daily price, and its capital form
    "storage.power_cost_per_mw_day": "storage.power_cost_per_kw",
    "storage.energy_cost_per_mwh_day": "storage.energy_cost_per_kwh",
}


def with_whole_system(study: AwkwardStudy, seed: int) -> AwkwardStudy:
    return _Parts(study, seed).added()


def _capital(daily: float, lifetime: int) -> float:
    """The $ per kW that cost this many $ per MW-day."""
    return daily * 365 / 1000 * (1 - (1 + _RATE) ** -lifetime) / _RATE


class _Parts:
    def __init__(self, study: AwkwardStudy, seed: int) -> None:
        self.random = np.random.default_rng([seed, 2])  # its own stream, so the rest stays
        self.study, self.traits = study, list[str]()
        self.load_mw = sum(mw for mw, _ in study.loads.values())
        self.price = study.units[0].price * 2  # about the margin, in $/MWh
        self.storage_prices = [study.keys[key] for key in _PRICES]
        self.firm_prices: list[float] = []  # of the new plants, in $ a day for a firm MW
        self.lifetime = int(self.random.choice([5, 8, 15]))  # the first two end within the plan

    def added(self) -> AwkwardStudy:
        # In this order, so that the later ones can act on what the earlier ones added.
        parts = {
            "steps": self.steps,
            "new plants": self.new_plants,
            "upgrades": self.upgrades,
            "demand charges": self.demand_charges,
            "cap": self.cap,
            "firm capacity": self.firm_capacity,
            "carry over": self.carry_over,
            "blocks": self.blocks,
            "site cost": self.site_cost,
            "years": self.years,
        }
        odds = np.array([2 if name in ("new plants", "years") else 1 for name in parts], float)
        count = self.random.integers(2, 5)
        chosen = self.random.choice(list(parts), count, replace=False, p=odds / odds.sum())
        names = tuple(name for name in parts if name in chosen)
        if "years" in names:  # they multiply the scenarios
            self.keep_days(2 if self.study.entries.get("outage") else 3)
        for name in names:
            self.traits.append(name)
            parts[name]()
        return replace(self.study, traits=(*self.study.traits, *self.traits), parts=names)

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def has(self, trait: str, odds: float) -> bool:
        found = self.random.random() < odds
        self.traits += [trait] * (found and trait not in self.traits)
        return found

    def set(self, keys: dict[str, Any]) -> None:
        self.study = self.study.with_keys(keys)

    def add(self, section: str, entry: dict[str, Any]) -> None:
        self.study = self.study.with_entry(section, entry)

    def entries(self, section: str) -> list[dict[str, Any]]:
        return self.study.entries.get(section, [])

    def change(self, section: str, entry: int, keys: dict[str, Any]) -> None:
        own = [one | keys if k == entry else one for k, one in enumerate(self.entries(section))]
        self.study = replace(self.study, entries=self.study.entries | {section: own})

    def change_unit(self, row: int, keys: dict[str, Any]) -> None:
        rows = [one["row"] for one in self.entries("generator")]
        if row in rows:
            self.change("generator", rows.index(row), keys)
        else:
            self.add("generator", {"row": row} | keys)

    def keep_days(self, count: int) -> None:
        days = self.study.days[-count:]  # the last may be the rare one
        total = sum(day.probability for day in days)
        kept = tuple(replace(day, probability=day.probability / total) for day in days)
        self.study = replace(self.study, days=kept)

    def capital_keys(self, daily: float) -> dict[str, Any]:
        life = int(self.random.choice([8, 25]))
        return {
            "cost_per_kw": _capital(daily, life),
            "lifetime_years": life,
            "discount_rate": _RATE,
        }

    def price_storage_by_capital(self) -> None:
        for daily, capital in _PRICES.items():
            if daily in self.study.keys:
                self.set({daily: None, capital: _capital(self.study.keys[daily], self.lifetime)})
        self.set({"storage.lifetime_years": self.lifetime, "storage.discount_rate": _RATE})

    def few_candidates(self) -> None:
        self.set({"storage.buses": self.study.keys["storage.buses"][:3]})

    def connection(self) -> int:
        """Its bus. A new one has a bus of its own, since it would replace the units at another."""
        if not self.entries("grid"):
            study, bus = self.study, len(self.study.loads) + 1
            x = self.between(0.01, 0.05) * study.base_mva / self.load_mw
            line = Line((1, bus), x / 8, x, 0.0, is_radial=True)
            loads = study.loads | {bus: (0.0, 0.0)}
            self.study = replace(study, loads=loads, lines=(*study.lines, line))
            price = self.price * self.between(0.2, 1)
            limits = {
                "max_import_mw": self.between(0.1, 0.6),
                "max_export_mw": self.between(0, 0.2),
            }
            grid = {"bus": bus, "price": price, "export_price": price * self.between(0, 1)}
            self.add("grid", grid | {key: share * self.load_mw for key, share in limits.items()})
        return int(self.entries("grid")[0]["bus"])

    def steps(self) -> None:
        self.set({"scenarios.step_minutes": int(self.random.choice([30, 120]))})

    def new_plants(self) -> None:
        kinds = [["farm"], ["peaker"], ["farm", "peaker"]][self.random.integers(3)]
        for name in kinds:
            count = self.random.integers(1, 3)
            buses = sorted(self.random.choice(list(self.study.loads), count, False).tolist())
            daily = 24 * self.price * 10 ** self.between(-1.4, -0.4)
            plant = {"name": name, "buses": buses} | self.capital_keys(daily)
            if name == "farm":
                plant |= {"profile": "wind", "capacity_credit": self.between(0, 0.3)}
            else:
                plant |= {"cost_per_mwh": self.price * self.between(0.5, 2)}
                plant |= {"co2_t_per_mwh": self.between(0, 0.6), "capacity_credit": 0.9}
            if self.has("plant power factor", 0.4):
                plant["power_factor"] = float(self.random.choice([0.85, 0.95]))
            if self.has("plant maximum", 0.35):
                plant["max_mw"] = self.load_mw * self.between(0.03, 0.4)
            self.firm_prices.append(daily / plant["capacity_credit"])
            self.add("new_plant", plant)

    def upgrades(self) -> None:
        def upgrade(most: float | None) -> dict[str, Any]:
            keys = self.capital_keys(24 * self.price * 10 ** self.between(-2.2, -0.6))
            return keys | ({"max_mw": most * self.between(0.05, 0.6)} if most else {})

        if is_connection := self.has("connection upgrade", 0.4):
            # With no maximum, trade through it could pay without end.
            self.add("upgrade", {"grid": self.connection()} | upgrade(self.load_mw))
        if is_connection and self.random.random() < 0.5:
            return
        first, *rest = self.study.lines
        if not any(line.rate_mva for line in self.study.lines):
            first = replace(first, rate_mva=self.load_mw * self.between(0.1, 0.4))
            self.study = replace(self.study, lines=(first, *rest))
        rated = [(k, b.rate_mva) for k, b in enumerate(self.study.lines, 1) if b.rate_mva]
        for row, mva in rated[:2]:
            self.add("upgrade", {"branch": row} | upgrade(mva * self.has("upgrade maximum", 0.3)))

    def demand_charges(self) -> None:
        bus, study = self.connection(), self.study
        days = tuple(replace(day, month=int(self.random.choice([1, 7]))) for day in study.days)
        self.study = replace(study, days=days)
        hours = len(days[0].load) * study.keys.get("scenarios.step_minutes", 60) / 60
        flat_out = 730 * self.price / 1000  # a month's energy, in $/kW
        charge = {"grid": bus, "price_per_kw_month": flat_out * 10 ** self.between(-1.7, -0.4)}
        self.add("demand_charge", charge)
        if self.has("peak hours", 0.5):
            price = flat_out * 10 ** self.between(-1.7, -0.7)
            window = {"hours": [hours / 4, 3 * hours / 4], "months": [days[0].month]}
            self.add("demand_charge", charge | window | {"price_per_kw_month": price})

    def cap(self) -> None:
        coal, gas, study = self.between(0.8, 1), self.between(0.3, 0.5), self.study
        self.change_unit(1, {"co2_t_per_mwh": coal})
        self.change_unit(2, {"co2_t_per_mwh": gas})
        usual = 0.0  # t a year in merit order, with nothing new
        for day in study.days:
            net = (self.load_mw * np.array(day.load) - study.wind[1] * np.array(day.wind)).clip(0)
            cheap = net.clip(max=study.units[0].p_max_mw)
            usual += 8760 * day.probability * float(np.mean(coal * cheap + gas * (net - cheap)))
        share = self.between(0.65, 0.95)
        if self.has("slack cap", 0.2):
            share = 5.0
        elif self.has("unreachable cap", 0.25):
            share = float(self.random.choice([0, 0.05]))
        self.set({"operation.max_emissions_t_per_year": share * usual})
        if self.has("excess price", 0.5):
            self.set({"operation.excess_emissions_cost_per_t": self.price * self.between(1, 15)})

    def firm_capacity(self) -> None:
        hours, (power, energy) = int(self.random.choice([2, 4])), self.storage_prices
        self.set({"capacity.hours": hours, "storage.capacity_credit": self.between(0.6, 1)})
        # A second technology's energy may cost 0.3 of the first's. This is in $/kW-year.
        least = min([power + 0.3 * hours * energy, *self.firm_prices]) * 365 / 1000
        if is_valued := self.has("capacity value", 0.5):
            # Below any price in any year, or there would be no best size.
            self.set({"capacity.value_per_kw_year": least * self.between(0.1, 0.5)})
        if not is_valued or self.random.random() < 0.5:
            self.set({"capacity.required_mw": self.load_mw * self.between(0.03, 0.5)})
            if self.has("shortfall price", 0.4):
                self.set({"capacity.shortfall_cost_per_kw_year": least * self.between(0.5, 4)})

    def carry_over(self) -> None:
        study, count = self.study, len(self.study.days)
        calendar: tuple[int, ...] = ()
        if self.has("calendar", 0.5):
            more = self.random.integers(count, size=self.random.integers(1, 9))
            calendar = tuple(self.random.permutation([*range(count), *more]).tolist())
        order = calendar or range(count)
        self.study = replace(
            study,
            days=tuple(
                replace(day, probability=order.count(k) / len(order))
                for k, day in enumerate(study.days)
            ),
            calendar=calendar,
            entries=study.entries | {"outage": []},  # they are refused with it
            traits=tuple(trait for trait in study.traits if not trait.endswith("outage")),
        )
        if is_existing := self.has("existing carry over", 0.35):
            mw = self.load_mw * self.between(0.02, 0.2)
            store = {"bus": 2, "power_mw": mw, "energy_mwh": mw * self.between(2, 30)}
            self.add("existing_storage", store | {"carry_over": True})
        if not is_existing or self.random.random() < 0.5:
            self.set({"storage.carry_over": True})
            self.few_candidates()

    def blocks(self) -> None:
        def block(most: float | None) -> float:
            return min(self.load_mw * self.between(0.02, 0.15), most or np.inf)

        self.few_candidates()
        mw = block(self.study.keys.get("storage.max_power_mw"))
        self.set({"storage.block_mw": mw})
        if self.has("energy blocks", 0.6):
            self.set({"storage.block_mwh": mw * int(self.random.integers(1, 3))})
        for section in ("new_plant", "upgrade"):
            for k, entry in enumerate(self.entries(section)):
                if self.has(f"{section.replace('_', ' ')} blocks", 0.5):
                    self.change(section, k, {"block_mw": block(entry.get("max_mw"))})

    def site_cost(self) -> None:
        self.few_candidates()
        self.price_storage_by_capital()
        daily = sum(self.storage_prices) * self.load_mw * 10 ** self.between(-2.3, -0.7)
        self.set({"storage.site_cost": 1000 * _capital(daily, self.lifetime)})

    def years(self) -> None:
        build = [2027, 2032, 2037][: self.random.integers(2, 4)]
        last, rate = build[-1] + int(self.random.integers(6)), self.between(0, 0.1)
        self.set({"years.build": build, "years.last": last, "years.discount_rate": rate})
        self.few_candidates()

        def drifting(value: float, low: float, high: float) -> dict[int, float]:
            return {build[0]: value, build[-1]: value * self.between(low, high)}

        if self.has("lifetime", 0.6):
            self.price_storage_by_capital()
        if self.has("fade", 0.5):
            self.set({"storage.fade_per_year": self.between(0.005, 0.04)})
        if self.has("load growth", 0.7):
            self.set({"operation.load_scale": drifting(1.0, 0.85, 1.3)})
        tables = dict.fromkeys([*_PRICES, *_PRICES.values(), "storage.site_cost"], (0.6, 1.1))
        tables |= {
            "operation.carbon_price_per_t": (1, 3),
            "operation.reserve_share_of_load": (0.5, 1.5),
            "operation.max_emissions_t_per_year": (0.6, 1),
            "capacity.required_mw": (0.5, 2),
        }
        for key, drift in tables.items():
            if key in self.study.keys and self.has("tables", 0.6):
                self.set({key: drifting(self.study.keys[key], *drift)})
        for section, key in (
            ("new_plant", "cost_per_kw"),
            ("new_plant", "cost_per_mwh"),
            ("upgrade", "cost_per_kw"),
            ("demand_charge", "price_per_kw_month"),
        ):
            for k, entry in enumerate(self.entries(section)):
                if key in entry and self.has("tables", 0.5):
                    self.change(section, k, {key: drifting(entry[key], 0.6, 1.4)})
        if self.has("fuel price", 0.4):
            self.change_unit(2, {"cost_per_mwh": drifting(self.study.units[1].price, 0.7, 2)})
        if self.has("retirement", 0.35):
            self.change_unit(2, {"last_year": build[-1] - 1})
        if self.has("later plant", 0.35):
            mw = drifting(self.load_mw * self.between(0.05, 0.4), 1, 2)
            self.add("plant", {"kind": "wind", "bus": 2, "mw": mw, "first_year": build[1]})
        if self.entries("existing_storage") and self.has("store retires", 0.5):
            self.change("existing_storage", 0, {"last_year": build[0]})
