"""The storage price above which nothing is built.

The first small battery doesn't move the bus prices, so its worth is a linear program at the
prices of the dispatch with no storage. The break-even factor is the most that a dollar of
investment earns, at the best bus and the best split between power and energy.
"""

from phess.data.study import Study
from phess.model.assets.storage import Storage
from phess.model.master import NONE
from phess.planning.planner import EvaluatedPlan
from phess.planning.pricing import Prices, priced_sites
from phess.solvers.engine import Engine
from phess.solvers.sizing import Sizing

_ACCURACY = 1e-4  # the factor is shown to three digits


def no_break_even(study: Study) -> str | None:
    """Why the prices don't give one."""
    settings = study.settings
    if any(site.technology.carry_over for site in study.candidates):
        return "what a store with carry_over earns doesn't follow from each day's prices"
    if any(one.block_mw for one in (*settings.new_plant, *settings.upgrade)):
        return "storage may displace a whole block of a plant or an upgrade, which no price shows"
    return None


def break_even_factor(engine: Engine, no_storage: EvaluatedPlan | Sizing) -> float | None:
    """From the best plan without new storage. None where storage is free or can't be built."""
    master = engine.master.tightened()
    is_open = master.of_asset(Storage.name) & (master.upper > 0)
    is_open &= (master.switch == NONE) | (master.upper[master.switch] >= 1)
    sites = master.sites_of(is_open)
    if not sites.any() or (sites & ~priced_sites(master)).any():
        return None
    returns = Prices.at(engine, engine.master, no_storage).returns(sites, _ACCURACY)
    return float(returns.max()) if returns.max() > _ACCURACY else 0.0
