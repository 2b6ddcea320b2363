"""Corners added to a generated study: a weak island, a steep cost, and an optimum at a kink."""

from dataclasses import replace

import numpy as np

from benchmarks.awkward.studies import AwkwardStudy, Line

Random = np.random.Generator


def with_corners(study: AwkwardStudy, seed: int) -> AwkwardStudy:
    random = np.random.default_rng([seed, 1])  # its own stream, so the rest of the study stays
    for trait, add in (("kink", _kink), ("steep cost", _steep_cost), ("weak island", _island)):
        if random.random() < 0.2:
            study = replace(add(study, random), traits=(*study.traits, trait))
    return study


def _kink(study: AwkwardStudy, random: Random) -> AwkwardStudy:
    """Every day has the same windless peak, just beyond the first two units."""
    load = sum(mw for mw, _ in study.loads.values())
    peak = sum(unit.p_max_mw for unit in study.units[:2]) / load * random.uniform(1.01, 1.1)

    def at_noon(values: tuple[float, ...], value: float) -> tuple[float, ...]:
        return tuple(value if t == len(values) // 2 else v for t, v in enumerate(values))

    days = (replace(d, load=at_noon(d.load, peak), wind=at_noon(d.wind, 0.0)) for d in study.days)
    return replace(study, days=tuple(days))


def _steep_cost(study: AwkwardStudy, random: Random) -> AwkwardStudy:
    """One more unit, with a cost of degree three or four, that is committed or has a profile."""
    cheap, row = study.units[0], len(study.units) + 1
    size, price = cheap.p_max_mw * random.uniform(0.2, 0.5), cheap.price * random.uniform(0.5, 2)
    degree = int(random.choice([3, 4]))
    unit = replace(
        cheap,
        bus=study.units[1].bus,
        p_min_mw=size * random.uniform(0.2, 0.6),
        p_max_mw=size,
        q_mvar=size / 3,
        price=price,
        ramp_30=0.0,
        no_load=price * size * random.uniform(0, 0.3),
        higher=(*[0.0] * (degree - 3), price * random.uniform(0.1, 1) / size ** (degree - 1)),
    )
    change = {"row": row} | ({"commit": True} if random.random() < 0.5 else {"profile": "wind"})
    return replace(study.with_entry("generator", change), units=(*study.units, unit))


def _island(study: AwkwardStudy, random: Random) -> AwkwardStudy:
    """A plant and a load, whose reactive power comes from a capacitor or from line charging."""
    load = sum(mw for mw, _ in study.loads.values()) * 10 ** random.uniform(-2.5, -1)
    plant, town, mvar = len(study.loads) + 1, len(study.loads) + 2, load * random.uniform(0.1, 0.4)
    x, is_charged = random.uniform(0.02, 0.1) * study.base_mva / load, random.random() < 0.5
    line = Line((plant, town), x / 5, x, is_charged * 0.7 * mvar / study.base_mva, is_radial=True)
    least_wind = float(random.choice([0, 0.5]))
    days = (
        replace(d, profiles=d.profiles | {"coast": tuple(max(w, least_wind) for w in d.wind)})
        for d in study.days
    )
    wind = {"kind": "wind", "bus": plant, "mw": load * random.uniform(2, 4), "profile": "coast"}
    wind["power_factor"] = float(random.choice([0.9, 0.98]))
    return replace(
        study.with_entry("plant", wind).with_keys(
            {"storage.buses": [*study.keys["storage.buses"], town]}
        ),
        loads=study.loads | {plant: (0.0, 0.0), town: (load, mvar)},
        shunts_mvar={town: 0.0 if is_charged else 0.7 * mvar},
        lines=(*study.lines, line),
        days=tuple(days),
    )
