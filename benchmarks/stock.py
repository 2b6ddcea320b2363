"""Stock mpi-sppy on the plain Pyomo model: `python -m benchmarks.stock ITERATIONS [STUDY]`."""

import argparse
import json
from pathlib import Path

import phess

RHO = 0.1  # $ per MW² or MWh², about twice the price over the spread between scenarios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iterations", type=int)
    parser.add_argument("study", nargs="?")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    study = phess.load_study(arguments.study, arguments.set)

    from mpisppy.opt.ph import PH

    options = {
        "solver_name": "phess_ipopt",
        "PHIterLimit": arguments.iterations,
        "defaultPHrho": RHO,
        "convthresh": 0.0,
        "verbose": False,
        "display_progress": False,
    }
    names = list(study.scenarios.names)
    hedging = PH(options, names, phess.scenario_creator, scenario_creator_kwargs={"study": study})
    hedging.ph_main()
    if hedging.cylinder_rank == 0:
        (arguments.out / "result.json").write_text(json.dumps({"iterations": arguments.iterations}))


if __name__ == "__main__":
    main()
