"""A study in PyPSA, solved by HiGHS: `python -m benchmarks.linear STUDY --out DIR`.

The network is a lossless DC flow. PyPSA has no reserve, cycle cap or outage, so these are left out,
as are demand charges, whole numbers and the energy that a store carries from day to day.
A unit's cost is the straight line between its least and its most output. Commitment is PyPSA's own
linearisation, and runs on from one day to the next, where phess wraps each day round.
"""

import logging

from benchmarks.linear.investments import Investments
from benchmarks.linear.system import System
from phess.data.plan import Plan
from phess.data.study import Study


def solve_linear(study: Study, **options: str | float) -> tuple[float, Plan]:
    """The expected cost and the plan. The options are HiGHS's."""
    logging.disable(logging.WARNING)
    system = System(study)
    investments = Investments(system)
    # No crossover, as PyPSA's own workflows advise: it can take longer than the solve.
    options = {"run_crossover": "off", "output_flag": False, **options}
    outcome = system.network.optimize(
        multi_investment_periods=True,
        linearized_unit_commitment=True,
        include_objective_constant=False,
        extra_functionality=lambda *_: investments.add_rows(),
        solver_name="highs",
        solver_options=options,
    )
    logging.disable(logging.NOTSET)
    if outcome[1] == "time_limit":
        raise TimeoutError
    if outcome != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA ends with {outcome}")
    return system.network.objective / len(system.days) + system.fixed_cost, investments.plan()
