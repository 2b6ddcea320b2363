"""A lossless network small enough to work by hand."""

import phess
from tests.studies import case_file


def grid(gens, costs, load=(100, 0), branch="1 2 0 0.01 0 0 0 0 0 0 1 -360 360", more=""):
    """Load at bus 2. A generator is (bus, Pmin, Pmax, Qmin, Qmax, ramp_30)."""
    rows = "".join(
        f"{bus} 0 0 {q_max} {q_min} 1 100 1 {p_max} {p_min} 0 0 0 0 0 0 0 0 {ramp} 0 0;\n"
        for bus, p_min, p_max, q_min, q_max, ramp in gens
    )
    return f"""function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 {load[0]} {load[1]} 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [{rows}];
mpc.branch = [{branch}];
mpc.gencost = [{";".join(costs)}];
{more}"""


def unit(bus=1, p_min=0, p_max=500, q=500, ramp=0):
    return bus, p_min, p_max, -q, q, ramp


def linear(price):
    return f"2 0 0 2 {price} 0"


def solve(folder, case, loads=(1,), *overrides, extra="[storage]\nbuses = []\n"):
    return phess.solve(phess.load_study(case_file(folder, case, loads, extra), overrides))
