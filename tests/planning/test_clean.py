"""Removing a small site from ratings made by hand.

The cheap unit gives 100 MW. The load is 50 MW and then 150, so a lossless store saves 90 $ for each
of its first 50 MWh, and nothing for any more.
"""

import numpy as np
import pytest

from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.planning.clean import clean_plan
from phess.planning.evaluate import evaluate_plan
from phess.solvers.engine import Engine
from phess.solvers.sizing import SizingProblem
from tests.planning.test_faults import pockets, study_of

STORAGE = """[storage]
power_cost_per_mw_day = 120
energy_cost_per_mwh_day = 120
charge_efficiency = 1
discharge_efficiency = 1
cycling_cost_per_mwh = 0
"""


def cleaned(folder, suspect_mw, other_mw):
    study = study_of(folder, pockets(), [(0.5, 1.5)], STORAGE)
    engine = Engine(Team(), study)

    def evaluate(ratings):
        return evaluate_plan(engine, Plan.from_ratings(study, ratings))

    problem = SizingProblem(engine.compiled.first_stage.allowed)
    ratings = np.array([[suspect_mw, other_mw]] * 2) / study.network.base_mva
    plan = clean_plan(engine, problem, ratings, np.array([[True, False]] * 2), evaluate).plan
    return [(site.bus, site.power_mw) for site in plan.sites]


def test_a_useful_share_goes_to_the_other_site(tmp_path):
    assert cleaned(tmp_path, 0.4, 40) == [(2, pytest.approx(40.4))]


def test_a_share_beyond_the_need_is_dropped(tmp_path):
    assert cleaned(tmp_path, 0.5, 50.1) == [(2, pytest.approx(50.1))]
