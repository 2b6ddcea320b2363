"""A town of 100 MW at bus 2, with branch 1 to bus 1, and branch 2 to a connection's bus 3."""

import json

import numpy as np
import pytest

import phess

# With these, 365 $/kW is 100 $ a MW-day.
TEN_YEARS = {"lifetime_years": 10, "discount_rate": 0}


def unit(bus, mw, price, least=0, curvature=0, mvar=300):
    return f"{bus} 0 0 {mvar} {-mvar} 1 100 1 {mw} {least}", f"2 0 0 3 {curvature} {price} 0"


CHEAP_AND_DEAR = unit(1, 100, 20), unit(2, 500, 100)


def study_file(folder, keys, days, units=CHEAP_AND_DEAR, rating=0, lossy=False, calendar=None):
    """`days` has each scenario's columns by its name. The steps of each fill a day."""
    folder.mkdir(exist_ok=True)
    gens, costs = ("; ".join(rows) for rows in zip(*units, strict=True))
    impedance, mvar = ("0.02 0.08", 25) if lossy else ("0 0.002", 0)
    bus, closed = "0 0 1 1 0 138 1 1.1 0.9", "0 0 0 0 1 -360 360"
    (folder / "grid.m").write_text(f"""function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 {bus}; 2 1 100 {mvar} {bus}; 3 1 0 0 {bus}];
mpc.gen = [{gens}];
mpc.branch = [1 2 {impedance} 0 {rating} {closed}; 3 2 {impedance} 0 0 {closed}];
mpc.gencost = [{costs}];
""")
    first = next(iter(days.values()))
    steps, rows = len(first["load"]), [["scenario", "step", *first]]
    for name, day in days.items():
        columns = [np.broadcast_to(values, steps) for values in day.values()]
        rows += [[name, t + 1, *(column[t] for column in columns)] for t in range(steps)]
    (folder / "days.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    scenarios = {"file": "days.csv", "step_minutes": 1440 // steps} | keys.get("scenarios", {})
    if calendar:
        (folder / "calendar.csv").write_text("\n".join(["scenario", *calendar]))
        scenarios["calendar"] = "calendar.csv"
    keys = {"network": {"case": "grid.m"}, "storage": {"buses": []}} | keys
    lines = (
        f"{key} = {_toml(value)}\n" for key, value in (keys | {"scenarios": scenarios}).items()
    )
    (folder / "study.toml").write_text("".join(lines))
    return folder / "study.toml"


def load(*arguments, **options):
    return phess.load_study(study_file(*arguments, **options))


def solved(study, method="ph"):
    result = phess.solve(study, method=method)
    assert result.status == "converged"
    assert result.lower_bound <= result.objective
    assert result.investment_cost + sum(result.costs.values()) == near(result.expected_cost, 1e-7)
    return result


def solve(*arguments, method="ph", **options):
    return solved(load(*arguments, **options), method)


def near(value, share=2e-4):
    return pytest.approx(value, rel=share, abs=1e-3)


def random_days(count, steps=4, seed=0):
    """Named a, b, c and so on. Every second one is windy."""
    random, wave = np.random.default_rng(seed), np.sin(np.pi * (np.arange(steps) + 0.5) / steps)
    return {
        name: {
            "load": (0.5 + 0.9 * wave**2) * random.uniform(0.85, 1.15, steps),
            "wind": random.uniform(0, 0.4, steps) + 0.6 * (k % 2),
            "solar": (2 * wave - 1).clip(0) * random.uniform(0.5, 1, steps),
        }
        for k, name in enumerate("abcdefg"[:count])
    }


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(one)}" for key, one in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)
