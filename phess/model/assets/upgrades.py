"""Upgrades: more rating on a branch, whose impedance stays, or on a grid connection."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import pyomo.core as pyo

from phess.data.expansion_settings import UpgradeSettings
from phess.data.plan import Plan, Upgrade
from phess.data.study import Study
from phess.model.asset import Rated
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.scales import beyond_any_flow_pu, mean_load_mw
from phess.model.vintages import add_vintages, in_blocks, sizes_built, vintage_label

SIZE = "upgrade_mw"


def _key(upgrade: UpgradeSettings | Upgrade) -> str:
    return f"branch {upgrade.branch}" if upgrade.branch else f"grid {upgrade.grid}"


class Upgrades:
    name: ClassVar[str] = "upgrades"

    def __init__(self, study: Study) -> None:
        self.study = study
        self.upgrades = {_key(upgrade): upgrade for upgrade in study.settings.upgrade}

    def add_to_master(self, master: MasterBuilder) -> None:
        study = self.study
        for entry, (key, upgrade) in enumerate(self.upgrades.items()):
            add_vintages(
                master,
                master.site(upgrade.element, key),
                (SIZE, key),
                daily_prices=[y.settings.upgrade[entry].daily_cost_per_mw for y in study.years],
                lifetime_years=upgrade.lifetime_years,
                usual=mean_load_mw(study),
                most=upgrade.max_mw,
                block=upgrade.block_mw,
            )

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        base, far = self.study.network.base_mva, beyond_any_flow_pu(self.study.network)
        model.upgrade_mw = pyo.Var(list(self.upgrades), initialize=0)
        branches = {u.branch: key for key, u in self.upgrades.items() if u.branch}
        # The network's rows are compiled for one step and repeated, so each step has its own copy.
        model.added_rating = pyo.Var(list(branches), model.hours, initialize=0)
        model.added_rating_link = pyo.Constraint(list(branches), model.hours)
        for (row, t), added in model.added_rating.items():
            model.added_rating_link[row, t] = added - model.upgrade_mw[branches[row]] / base == 0
            injections.added_ratings[row, t] = added
        limits = {}
        for k, grid in enumerate(self.study.settings.grid):
            if (key := f"grid {grid.bus}") in self.upgrades:
                for t in model.hours:
                    net, added = model.p_grid[k, t], model.upgrade_mw[key] / base
                    net.bounds = (-far, far)
                    for sign, mw in ((1, grid.max_import_mw), (-1, grid.max_export_mw)):
                        if mw is not None:
                            limits[k, sign, t] = sign * net - added <= mw / base
        index = pyo.Set(initialize=list(dict.fromkeys(key[:2] for key in limits)), dimen=2)
        model.connection_limit = pyo.Constraint(index, model.hours, rule=lambda _, *k: limits[k])

    def rated_parts(self, model: Any) -> Iterable[Rated]:
        """It has no operation of its own: it earns the price of the limit that it raises."""
        return ()

    def built(self, values: Mapping[Label, float]) -> tuple[Upgrade, ...]:
        return tuple(
            Upgrade(in_blocks(mw, upgrade.block_mw), upgrade.branch, upgrade.grid, year)
            for key, upgrade in self.upgrades.items()
            for year, mw in sizes_built(self.study, values, SIZE, key)
            if mw > 0
        )

    def values(self, plan: Plan) -> dict[Label, float]:
        return {vintage_label((SIZE, _key(one)), one.year): one.mw for one in plan.upgrades}
