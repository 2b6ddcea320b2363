"""Small lossless studies, and their exact cost with whole units.

The MILP shares no code with phess. It is written from the numbers that make the study file, with
a variable for each stop, and a binary for each store's direction.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

import phess

LOST_LOAD = 1000.0  # $/MWh
EFFICIENCY = 0.9
PRICES = 12.0, 9.0  # of storage, in $ a day for each MW and MWh


@dataclass(frozen=True)
class Unit:
    bus: int
    p_min: float
    p_max: float
    price: float
    no_load: float = 0.0
    start: float = 0.0
    up: float = 1.0
    down: float = 1.0
    ramp: float = math.inf
    square: float = 0.0
    co2: float = 0.0


@dataclass(frozen=True)
class System:
    """The load, the wind and the store are at bus 2. Imports reach bus 1 from bus 3."""

    units: tuple[Unit, ...]
    load: np.ndarray  # MW, as [day, step], like the next
    wind: np.ndarray
    store: tuple[float, float]  # MW and MWh
    minutes: int = 60
    rating: float = math.inf
    reserve: float = 0.0  # of the load
    outage: int | None = None  # the unit that is out a fifth of the time
    cap: float | None = None  # t for each scenario, on average
    peak_price: float | None = None  # $/kW a month, on imports at 45 $/MWh
    carry_over: bool = False

    @property
    def plan(self):
        return [{"bus": 2, "power_mw": self.store[0], "energy_mwh": self.store[1]}]

    @property
    def years(self):
        return self.load.shape[1] * self.minutes / 60 / 8760

    def sections(self, folder):
        gens = "".join(f"{u.bus} 0 0 500 -500 1 100 1 {u.p_max} {u.p_min};" for u in self.units)
        costs = "".join(f"2 0 0 3 {u.square} {u.price} {u.no_load};" for u in self.units)
        rating = self.rating if math.isfinite(self.rating) else 0
        (folder / "grid.m").write_text(
            "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
            "mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 138 1 1.1 0.9;"
            "3 1 0 0 0 0 1 1 0 138 1 1.1 0.9];\n"
            # Condensers at both ends, so that reactive power asks nothing of the units.
            f"mpc.gen = [{gens} 1 0 0 99 -99 1 100 1 0 0; 2 0 0 99 -99 1 100 1 0 0];\n"
            f"mpc.branch = [1 2 0 0.005 0 {rating} 0 0 0 0 1 -360 360;"
            "1 3 0 0.005 0 0 0 0 0 0 1 -360 360];\n"
            f"mpc.gencost = [{costs} 2 0 0 3 0 0 0; 2 0 0 3 0 0 0];\n"
        )
        rows = (
            f"day{d},{t + 1},{load / 100},{self.wind[d, t] / 200},1\n"
            for (d, t), load in np.ndenumerate(self.load)
        )
        time = "hour" if self.minutes == 60 else "step"
        (folder / "days.csv").write_text(f"scenario,{time},load,wind,month\n" + "".join(rows))
        study = {
            "network": {"case": str(folder / "grid.m")},
            "scenarios": {"file": str(folder / "days.csv"), "step_minutes": self.minutes},
            "generator": [self._entry(row, unit) for row, unit in enumerate(self.units, 1)],
            "plant": [{"kind": "wind", "bus": 2, "mw": 200}],
            "operation": {
                "lost_load_cost_per_mwh": LOST_LOAD,
                "reserve_share_of_load": self.reserve,
                "reserve_shortfall_cost_per_mwh": LOST_LOAD / 2,
            },
            "storage": {
                "buses": [2],
                "power_cost_per_mw_day": PRICES[0],
                "energy_cost_per_mwh_day": PRICES[1],
                "charge_efficiency": EFFICIENCY,
                "discharge_efficiency": EFFICIENCY,
                "cycling_cost_per_mwh": 0,
                "carry_over": self.carry_over,
            },
        }
        if self.outage is not None:
            study["outage"] = [{"generator": self.outage + 1, "probability": 0.2}]
        if self.cap is not None:
            study["operation"]["max_emissions_t_per_year"] = self.cap / self.years
            study["operation"]["excess_emissions_cost_per_t"] = 300
        if self.peak_price is not None:
            study["grid"] = [{"bus": 3, "price": 45, "max_export_mw": 0}]
            study["demand_charge"] = [{"grid": 3, "price_per_kw_month": self.peak_price}]
        return study

    def study(self, folder):
        return phess.load_study(self.sections(folder))

    @staticmethod
    def _entry(row, unit):
        entry = {"row": row, "commit": True, "start_cost": unit.start, "co2_t_per_mwh": unit.co2}
        entry |= {"min_up_hours": unit.up, "min_down_hours": unit.down}
        return entry | ({"ramp_mw_per_hour": unit.ramp} if math.isfinite(unit.ramp) else {})


def drawn(seed, days=1, steps=8, **changes):
    """A base unit, a middle one and a peaker, with a load that makes them start and stop."""
    random = np.random.default_rng(seed)

    def unit(bus, size, price, co2):
        size = round(size * random.uniform(0.8, 1.2))
        low, start = round(size * random.uniform(0.3, 0.6)), round(size * random.uniform(2, 12))
        up, down = map(float, random.integers(1, 4, 2))
        price = round(price * random.uniform(0.9, 1.1), 2)
        return Unit(bus, low, size, price, 3 * size, start, up, down, co2=co2)

    wave = np.sin(np.pi * (np.arange(steps) + 0.5) / steps) ** 2
    load = (70 + 130 * wave) * random.uniform(0.75, 1.1, (days, 1))
    system = {
        "units": (unit(1, 120, 20, 1.0), unit(1, 80, 35, 0.4), unit(2, 50, 70, 0.6)),
        "load": load.round(1),
        "wind": random.uniform(0, 40, (days, steps)).round(1),
        "store": (round(random.uniform(10, 30)), round(random.uniform(20, 60))),
    }
    return System(**system | changes)


class _Milp:
    def __init__(self):
        self.columns, self.rows = [], []

    def variables(self, count, cost=0.0, high=np.inf, whole=False, low=0.0):
        first = len(self.columns)
        self.columns += [(cost, low, one, whole) for one in np.broadcast_to(high, count)]
        return list(range(first, first + count))

    def row(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def least(self):
        cost, low, high, whole = np.array(self.columns).T
        entries = [(f, k, column) for k, row in enumerate(self.rows) for f, column in row[0]]
        factors, *places = zip(*entries, strict=True)
        matrix = sparse.csr_array((factors, places), (len(self.rows), len(cost)))
        limits = np.array([row[1:] for row in self.rows]).T
        found = optimize.milp(
            cost,
            integrality=whole,
            bounds=(low, high),
            constraints=(matrix, *limits),
            options={"mip_rel_gap": 1e-6},
        )
        assert found.status == 0
        return found.fun


def exact_cost(system, with_store, on=None):
    """Expected, in $. `on` holds each scenario's units as given, as [scenario][unit][step]."""
    milp, (days, steps), hours = _Milp(), system.load.shape, system.minutes / 60
    power, energy = system.store if with_store else (0, 0)
    states = [(None, 1.0)] if system.outage is None else [(None, 0.8), (system.outage, 0.2)]
    (peak,) = milp.variables(1, 12_000 * (system.peak_price or 0) * system.years)
    emitted, levels = [], [milp.variables(steps, high=energy) for _ in range(days * len(states))]
    for s, (day, (out, share)) in enumerate((d, one) for d in range(days) for one in states):
        weight, load = share / days, system.load[day]
        units = [
            _add_unit(milp, unit, steps, hours, weight, k != out, on and on[s][k])
            for k, unit in enumerate(system.units)
        ]
        charge, discharge, held = (milp.variables(steps, high=np.inf) for _ in range(3))
        charging = milp.variables(steps, high=1, whole=True)
        wind = milp.variables(steps, high=system.wind[day])
        lost = milp.variables(steps, weight * hours * LOST_LOAD, load)
        short = milp.variables(steps, weight * hours * LOST_LOAD / 2)
        bought = milp.variables(steps, weight * hours * 45, np.inf if system.peak_price else 0)
        for t, level in enumerate(levels[s]):
            before = levels[s - (system.carry_over and t == 0)][t - 1]
            flows = [(-hours * EFFICIENCY, charge[t]), (hours / EFFICIENCY, discharge[t])]
            milp.row([(1, level), (-1, before), *flows], 0, 0)
            milp.row([(1, charge[t]), (-power, charging[t])], high=0)
            milp.row([(1, discharge[t]), (power, charging[t])], high=power)
            output = [(1, discharge[t]), (-1, charge[t])]
            milp.row([(1, held[t]), *output], high=power)
            milp.row([(1, held[t]), (-EFFICIENCY, level)], high=0)
            made = [(unit, p[t], u[t]) for unit, (p, u) in zip(system.units, units, strict=True)]
            sent = [(1, p) for unit, p, _ in made if unit.bus == 1] + [(1, bought[t])]
            local = [(1, p) for unit, p, _ in made if unit.bus == 2]
            milp.row([*sent, *local, *output, (1, wind[t]), (1, lost[t])], load[t], load[t])
            milp.row(sent, high=system.rating)
            room = [term for unit, p, u in made for term in ((unit.p_max, u), (-1, p))]
            milp.row([*room, (1, held[t]), (1, short[t])], system.reserve * load[t])
            milp.row([(1, bought[t]), (-1, peak)], high=0)
            emitted += [(weight * hours * unit.co2, p) for unit, p, _ in made]
    if system.cap is not None:
        milp.row([*emitted, (-1, milp.variables(1, 300)[0])], high=system.cap)
    return milp.least() + (PRICES[0] * power + PRICES[1] * energy) * steps * hours / 24


def _add_unit(milp, unit, steps, hours, weight, is_there, given):
    on = milp.variables(steps, weight * hours * unit.no_load, is_there, whole=True)
    start, stop = milp.variables(steps, weight * unit.start), milp.variables(steps)
    p = milp.variables(steps, weight * hours * unit.price)
    square = milp.variables(steps, weight * hours * unit.square)
    up, down = (min(math.ceil(time / hours), steps) for time in (unit.up, unit.down))
    for t in range(steps):
        if given:
            milp.row([(1, on[t])], int(given[t]), int(given[t]))
        milp.row([(1, on[t]), (-1, on[t - 1]), (-1, start[t]), (1, stop[t])], 0, 0)
        milp.row([(-1, on[t]), *((1, start[t - k]) for k in range(up))], high=0)
        milp.row([(1, on[t]), *((1, stop[t - k]) for k in range(down))], high=1)
        milp.row([(1, p[t]), (-unit.p_max, on[t])], high=0)
        milp.row([(1, p[t]), (-unit.p_min, on[t])], 0)
        for at in np.linspace(unit.p_min, unit.p_max, 40) if unit.square else ():
            milp.row([(1, square[t]), (-2 * at, p[t]), (at**2, on[t])], 0)
        if t and (reach := unit.ramp * hours) < unit.p_max - unit.p_min:
            milp.row([(1, p[t]), (-1, p[t - 1]), (-reach, on[t]), (-unit.p_min, start[t])], high=0)
            milp.row(
                [(1, p[t - 1]), (-1, p[t]), (-reach, on[t - 1]), (-unit.p_min, stop[t])], high=0
            )
    return p, on
