"""Small systems, built without files."""

from math import inf

import numpy as np

from phess.data.network import Branch, Bus, DcLine, Generator, Network, PolynomialCost
from phess.reliability.outages import NO_OUTAGES, Outages
from phess.reliability.sharing import Fleet
from phess.reliability.system import FailureRates, System
from phess.reliability.year import Year

NEVER = FailureRates(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))


def system_of(loads, units, branches, links=(), customers=None, plants=None):
    """Buses count from 0. Units: (bus, MW). Branches: (from, to, x, MW[, degrees])."""
    free = PolynomialCost((0.0,))
    network = Network(
        "small",
        100.0,
        tuple(Bus(k, load, 0, 0, 0, 0.9, 1.1, k == 0) for k, load in enumerate(loads)),
        tuple(Generator(1, bus, 0, mw, 0, 0, inf, free, None) for bus, mw in units),
        tuple(
            Branch(1, start, end, 0, x, 0, 1, sum(shift), mw, -inf, inf)
            for start, end, x, mw, *shift in branches
        ),
        tuple(DcLine(1, start, end, 0, mw, 0, 0, 0, 0, 0, 0, None) for start, end, mw in links),
    )
    weights = np.maximum(loads, 0.0) if customers is None else np.array(customers, dtype=float)
    return System(network, NEVER, NEVER, weights, plants or {}, True)


def fleet(*sites, efficiencies=(1.0, 1.0)):
    """Sites: (bus, MW, MWh)."""
    buses, power, energy = np.array(sites, dtype=float).reshape(-1, 3).T
    return Fleet(
        buses.astype(np.int64), power, energy, *np.outer(efficiencies, np.ones(len(buses)))
    )


def year_of(system, load, units=(), branches=(), profiles=None):
    """Outages: (element, first hour down, first hour up again)."""
    down = [Outages(*np.array(rows).T) if len(rows) else NO_OUTAGES for rows in (units, branches)]
    return Year(system, {"load": np.array(load, dtype=float), **(profiles or {})}, *down)


def hourly(shedding, year):
    shed = np.zeros((year.hours, len(year.system.load_mw)))
    for hour, row in zip(shedding.hours, shedding.shed_mw, strict=True):
        shed[hour] = row
    return shed


TWO_BUS = """
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 40 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 60 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 99 -99 1 100 1 150 0;
2 0 0 99 -99 1 100 0 10 0;
];
mpc.branch = [
1 2 0 0.1 0 100 0 0 0 0 1 -360 360;
];
"""
COSTS = "mpc.gencost = [\n2 0 0 2 10 0;\n2 0 0 2 10 0;\n];\n"
OUTAGES = "element,row,bus,to_bus,mttf_hours,mttr_hours\n"


def two_bus_file(folder, **tables):
    """A study whose line fails. Each keyword is a [reliability] key and its table's text."""
    tables = {"outages": OUTAGES + "branch,1,1,2,1990,10\n"} | tables
    (folder / "grid.m").write_text(TWO_BUS + COSTS)
    study = '[network]\ncase = "grid.m"\n[storage]\nbuses = []\n[reliability]\n'
    for key, text in tables.items():
        if text is not None:
            (folder / f"{key}.csv").write_text(text)
            study += f'{key} = "{key}.csv"\n'
    (folder / "study.toml").write_text(study)
    return folder / "study.toml"
