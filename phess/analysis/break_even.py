"""The storage price above which nothing is built.

The first small battery doesn't move the bus prices, so its worth is a linear program at the
prices of the dispatch with no storage. The break-even factor is the most that a dollar of
investment earns, at the best bus and the best split between power and energy.
"""

from phess.model.assets.storage import Storage
from phess.model.master import NONE
from phess.planning.planner import EvaluatedPlan
from phess.planning.pricing import Prices, priced_sites
from phess.solvers.engine import Engine

_ACCURACY = 1e-4  # the factor is shown to three digits


def break_even_factor(engine: Engine, no_storage: EvaluatedPlan) -> float | None:
    """None where storage is free or can't be built."""
    master = engine.master.tightened()
    is_open = master.of_asset(Storage.name) & (master.upper > 0)
    is_open &= (master.switch == NONE) | (master.upper[master.switch] >= 1)
    sites = master.sites_of(is_open)
    if not sites.any() or (sites & ~priced_sites(master)).any():
        return None
    returns = Prices.at(engine, engine.master, no_storage).returns(sites, _ACCURACY)[0]
    return max(float(returns.max()), 0.0)
