"""How large a difference in cost has to be before it counts."""

from phess.solvers.engine import Engine

NEGLIGIBLE = 5e-6  # of the cost: a few times the error of an evaluation
NOTICEABLE = 1e-4  # of the cost: twice what hedging leaves by default
LOOSE_GAP = 0.005  # a tight relaxation and a right plan come well within this
# Costs and revenues may cancel, and a solve's error doesn't shrink with their difference.
_LEAST_COST = 0.01  # of the whole load at the typical price


def cost_scale(engine: Engine, cost: float) -> float:
    """What a share of `cost` is taken of, in $."""
    study = engine.study
    nominal = engine.compiled.cost_unit * len(study.network.buses) * study.scenarios.hours
    return max(abs(cost), _LEAST_COST * nominal)
