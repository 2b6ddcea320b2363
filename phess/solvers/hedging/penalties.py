"""Hedging's ρ: each scenario's own curvature, within a guard, unless the study gives a number."""

import numpy as np

from phess.core.arrays import Floats
from phess.model.master import Master
from phess.solvers.engine import Engine
from phess.solvers.hedging.position import Position
from phess.solvers.scales import Scales
from phess.solvers.tuning import TUNING


class Penalties:
    """Arrays are by this rank's scenarios, and by the free links."""

    def __init__(self, engine: Engine, master: Master) -> None:
        self.engine, self.master, self.scales = engine, master, Scales(engine, master)
        self.links = np.flatnonzero(master.link_range(None).is_free)
        self.prices = self.on_links(self.scales.first_price)
        study, rho = engine.study, engine.study.settings.solver.rho or 0
        is_rating = master.links_of(master.is_rating)[self.links]
        self.given = is_rating * rho * study.network.base_mva**2 / engine.compiled.cost_unit
        # The cost curves far more in a rating's total than between its sites.
        names = np.array([master.link_labels[k][0] for k in self.links])
        sizes, directions = np.linalg.eigh(np.eye(len(names)) + np.equal.outer(names, names))
        self._shape = directions * np.sqrt(sizes) @ directions.T
        self._inverse_shape = directions / np.sqrt(sizes) @ directions.T

    def on_links(self, prices: Floats) -> Floats:
        return self.scales.link_prices(self.engine.local, prices)[:, self.links]

    def plain(self, values: Floats) -> Floats:
        """A diagonal ρ, at which moving a whole plan from x̄ costs about what building it does."""
        rho = self.on_links(TUNING.rho * self.scales.price / self.scales.extent(values))
        return np.where(rho > 0, rho, 1)  # a link that nothing reaches is held anyway

    def first(self, values: Floats) -> Floats:
        return self._with_given(self.plain(values)[:, :, None] * np.eye(len(self.links)))

    def following(self, position: Position) -> Floats:
        """ρ for the master's next solve, and then for the scenarios'.

        A scenario's cost is full of kinks, which say little while the plan still has far to go. So
        its curvature counts only within a window about the plain ρ, and the window widens.
        """
        schedule, root = position.schedule, np.sqrt(self.plain(position.values))
        scale, inverse = root[:, :, None] * root[:, None, :], self._inverse_shape
        own = np.array([position.states[s].curvature for s in self.engine.local])
        sizes, directions = np.linalg.eigh(inverse @ (own / scale) @ inverse)
        # A rare day of lost load pays many times the price, and its kinks are as much sharper.
        steepness = np.divide(
            abs(position.multipliers), abs(self.prices), where=self.prices != 0, out=0 * root
        )
        most = (
            TUNING.most_curvature
            * schedule.window
            * steepness.max(axis=1, initial=1, keepdims=True)
        )
        least = TUNING.least_curvature * max(1 / schedule.window, min(schedule.residual, 1))
        directions = self._shape @ directions
        rho = directions * np.clip(abs(sizes), least, most)[:, None] @ directions.transpose(0, 2, 1)
        # Hedging converges with any ρ that stays put, so each setback makes it change less.
        kept = max(TUNING.least_kept, schedule.setbacks / (schedule.setbacks + TUNING.rounds))
        return self._with_given((1 - kept) * rho * scale + kept * position.rho)

    def _with_given(self, rho: Floats) -> Floats:
        is_own = self.given == 0
        return np.asarray(rho * np.outer(is_own, is_own) + np.diag(self.given))
