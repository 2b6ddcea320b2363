"""`phess sweep`."""

import math

from phess.analysis.paper import CAPITAL_PRICE_FACTOR, is_paper_study
from phess.analysis.sweep import sweep
from phess.cli import STARTED
from phess.cli.session import Request, open_session
from phess.errors import STOPPED_EARLY, InputError
from phess.output.analyses import describe_sweep
from phess.output.csv_file import write_csv
from phess.output.progress import Progress
from phess.solver.engine import Engine

_COLUMNS = ("price_factor", "expected_cost", "total_power_mw", "total_energy_mwh")


def sweep_prices(request: Request, factor_list: str) -> int:
    factors = [_factor(text) for text in factor_list.split(",")]
    with open_session(request) as session:
        study, folder = session.study, session.folder

        def finish() -> None:
            swept["capital_price_factor"] = CAPITAL_PRICE_FACTOR if is_paper_study(study) else None
            session.say(describe_sweep(swept))
            rows = ([point[column] for column in _COLUMNS] for point in swept["points"])
            write_csv(folder.staging / "sweep.csv", _COLUMNS, rows)
            folder.stage_json("sweep.json", swept)

        swept = session.world.run_on_first(
            len(study.scenarios),
            lambda team: sweep(Engine(team, study), factors, Progress(STARTED)),
        )
        session.world.on_root(finish)
        session.publish()
    return 0 if all(point["status"] == "converged" for point in swept["points"]) else STOPPED_EARLY


def _factor(text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 0 < factor < math.inf:
        raise InputError(
            f"--price-factors: {text.strip()!r} is not a number above 0.\n"
            "Give factors on the study's storage prices, with commas between them: 0.5,1,2"
        )
    return factor
