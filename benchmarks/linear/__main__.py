"""Solve one study, and write its cost and its plan as phess would."""

import argparse
import json
import math
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from benchmarks.linear import solve_linear
from phess.inputs.load import load_study

# For timing, as PyPSA-Eur sets them. HiGHS's defaults ask for far more digits than hedging gives.
_PLANNING_TOLERANCES = {
    "ipm_optimality_tolerance": 1e-4,
    "primal_feasibility_tolerance": 1e-5,
    "dual_feasibility_tolerance": 1e-5,
    # HiGHS's last check has its own, and would call such an answer "unknown".
    "optimality_tolerance": 1e-4,
    "primal_residual_tolerance": 1e-4,
    "dual_residual_tolerance": 1e-4,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--solver", default="choose", help="HiGHS's: simplex, ipx, hipo or choose")
    parser.add_argument("--time-limit", type=float, default=math.inf, help="in seconds")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    study, result = load_study(options.study, options.set), {}
    with suppress(TimeoutError):  # the result stays empty
        cost, plan = solve_linear(
            study, solver=options.solver, time_limit=options.time_limit, **_PLANNING_TOLERANCES
        )
        totals = {"total_power_mw": plan.total_power_mw, "total_energy_mwh": plan.total_energy_mwh}
        built = {"storage": plan.sites, "new_plants": plan.new_plants, "upgrades": plan.upgrades}
        result = {key: [asdict(one) for one in parts] for key, parts in built.items()}
        result |= {"expected_cost": cost, **totals}
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
