"""CVaR as a reweighting of the scenarios."""

import numpy as np

from phess.core.arrays import Floats
from phess.data.settings import RiskSettings


def tail_weights(costs: Floats, probabilities: Floats, alpha: float) -> Floats:
    """Factors on the probabilities that put all weight on the dearest 1 − alpha of them."""
    order = np.argsort(-costs, kind="stable")
    dearer = np.cumsum(probabilities[order]) - probabilities[order]
    weights = np.empty(len(costs))
    weights[order] = np.clip((1 - alpha - dearer) / probabilities[order], 0, 1) / (1 - alpha)
    return weights


def risk_weights(costs: Floats, probabilities: Floats, risk: RiskSettings) -> Floats:
    """Factors on the probabilities that turn the mean cost into the risk-adjusted one."""
    tail = tail_weights(costs, probabilities, risk.cvar_alpha)
    return 1 - risk.cvar_weight + risk.cvar_weight * tail
