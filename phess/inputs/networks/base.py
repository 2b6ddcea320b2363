"""A per-unit base that suits the network, since solvers' tolerances are absolute."""

import math
from dataclasses import replace

from phess.data.network import Network

# For the mean bus load, per unit. Published transmission cases lie within it, and keep their base.
_SUITABLE = (0.03, 30)


def on_a_suitable_base(network: Network) -> Network:
    """The same network. Results are in MW, so the base shows nowhere."""
    load_mw = sum(abs(bus.load_mw) for bus in network.buses) / len(network.buses)
    load_pu = load_mw / network.base_mva
    if not load_pu or _SUITABLE[0] <= load_pu <= _SUITABLE[1]:
        return network
    factor = 10.0 ** math.ceil(math.log10(load_pu))
    branches = (
        replace(b, r_pu=b.r_pu * factor, x_pu=b.x_pu * factor, b_pu=b.b_pu / factor)
        for b in network.branches
    )
    base_mva = network.base_mva * factor
    return replace(network, base_mva=base_mva, branches=tuple(branches), rebased_by=factor)
