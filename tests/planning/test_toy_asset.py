"""Planning with an asset that phess has never heard of.

Load above 100 MW costs 100 $/MWh, and shedding it costs 20. One day peaks at 150 MW and the other
at 120, so the first 20 MW of contract save 80 $ each, and the next 30 save 40 $. Each costs 50 $.
"""

import pytest

from phess.core.ranks import Team
from phess.model.assets import ASSETS
from phess.planning.planner import Planner
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING
from tests.model.test_worked_by_hand import CHEAP_AND_DEAR
from tests.planning.test_faults import study_of
from tests.planning.toy_asset import Contract

COST = 20 * 50 + 1500 + 20 * 20 + 30 * 100 / 2


@pytest.mark.parametrize("few_sites", [TUNING.few_sites, 0])
@pytest.mark.parametrize("method", ["ph", "ef"])
def test_a_new_asset_is_planned_and_bounded(method, few_sites, tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "few_sites", few_sites)  # with 0, pricing has to bring it in
    study = study_of(tmp_path, CHEAP_AND_DEAR, [(0.5, 1.5), (0.5, 1.2)], "[storage]\nbuses = []\n")
    engine = Engine.start(Team(), study, kinds=(*ASSETS, Contract))
    found = Planner(engine).find_plan(method)
    assert found.status == "converged"
    built = Contract(study).built(engine.master.named(found.evaluated.values))
    assert built == pytest.approx(20, rel=1e-3)
    assert found.evaluated.objective == pytest.approx(COST, rel=5e-5)
    assert COST * (1 - 1e-3) < found.lower_bound <= COST
