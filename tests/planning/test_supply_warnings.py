import pytest

from phess.core.ranks import Team
from phess.model.assets.demand_charges import PEAK
from phess.planning.evaluate import Proposal, evaluate_plan
from phess.planning.warnings import hourly_total, supply_warnings
from phess.solvers.engine import Engine
from tests.expansion.test_by_hand import GRID
from tests.expansion.three_buses import load, unit


@pytest.mark.parametrize(
    ("short_mw", "probability", "warns"),
    [(0.002, 0.01, False), (0.1, 0.5, True), (5, 1e-6, True)],
    ids=["a trace", "small but dear", "rare but large"],
)
def test_a_sliver_under_a_peak_is_not_lost_load(tmp_path, short_mw, probability, warns):
    """The busy day needs 150 MW, and the peak is agreed at a little less."""
    days = {
        "busy": {"load": [0.5, 0.5, 0.5, 1.5], "month": 3, "probability": probability},
        "usual": {"load": [0.5, 0.9, 0.9, 0.9], "month": 3, "probability": 1 - probability},
    }
    keys = {"grid": GRID, "demand_charge": {"grid": 3, "price_per_kw_month": 100}}
    keys["operation"] = {"lost_load_cost_per_mwh": 1_000}
    engine = Engine.start(Team(), load(tmp_path, keys, days, [unit(2, 10, 2000)]))
    values = engine.master.from_named({(PEAK, (0, 3, 0)): 150 - short_mw})
    evaluated = evaluate_plan(engine, engine.master, Proposal(values))
    lost = hourly_total(engine, evaluated, "lost_load_mw")
    assert lost == pytest.approx([6 * short_mw, 0], rel=0.05)
    assert any("Load is lost" in text for text in supply_warnings(engine, evaluated)) == warns
