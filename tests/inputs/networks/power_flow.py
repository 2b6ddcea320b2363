"""PYPOWER's power flow on the network that phess would study, as an independent check."""

from dataclasses import replace

import numpy as np
from pypower.api import ppoption, runpf

from phess.inputs.networks.matpower.assemble import assemble_network
from phess.inputs.networks.matpower.tables import Matrix


def network_of(case):
    """With every unit free of cost."""
    free = Matrix([(2, 0, 0, 1, 0)] * len(case.rows("gen")))
    free_case = replace(case, tables={**case.tables, "gencost": free}, without_cost=frozenset())
    return assemble_network(free_case)


def solve(case, start=None):
    """Voltages by bus number, and generation less load in MW, at the case's written dispatch."""
    network, units = network_of(case), case.rows("gen")
    kinds = {row.whole("BUS_I"): row.raw("BUS_TYPE") for row in case.rows("bus")}
    place = network.places
    bus = np.zeros((len(place), 13))
    for k, b in enumerate(network.buses):
        angle = (start or {}).get(b.number, 0)
        bus[k, :9] = (
            k,
            kinds[b.number],
            b.load_mw,
            b.load_mvar,
            b.shunt_mw,
            b.shunt_mvar,
            1,
            1,
            angle,
        )
    gen = np.zeros((len(network.generators), 21))
    for k, unit in enumerate(network.generators):
        p, q, v = (np.nan_to_num(units[unit.row - 1].raw(column)) for column in ("PG", "QG", "VG"))
        gen[k, :8] = place[unit.bus], p, q, 1e4, -1e4, v or 1, 100, 1
    branch = np.zeros((len(network.branches), 13))
    for k, b in enumerate(network.branches):
        branch[k, :5] = place[b.from_bus], place[b.to_bus], b.r_pu, b.x_pu, b.b_pu
        branch[k, 8:11] = b.tap, b.shift_deg, 1
    tables = {"version": "2", "baseMVA": network.base_mva, "bus": bus, "gen": gen, "branch": branch}
    result, converged = runpf(tables, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    assert converged
    voltages = result["bus"][:, 7] * np.exp(1j * np.radians(result["bus"][:, 8]))
    return dict(zip(place, voltages, strict=True)), result["gen"][:, 1].sum() - bus[:, 2].sum()
