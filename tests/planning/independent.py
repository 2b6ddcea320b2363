"""An extensive form that shares no code with phess: PYPOWER's admittances and CasADi's Ipopt.

It covers what the tests use: polynomial costs, branch ratings, plants at unity power factor,
lost load, surplus, and storage without reactive power.
"""

import casadi
import numpy as np
from pypower.makeYbus import makeYbus


def optimum(study, max_power_mw=np.inf):
    """The least expected cost in $, and the total MW and MWh that reach it."""
    network, days, storage = study.network, study.scenarios, study.technologies[0]
    operation, base, hours = study.settings.operation, network.base_mva, days.hours
    at = {bus.number: k for k, bus in enumerate(network.buses)}
    ends, admittances, rates = _matrices(network, at)
    problem = casadi.Opti()

    def between(low, high, columns=hours, start=None):
        variable = problem.variable(len(low), columns)
        low, high = (
            np.broadcast_to(np.reshape(v, (len(low), -1)), variable.shape) for v in (low, high)
        )
        problem.subject_to(problem.bounded(low.ravel("F"), casadi.vec(variable), high.ravel("F")))
        problem.set_initial(variable, low if start is None else start)
        return variable

    def at_buses(buses):
        return np.eye(len(at))[:, [at[bus] for bus in buses]]

    def column(items, key):
        return np.array([getattr(item, key) for item in items])

    sites, units, plants = (
        [c.bus for c in study.candidates],
        network.generators,
        study.settings.plant,
    )
    none = np.zeros(len(sites))
    power, energy = between(none, none + max_power_mw / base, 1), between(none, none + np.inf, 1)
    daily = storage.daily_cost_per_mw * casadi.sum1(
        power
    ) + storage.daily_cost_per_mwh * casadi.sum1(energy)
    cost = daily * base * hours / 24
    load_p, load_q = (column(network.buses, key) / base for key in ("load_mw", "load_mvar"))
    p_min = column(units, "p_min_mw") / base
    for day, probability in enumerate(days.probabilities):
        vm = between(
            column(network.buses, "vm_min_pu"), column(network.buses, "vm_max_pu"), start=1
        )
        swing = np.where(column(network.buses, "is_reference"), 0, np.inf)
        va = between(-swing, swing, start=0)
        p = between(p_min, column(units, "p_max_mw") / base)
        q = between(column(units, "q_min_mvar") / base, column(units, "q_max_mvar") / base, start=0)
        spilled, shed = (
            between(0 * p_min, p_min),
            between(0 * load_p, np.outer(load_p > 0, days.load[day])),
        )
        available = np.array(
            [plant.mw / base * days.profiles[plant.profile][day] for plant in plants]
        )
        renewable = between(0 * available, available)
        charge, discharge, stored = (between(none, none + np.inf) for _ in range(3))
        before = stored[:, [hours - 1, *range(hours - 1)]]
        change = storage.charge_efficiency * charge - discharge / storage.discharge_efficiency
        problem.subject_to(casadi.vec(stored - before - change) == 0)
        problem.subject_to(casadi.vec(stored - casadi.repmat(energy, 1, hours)) <= 0)
        problem.subject_to(casadi.vec(charge + discharge - casadi.repmat(power, 1, hours)) <= 0)

        real, imaginary = vm * casadi.cos(va), vm * casadi.sin(va)
        powers = []
        for rows, y in zip(ends, admittances, strict=True):
            current = y.real @ real - y.imag @ imaginary, y.real @ imaginary + y.imag @ real
            e, f = real[rows, :], imaginary[rows, :]
            powers.append((e * current[0] + f * current[1], f * current[0] - e * current[1]))
        served = np.tile(days.load[day], (len(at), 1)) - shed
        unit_buses = at_buses(column(units, "bus"))
        supply = unit_buses @ (p - spilled) + at_buses(column(plants, "bus")) @ renewable
        supply += at_buses(sites) @ (discharge - charge)
        problem.subject_to(casadi.vec(supply - np.diag(load_p) @ served - powers[0][0]) == 0)
        problem.subject_to(
            casadi.vec(unit_buses @ q - np.diag(load_q) @ served - powers[0][1]) == 0
        )
        for active, reactive in powers[1:]:
            for k in np.flatnonzero(np.isfinite(rates)).tolist():
                problem.subject_to((active[k, :] ** 2 + reactive[k, :] ** 2) / rates[k] ** 2 <= 1)

        hourly = base * (
            operation.lost_load_cost_per_mwh * casadi.sum1(np.diag(load_p) @ shed)
            + operation.surplus_cost_per_mwh * casadi.sum1(spilled)
            + storage.cycling_cost_per_mwh * casadi.sum1(discharge)
        )
        for k, unit in enumerate(units):
            hourly += sum(c * (p[k, :] * base) ** n for n, c in enumerate(unit.cost.coefficients))
        cost += probability * casadi.sum2(hourly)
    problem.minimize(cost)
    options = {"print_level": 0, "sb": "yes", "tol": 1e-7, "bound_relax_factor": 1e-11}
    problem.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, options)
    solution = problem.solve()
    return solution.value(cost), *(base * np.sum(solution.value(v)) for v in (power, energy))


def _matrices(network, at):
    """For the buses, the from ends and the to ends: the voltages' rows, and the admittances."""
    buses, lines = np.zeros((len(at), 13)), np.zeros((len(network.branches), 13))
    buses[:, [0, 4, 5]] = [(at[b.number], b.shunt_mw, b.shunt_mvar) for b in network.buses]
    lines[:, [0, 1, 2, 3, 4, 5, 8, 9, 10]] = [
        (at[b.from_bus], at[b.to_bus], b.r_pu, b.x_pu, b.b_pu, b.rate_mva, b.tap, b.shift_deg, 1)
        for b in network.branches
    ]
    ends = [list(range(len(at))), *lines[:, :2].T.astype(int).tolist()]
    admittances = [y.toarray() for y in makeYbus(network.base_mva, buses, lines)]
    return ends, admittances, lines[:, 5] / network.base_mva
