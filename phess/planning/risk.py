"""CVaR as a reweighting of the scenarios."""

import numpy as np

from phess.core.arrays import Floats
from phess.data.settings import RiskSettings


def tail_weights(costs: Floats, probabilities: Floats, alpha: float) -> Floats:
    """Factors on the probabilities that put all weight on the dearest 1 − alpha of them."""
    return dearest_first(1 - alpha, probabilities, costs) / probabilities / (1 - alpha)


def dearest_first(amount: float, room: Floats, costs: Floats) -> Floats:
    """How much of `amount` each scenario takes, if the dearest fill their `room` first."""
    order, taken = np.argsort(-costs, kind="stable"), np.empty(len(costs))
    taken[order] = (amount - (np.cumsum(room[order]) - room[order])).clip(0, room[order])
    return taken


def risk_weights(costs: Floats, probabilities: Floats, risk: RiskSettings) -> Floats:
    """Factors on the probabilities that turn the mean cost into the risk-adjusted one."""
    tail = tail_weights(costs, probabilities, risk.cvar_alpha)
    return 1 - risk.cvar_weight + risk.cvar_weight * tail
