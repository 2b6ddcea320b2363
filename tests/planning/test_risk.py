import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phess
from phess.planning.risk import tail_weights
from tests.studies import five_bus

DAYS = {"probabilities": (0.3, 0.3, 0.2, 0.15, 0.05), "peaks": (0.8, 0.9, 1.0, 1.1, 1.3)}


@given(st.integers(0, 1000), st.floats(0, 0.99))
def test_cvar_is_the_minimum_in_rockafellar_and_uryasevs_formula(seed, alpha):
    random = np.random.default_rng(seed)
    costs, probabilities = random.integers(0, 9, 6) * 1.0, random.dirichlet(np.ones(6))
    formula = min(c + probabilities @ np.maximum(costs - c, 0) / (1 - alpha) for c in costs)
    assert probabilities @ (tail_weights(costs, probabilities, alpha) * costs) == pytest.approx(
        formula
    )


def test_weight_zero_is_the_plain_plan(tmp_path):
    plain = phess.solve(five_bus(tmp_path, **DAYS))
    zero = phess.solve(five_bus(tmp_path, "risk.cvar_weight=0", "risk.cvar_alpha=0.5", **DAYS))
    assert (zero.storage, zero.objective, zero.cvar) == (plain.storage, plain.expected_cost, None)


def test_both_methods_agree_and_more_weight_never_raises_investment_plus_cvar(tmp_path):
    exposures, means = [], []
    for weight in (0.01, 0.5, 1):
        study = five_bus(tmp_path, f"risk.cvar_weight={weight}", "risk.cvar_alpha=0.85", **DAYS)
        hedged, whole = phess.solve(study), phess.solve(study, method="ef")
        assert hedged.status == "converged"
        assert hedged.objective == pytest.approx(whole.objective, rel=2e-4)
        assert hedged.lower_bound <= whole.objective
        blend = (1 - weight) * hedged.operating_cost + weight * hedged.cvar
        assert hedged.objective == pytest.approx(hedged.investment_cost + blend)
        exposures.append([r.investment_cost + r.cvar for r in (hedged, whole)])
        means.append(whole.expected_cost)
    assert np.all(np.diff(exposures, axis=0) <= 5e-5 * np.array(exposures[0]))
    assert exposures[-1][1] < exposures[0][1] - 10 and means[-1] > means[0]
