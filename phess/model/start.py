"""Where a solve starts: voltages that fit the network's taps, phase shifts and load.

A flat start would put a 150° transformer at the far side of its power curve, and a solver that
starts there finds a false optimum, or none.
"""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats
from phess.data.network import Network

_WIDEST_ANGLE = math.radians(30)  # across a branch: beyond it a DC flow says little
_PULL = 1e-6  # on each voltage towards its range, beside the branches: only fixes the level


def starting_voltages(network: Network, load_factors: Sequence[float]) -> tuple[Floats, Floats]:
    """Magnitudes and angles, as [bus, hour]."""
    shifts = np.radians([branch.shift_deg for branch in network.branches])
    unloaded = fitted_angles(network, shifts[:, None])
    incidence = branch_incidence(network)
    loaded = dc_angles(network, _net_injections(network)[:, None]) * np.array(load_factors)
    widest = np.abs(incidence @ loaded).max(axis=0, initial=_WIDEST_ANGLE)
    angles = unloaded + loaded * _WIDEST_ANGLE / widest
    return np.broadcast_to(_magnitudes(network)[:, None], angles.shape), angles


def fitted_angles(network: Network, differences: Floats) -> Floats:
    """The bus angles nearest to these differences, as [branch, hour], give or take full turns."""
    incidence = branch_incidence(network)
    along_tree = _along_a_tree(network, differences)
    misfit = (differences - incidence @ along_tree + math.pi) % math.tau - math.pi
    return along_tree + dc_angles(network, incidence.T @ (branch_admittances(network) @ misfit))


def dc_angles(network: Network, injections: Floats) -> Floats:
    """The DC power flow of injections as [bus, case], which each island's reference balances."""
    is_free = np.array([not bus.is_reference for bus in network.buses])
    angles = np.zeros(injections.shape)
    if injections[is_free].any():
        angles[is_free] = _solve(_laplacian(network)[is_free][:, is_free], injections[is_free])
    return angles


def branch_incidence(network: Network) -> sparse.csr_array:
    """1 at each branch's from bus, and −1 at its to bus."""
    place, count = network.places, len(network.branches)
    ends = [place[bus] for branch in network.branches for bus in (branch.from_bus, branch.to_bus)]
    return sparse.csr_array(
        (np.tile([1.0, -1.0], count), (np.arange(2 * count) // 2, np.array(ends, int))),
        shape=(count, len(place)),
    )


def branch_admittances(network: Network) -> sparse.dia_array:
    """In magnitude, so that a cable with no reactance and a series capacitor both count."""
    values = np.array([1 / math.hypot(branch.r_pu, branch.x_pu) for branch in network.branches])
    return sparse.diags_array(values, shape=(len(values),) * 2)


def _laplacian(network: Network) -> sparse.csr_array:
    incidence = branch_incidence(network)
    return (incidence.T @ branch_admittances(network) @ incidence).tocsr()


def _solve(matrix: sparse.csr_array, right_side: Floats) -> Floats:
    from scipy.sparse.linalg import splu  # only the rank that builds the model needs it

    return splu(matrix.tocsc()).solve(right_side)


def _along_a_tree(network: Network, differences: Floats) -> Floats:
    place, neighbours = network.places, defaultdict(list)
    for branch, difference in zip(network.branches, differences, strict=True):
        neighbours[place[branch.from_bus]].append((place[branch.to_bus], -difference))
        neighbours[place[branch.to_bus]].append((place[branch.from_bus], difference))
    angles = np.zeros((len(place), differences.shape[1]))
    queue = deque(k for k, bus in enumerate(network.buses) if bus.is_reference)
    reached = set(queue)
    while queue:
        bus = queue.popleft()
        for other, step in neighbours[bus]:
            if other not in reached:
                reached.add(other)
                angles[other] = angles[bus] + step
                queue.append(other)
    return angles


def _net_injections(network: Network) -> Floats:
    """The case's load, shared among the generators by their size."""
    place, loads = network.places, np.array([bus.load_mw for bus in network.buses])
    capacity = np.zeros(len(loads))
    for unit in network.generators:
        capacity[place[unit.bus]] += min(max(unit.p_max_mw, 0), np.abs(loads).sum())
    return (capacity * loads.sum() / (capacity.sum() or 1) - loads) / network.base_mva


def _magnitudes(network: Network) -> Floats:
    """Near 1 p.u. and in range, with the ratio of each transformer's tap across it."""
    low, high = np.array([(bus.vm_min_pu, bus.vm_max_pu) for bus in network.buses]).T
    level, taps = np.clip(1.0, low, high), np.log([branch.tap for branch in network.branches])
    if not taps.any():
        return level
    laplacian = _laplacian(network)
    pull = np.where(low == high, 1 / _PULL, _PULL) * np.maximum(laplacian.diagonal(), 1)
    wanted = pull * np.log(np.where(level > 0, level, 1))
    wanted += branch_incidence(network).T @ (branch_admittances(network) @ taps)
    return np.clip(np.exp(_solve(laplacian + sparse.diags_array(pull), wanted)), low, high)
