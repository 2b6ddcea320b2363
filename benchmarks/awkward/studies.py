"""A generated study, and changes to it that should change nothing."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Unit:
    bus: int
    p_min_mw: float
    p_max_mw: float
    q_mvar: float
    price: float  # $/MWh
    curvature: float = 0.0  # $/MW²h
    ramp_30: float = 0.0
    no_load: float = 0.0  # $/h
    higher: tuple[float, ...] = ()  # the cost's coefficients from the third power on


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
    profiles: dict[str, tuple[float, ...]] = field(default_factory=dict)
    month: int | None = None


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
    entries: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by [[section]]
    shunts_mvar: dict[int, float] = field(default_factory=dict)
    calendar: tuple[int, ...] = ()  # each day's stand-in
    parts: tuple[str, ...] = ()  # of whole-system planning

    def with_entry(self, section: str, entry: dict[str, Any]) -> "AwkwardStudy":
        entries = self.entries | {section: [*self.entries.get(section, ()), entry]}
        return replace(self, entries=entries)

    def with_keys(self, keys: dict[str, Any]) -> "AwkwardStudy":
        merged = {key: value for key, value in (self.keys | keys).items() if value is not None}
        return replace(self, keys=merged)

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "grid.m").write_text(self._case())
        (folder / "days.csv").write_text(self._table())
        keys = {"network.case": "grid.m", "scenarios.file": "days.csv", **self.keys}
        if self.calendar:
            names = "".join(f"day{k}\n" for k in self.calendar)
            (folder / "calendar.csv").write_text("scenario\n" + names)
            keys["scenarios.calendar"] = "calendar.csv"
        storage = {k.partition(".")[2]: keys.pop(k) for k in self.keys if k.startswith("storage.")}
        wind = {"kind": "wind", "bus": self.wind[0], "mw": self.wind[1]}
        entries = self.entries | {
            "storage": [storage, *self.entries.get("storage", ())],
            "plant": [wind, *self.entries.get("plant", ())],
        }
        lines = []
        for name, entry in [("", keys), *((k, one) for k, some in entries.items() for one in some)]:
            lines += [f"[[{name}]]"] if name else []
            lines += [f"{key} = {_toml(value)}" for key, value in entry.items()]
        (folder / "study.toml").write_text("\n".join(lines) + "\n")
        return folder / "study.toml"

    def _table(self) -> str:
        time, rows = "step" if "scenarios.step_minutes" in self.keys else "hour", []
        for k, day in enumerate(self.days):
            own = {} if self.calendar else {"probability": day.probability}
            own |= {"month": day.month} if day.month else {}
            series = {"load": day.load, "wind": day.wind, **day.profiles}
            rows = rows or [["scenario", time, *own, *series]]
            for t, values in enumerate(zip(*series.values(), strict=True), 1):
                rows.append([f"day{k}", *map(repr, (t, *own.values(), *values))])
        return "".join(",".join(row) + "\n" for row in rows)

    def _case(self) -> str:
        shunts, count = self.shunts_mvar, 3 + max(len(u.higher) for u in self.units)
        costs = [(u.no_load, u.price, u.curvature, *u.higher, 0, 0)[:count] for u in self.units]
        tables = {
            "bus": [
                (bus, 1 if k else 3, *load, 0, shunts.get(bus, 0), 1, 1, 0, 110, 1, 1.1, 0.9)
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
            "gencost": [(2, 0, 0, count, *cost[::-1]) for cost in costs],
        }
        text = f"function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = {self.base_mva!r};\n"
        for name, rows in tables.items():
            body = "".join(f"  {' '.join(map(str, row))};\n" for row in rows)
            text += f"mpc.{name} = [\n{body}];\n"
        return text


def _toml(value: Any) -> str:
    if isinstance(value, dict):  # a table by year
        return "{ " + ", ".join(f"{year} = {one!r}" for year, one in value.items()) + " }"
    return json.dumps(value)


def renumbered(study: AwkwardStudy) -> AwkwardStudy:
    """In the opposite order, so that every pair of buses turns round and the reference moves."""
    new = {bus: 1000 - 7 * bus for bus in study.loads}

    def moved(entry: dict[str, Any]) -> dict[str, Any]:
        if "buses" in entry:
            return entry | {"buses": [new[bus] for bus in entry["buses"]]}
        return entry | {key: new[entry[key]] for key in ("bus", "grid") if key in entry}

    return replace(
        study.with_keys({"storage.buses": [new[bus] for bus in study.keys["storage.buses"]][::-1]}),
        entries={name: list(map(moved, entries)) for name, entries in study.entries.items()},
        loads={new[bus]: load for bus, load in reversed(study.loads.items())},
        units=tuple(replace(unit, bus=new[unit.bus]) for unit in study.units),
        lines=tuple(replace(b, ends=(new[b.ends[0]], new[b.ends[1]])) for b in study.lines),
        wind=(new[study.wind[0]], study.wind[1]),
        shunts_mvar={new[bus]: mvar for bus, mvar in study.shunts_mvar.items()},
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
    """Not where energy is carried over: there, it would be another run of days."""
    first, *rest = study.days
    parts = (replace(first, probability=first.probability * share) for share in (0.25, 0.75))
    return replace(study, days=(*parts, *rest))


def rotated(study: AwkwardStudy) -> AwkwardStudy:
    """The days start one later, and wrap round."""
    if study.calendar:
        return replace(study, calendar=(*study.calendar[1:], study.calendar[0]))
    return replace(study, days=(*study.days[1:], study.days[0]))
