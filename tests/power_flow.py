"""A folder's hourly state, against PYPOWER's admittances."""

import re
from pathlib import Path

import numpy as np
from pypower.makeYbus import makeYbus

from tests.studies import read_rows

TOLERANCE_MVA = 0.001


def tables(case, *names):
    for name in names:
        body = Path(case).read_text().split(f"mpc.{name} = [")[1].split("];")[0]
        rows = (line.split("%")[0].replace(";", "").split() for line in body.splitlines())
        yield np.array([row for row in rows if row], dtype=float)


def column(rows, name, *shape):
    return np.array([float(row[name]) for row in rows]).reshape(shape)


def check_power_flow(case, folder):
    bus, branch = tables(case, "bus", "branch")
    buses, branches = read_rows(folder / "buses.csv"), read_rows(folder / "branches.csv")
    assert [int(row["bus"]) for row in buses[: len(bus)]] == bus[:, 0].tolist()
    place = {number: k for k, number in enumerate(bus[:, 0])}
    branch[:, :2] = np.vectorize(place.get)(branch[:, :2])
    bus[:, 0] = range(len(bus))
    for name in {row["scenario"] for row in buses}:
        live = branch.copy()
        if out := re.search(r"\(branch (\d+) out\)", name):
            live[int(out[1]) - 1, 10] = 0
        _check(
            bus, live, *([row for row in t if row["scenario"] == name] for t in (buses, branches))
        )


def _check(bus, branch, bus_rows, branch_rows):
    y_bus, y_from, y_to = makeYbus(100.0, bus, branch)
    vm, va, p, q = (
        column(bus_rows, name, -1, len(bus)).T
        for name in ("vm_pu", "va_deg", "p_injection_mw", "q_injection_mvar")
    )
    v = vm * np.exp(1j * np.radians(va))
    assert np.abs(100 * v * np.conj(y_bus @ v) - (p + 1j * q)).max() < TOLERANCE_MVA
    assert np.all((vm <= bus[:, [11]] + 1e-8) & (vm >= bus[:, [12]] - 1e-8))
    for end, (name, y) in enumerate({"from": y_from, "to": y_to}.items()):
        flow = 100 * v[branch[:, end].astype(int)] * np.conj(y @ v)
        assert np.all(abs(flow) <= branch[:, [5]] + TOLERANCE_MVA)
        p, q = (
            column(branch_rows, key, -1, len(branch)).T
            for key in (f"p_{name}_mw", f"q_{name}_mvar")
        )
        assert abs(flow - p - 1j * q).max() < TOLERANCE_MVA
