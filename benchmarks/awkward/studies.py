"""A seeded generator of studies, and changes to them that should change nothing."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Unit:
    bus: int
    p_min_mw: float
    p_max_mw: float
    q_mvar: float
    price: float  # $/MWh
    curvature: float = 0.0  # $/MW²h
    ramp_30: float = 0.0


@dataclass(frozen=True)
class Line:
    ends: tuple[int, int]
    r_pu: float
    x_pu: float
    b_pu: float
    rate_mva: float = 0.0
    tap: float = 0.0
    shift_deg: float = 0.0
    is_radial: bool = False


@dataclass(frozen=True)
class Day:
    probability: float
    load: tuple[float, ...]
    wind: tuple[float, ...]


@dataclass(frozen=True)
class AwkwardStudy:
    traits: tuple[str, ...]
    base_mva: float
    loads: dict[int, tuple[float, float]]  # MW and MVAr at every bus; the first is the reference
    units: tuple[Unit, ...]
    lines: tuple[Line, ...]
    wind: tuple[int, float]  # bus and MW
    days: tuple[Day, ...]
    keys: dict[str, Any]  # of the study file, dotted

    def with_keys(self, keys: dict[str, Any]) -> "AwkwardStudy":
        merged = {key: value for key, value in (self.keys | keys).items() if value is not None}
        return replace(self, keys=merged)

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "grid.m").write_text(self._case())
        rows = (
            f"day{k},{hour},{load!r},{wind!r},{day.probability!r}\n"
            for k, day in enumerate(self.days)
            for hour, (load, wind) in enumerate(zip(day.load, day.wind, strict=True), 1)
        )
        (folder / "days.csv").write_text("scenario,hour,load,wind,probability\n" + "".join(rows))
        keys = {"network.case": "grid.m", "scenarios.file": "days.csv", **self.keys}
        lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        lines += ["[[plant]]", 'kind = "wind"', f"bus = {self.wind[0]}", f"mw = {self.wind[1]!r}"]
        (folder / "study.toml").write_text("\n".join(lines) + "\n")
        return folder / "study.toml"

    def _case(self) -> str:
        tables = {
            "bus": [
                (bus, 1 if k else 3, *load, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9)
                for k, (bus, load) in enumerate(self.loads.items())
            ],
            "gen": [
                (u.bus, 0, 0, u.q_mvar, -u.q_mvar, 1, 100, 1, u.p_max_mw, u.p_min_mw)
                + (0,) * 8
                + (u.ramp_30, 0, 0)
                for u in self.units
            ],
            "branch": [
                (*b.ends, b.r_pu, b.x_pu, b.b_pu, b.rate_mva, 0, 0, b.tap, b.shift_deg, 1, 0, 0)
                for b in self.lines
            ],
            "gencost": [(2, 0, 0, 3, u.curvature, u.price, 0) for u in self.units],
        }
        text = f"function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = {self.base_mva!r};\n"
        for name, rows in tables.items():
            body = "".join(f"  {' '.join(map(str, row))};\n" for row in rows)
            text += f"mpc.{name} = [\n{body}];\n"
        return text


def generate(seed: int) -> AwkwardStudy:
    return _Generator(seed).study()


def renumbered(study: AwkwardStudy) -> AwkwardStudy:
    """In the opposite order, so that every pair of buses turns round and the reference moves."""
    new = {bus: 1000 - 7 * bus for bus in study.loads}
    return replace(
        study.with_keys({"storage.buses": [new[bus] for bus in study.keys["storage.buses"]][::-1]}),
        loads={new[bus]: load for bus, load in reversed(study.loads.items())},
        units=tuple(replace(unit, bus=new[unit.bus]) for unit in study.units),
        lines=tuple(replace(b, ends=(new[b.ends[0]], new[b.ends[1]])) for b in study.lines),
        wind=(new[study.wind[0]], study.wind[1]),
    )


def rebased(study: AwkwardStudy, factor: float = 10) -> AwkwardStudy:
    lines = (
        replace(b, r_pu=b.r_pu * factor, x_pu=b.x_pu * factor, b_pu=b.b_pu / factor)
        for b in study.lines
    )
    return replace(study, base_mva=study.base_mva * factor, lines=tuple(lines))


def shifted(study: AwkwardStudy) -> AwkwardStudy:
    lines = (replace(b, shift_deg=b.shift_deg + 150 * b.is_radial) for b in study.lines)
    return replace(study, lines=tuple(lines))


def split(study: AwkwardStudy) -> AwkwardStudy:
    first, *rest = study.days
    parts = (replace(first, probability=first.probability * share) for share in (0.25, 0.75))
    return replace(study, days=(*parts, *rest))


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
