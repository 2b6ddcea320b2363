"""A seeded generator of small awkward studies."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.awkward.studies import AwkwardStudy, Day, Line, Unit


def generate(seed: int, real_grid: bool = False) -> AwkwardStudy:
    """With `real_grid`, the same study gets commitment, a tariff, reserve, outages and the like."""
    generator = _RealGrid(seed) if real_grid else _Generator(seed)
    return generator.study()


class _Generator:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.traits: list[str] = []
        self.load_mw = 10 ** self.between(0, 4)  # a village to a country
        self.price = 10 ** self.between(0.5, 2.5)  # $/MWh
        self.base_mva = float(10 ** round(np.log10(self.load_mw) + self.between(-1, 1)))
        self.hours = int(self.random.choice([3, 4, 6, 8]))

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def has(self, trait: str, odds: float) -> bool:
        found = self.random.random() < odds
        self.traits += [trait] * found
        return found

    def any_of(self, count: int) -> int:
        return int(self.random.integers(1, count + 1))

    def study(self) -> AwkwardStudy:
        core = 1 + self.any_of(4)
        shares = self.random.dirichlet(np.ones(core)).tolist()
        loads = {
            k: (s * self.load_mw, s * self.load_mw * self.between(0, 0.3))
            for k, s in enumerate(shares, 1)
        }
        lines = self.lines(core)
        for _ in range(self.any_of(3) if self.has("load pockets", 0.45) else 0):
            bus, mw = len(loads) + 1, self.load_mw * 10 ** self.between(-3.3, -1)
            loads[bus] = mw, mw * self.between(0, 0.2)
            line = self.line(self.any_of(core), bus)
            lines.append(
                replace(line, b_pu=0, rate_mva=mw * self.between(0.75, 0.95), is_radial=True)
            )
        units, days = self.units(core, list(loads)), self.days()
        wind = self.any_of(core), self.load_mw * self.between(0.05, 0.9)
        keys = self.keys(list(loads))
        return AwkwardStudy(
            tuple(self.traits), self.base_mva, loads, units, tuple(lines), wind, days, keys
        )

    def line(self, start: int, end: int) -> Line:
        x = self.between(0.01, 0.12) * self.base_mva / self.load_mw
        charging = self.between(0, 0.02) * self.load_mw / self.base_mva
        return Line((start, end), x * 10 ** self.between(-1.5, -0.3), x, charging)

    def lines(self, core: int) -> list[Line]:
        lines = [self.line(self.any_of(bus - 1), bus) for bus in range(2, core + 1)]
        if core > 2 and self.has("meshed", 0.6):
            for _ in range(self.any_of(2)):
                lines.append(self.line(*(self.random.permutation(core)[:2] + 1).tolist()))
            if self.has("phase shifter", 0.3):
                lines[-1] = replace(lines[-1], shift_deg=self.between(-1.5, 1.5))
        else:
            lines = [replace(line, is_radial=True) for line in lines]
            if self.has("vector group", 0.4):
                lines[0] = replace(
                    lines[0], shift_deg=float(self.random.choice([30, 150, -150, 180]))
                )
        if self.has("tap", 0.3):
            spread = 0.1 if lines[0].is_radial else 0.015
            lines[0] = replace(lines[0], tap=1 + self.between(-spread, spread))
        if self.has("congested", 0.35):
            lines[0] = replace(lines[0], rate_mva=self.load_mw * self.between(0.35, 0.7))
        return lines

    def units(self, core: int, buses: list[int]) -> tuple[Unit, ...]:
        load, price = self.load_mw, self.price
        cheap = Unit(1, 0, load * self.between(0.55, 0.8), load, price * self.between(0.3, 0.8))
        dear = Unit(
            self.any_of(core),
            0,
            load * self.between(0.5, 0.9),
            load / 2,
            price * self.between(1.2, 4),
        )
        if self.has("must-run", 0.3):
            cheap = replace(cheap, p_min_mw=cheap.p_max_mw * self.between(0.5, 1))
        if self.has("ramp", 0.2):
            cheap = replace(cheap, ramp_30=load * self.between(0.02, 0.1))
        if self.has("quadratic", 0.4):
            dear = replace(dear, curvature=price / load * self.between(0.1, 2))
        units = [cheap, dear]
        if self.has("negative cost", 0.15):
            size = load * self.between(0.1, 0.6)
            units.append(Unit(self.any_of(core), 0, size, size / 3, -price * self.between(0.1, 1)))
        if self.has("backstop", 0.25):
            backstop = price * 10 ** self.between(1.5, 2.5)
            units += [Unit(bus, 0, 100 * load, 0, backstop) for bus in buses[:: self.any_of(2)]]
        return tuple(units)

    def days(self) -> tuple[Day, ...]:
        count = self.any_of(4)
        odds, peaks = (
            self.random.dirichlet(np.full(count, 3)),
            self.random.uniform(0.85, 1.05, count),
        )
        if count > 1 and self.has("rare shortage", 0.3):
            odds[-1], peaks[-1] = 10 ** self.between(-2.7, -1.3), self.between(1.5, 1.9)
        wave = np.sin(np.pi * np.arange(self.hours) / self.hours) ** 2
        return tuple(
            Day(
                probability,
                tuple(
                    (peak * (0.4 + 0.55 * wave + self.random.uniform(0, 0.08, self.hours))).tolist()
                ),
                tuple((self.random.uniform(-0.3, 1.1, self.hours).clip(0, 1)).tolist()),
            )
            for probability, peak in zip((odds / odds.sum()).tolist(), peaks, strict=True)
        )

    def keys(self, buses: list[int]) -> dict[str, Any]:
        daily = self.price * 24 / self.hours * 10 ** self.between(-2, 0.2)
        keys: dict[str, Any] = {
            "storage.buses": [bus for bus in buses if self.random.random() < 0.8] or buses[-1:],
            "storage.power_cost_per_mw_day": daily * self.between(0.2, 1.5),
            "storage.energy_cost_per_mwh_day": daily * self.between(0.2, 1),
            "storage.charge_efficiency": self.between(0.8, 0.98),
            "storage.reactive": self.has("reactive", 0.5),
        }
        if self.has("duration", 0.2):
            keys |= {"storage.min_hours": 2, "storage.max_hours": int(self.random.choice([2, 4]))}
        if self.has("maximum", 0.15):
            keys["storage.max_power_mw"] = self.load_mw * self.between(0.02, 0.2)
        if "must-run" in self.traits and self.has("surplus price", 0.3):
            keys["operation.surplus_cost_per_mwh"] = self.price * self.between(0.5, 8)
        if self.has("risk", 0.15):
            keys |= {"risk.cvar_weight": self.between(0.1, 0.9), "risk.cvar_alpha": 0.8}
        if self.has("few sites", 0.15):
            keys["storage.max_sites"] = self.any_of(3)
        elif self.has("least size", 0.1):
            least = self.load_mw * self.between(0.01, 0.15)
            keys["storage.min_power_mw"] = min(least, keys.get("storage.max_power_mw", least))
        return keys


class _RealGrid(_Generator):
    def study(self) -> AwkwardStudy:
        plain = super().study()
        buses, keys = list(plain.loads), dict[str, Any]()
        entries = {"generator": self.unit_changes(plain), "outage": self.outages(plain)}
        if self.has("load profile", 0.4):
            entries["load"] = [{"profile": "shops", "buses": buses[1::2]}]
        if plain.units[1].bus != 1 and self.has("grid", 0.5):
            entries["grid"] = [self.connection()]
            entries["outage"] = [one for one in entries["outage"] if one.get("generator") != 1]
        if self.has("existing", 0.3):
            mw = self.load_mw * self.between(0.02, 0.2)
            store = {"bus": self.any_of(2), "power_mw": mw, "energy_mwh": mw * self.between(1, 3)}
            entries["existing_storage"] = [store]
        if self.has("reserve", 0.4):
            keys["operation.reserve_share_of_load"] = self.between(0, 0.2)
            keys["operation.reserve_share_of_renewables"] = self.between(0, 0.3)
        if self.has("carbon", 0.3):
            keys["operation.carbon_price_per_t"] = self.price * self.between(0.1, 1.5)
        if self.has("leak", 0.25):
            keys["storage.self_discharge_per_hour"] = 10 ** self.between(-3, -1.3)
        if self.has("cycle cap", 0.25):
            keys["storage.max_cycles_per_day"] = 24 / self.hours * self.between(0.3, 1.2)
        if {"few sites", "least size"}.isdisjoint(self.traits) and self.has("two kinds", 0.35):
            entries["storage"] = [self.other_technology(plain)]
        days = tuple(replace(day, profiles=self.profiles(day)) for day in plain.days)
        return replace(plain.with_keys(keys), traits=tuple(self.traits), days=days, entries=entries)

    def unit_changes(self, study: AwkwardStudy) -> list[dict[str, Any]]:
        changes: list[dict[str, Any]] = []
        for row, unit in enumerate(study.units[:2], 1):
            change = {"row": row, "co2_t_per_mwh": self.between(0, 1)}
            change["reserve_mw"] = unit.p_max_mw * self.between(0.05, 1)
            if self.has("commitment", 0.4):
                change |= {
                    "commit": True,
                    "p_min_mw": unit.p_max_mw * self.between(0.2, 0.7),
                    "start_cost": unit.p_max_mw * self.price * self.between(0, 3),
                    "min_up_hours": self.any_of(9),
                    "min_down_hours": self.any_of(4),
                }
            changes.append(change)
        if "negative cost" in self.traits and self.has("unit profile", 0.5):
            changes.append({"row": 3, "profile": "wind"})
        return changes

    def outages(self, study: AwkwardStudy) -> list[dict[str, Any]]:
        elements = [{"generator": self.any_of(2)}] if self.has("unit outage", 0.25) else []
        if "meshed" in self.traits and self.has("branch outage", 0.5):
            elements.append({"branch": sum(not line.is_radial for line in study.lines)})
        return [one | {"probability": 10 ** self.between(-2.5, -0.7)} for one in elements]

    def connection(self) -> dict[str, Any]:
        limits = {"max_import_mw": self.between(0.5, 1.2), "max_export_mw": self.between(0, 0.5)}
        grid = {"bus": 1, "price": "tariff"} | {k: v * self.load_mw for k, v in limits.items()}
        return grid | ({"export_price": "export"} if self.has("export price", 0.5) else {})

    def other_technology(self, study: AwkwardStudy) -> dict[str, Any]:
        power, energy = (
            study.keys[f"storage.{key}_day"] for key in ("power_cost_per_mw", "energy_cost_per_mwh")
        )
        return {
            "name": "flow",
            "buses": study.keys["storage.buses"][:2],
            "power_cost_per_mw_day": power * self.between(1, 3),
            "energy_cost_per_mwh_day": energy * self.between(0.3, 1),
            "discharge_efficiency": self.between(0.75, 0.95),
        }

    def profiles(self, day: Day) -> dict[str, tuple[float, ...]]:
        tariff = self.price * (2 * np.array(day.load) - self.random.uniform(0, 0.9, self.hours))
        export = np.minimum(tariff, 0.6 * self.price)
        return {
            "shops": day.load[::-1],
            "tariff": tuple(tariff.tolist()),
            "export": tuple(export.tolist()),
        }
