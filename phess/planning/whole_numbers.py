"""The master with its whole numbers, solved by HiGHS, with cuts in place of the scenarios.

This is outer approximation (Duran and Grossmann, 1986). AC power flow makes a cut hold only
nearby, so the master proposes and an evaluation decides.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.model.master import NONE, Master
from phess.nlp.linear import LinearProgram, branch, solve_linear
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.linearised import Linearised
from phess.planning.pricing import Prices, priced_sites
from phess.solvers.engine import Engine
from phess.solvers.scales import Scales
from phess.solvers.tuning import TUNING

Cut = list[float]  # the objective is at least the first entry, plus the others times the variables


def with_whole_numbers(engine: Engine, master: Master, values: Floats) -> Floats | None:
    """The plan with the whole variables that go with it, or None if there are none that do."""
    if not (master.is_whole & master.is_free).any():
        return values
    lower, upper = (
        np.where(master.is_whole, side, values) for side in (master.lower, master.upper)
    )
    lower[master.switch[(master.switch != NONE) & (values > 0)]] = 1
    cost = master.is_whole * (master.prices + 1)  # and of those that are free, the fewest
    rows = np.flatnonzero(abs(master.rows) @ master.is_whole)
    limits = master.row_lower[rows], master.row_upper[rows]
    program = LinearProgram(cost, lower, upper, master.rows[rows], *limits)
    solved = engine.team.on_root(lambda: solve_linear(program, master.is_whole))
    if solved is None:
        return None
    chosen = master.choosing(solved[0])  # HiGHS lets a small rating be just short of its blocks
    return np.where(
        master.is_whole | master.is_rating, values.clip(chosen.lower, chosen.upper), values
    )


def nearest_whole(engine: Engine, master: Master, unrestricted: EvaluatedPlan) -> Floats:
    values = WholeMaster(engine, master, unrestricted).propose(None, np.inf)
    if values is None:
        raise SolveError("No plan keeps to the study's limits on sites.\nLoosen them.")
    return values


def cuts_at(prices: Prices, evaluated: EvaluatedPlan, closed: Mask) -> list[Cut]:
    """One with each site's best return, and one with the built sites' own slopes.

    `closed` are the ratings that the plan was not allowed to build.
    """
    master, values = prices.master, evaluated.values
    sites, own = priced_sites(master), prices.worth(values)
    # An empty site with ties has no price. If it was open it earns no more than it costs, and
    # otherwise the cut must give way as soon as a little is built there.
    unknown = master.at_sites(master.tied_sites & ~master.sites_of(values))
    anything = abs(evaluated.objective) / (TUNING.small_share * master.usual)
    own = np.where(unknown, master.prices + closed * anything, own) * master.is_rating
    returns = prices.returns(sites, TUNING.tiny_share, threshold=0)
    best = np.where(master.at_sites(sites), master.at_sites(returns) * master.prices, own)
    rest = evaluated.objective - evaluated.investment_cost + own @ values
    mixed = np.where(master.at_sites(master.sites_of(values)), own, best)
    paid = master.prices * (master.is_rating | master.is_whole)
    return [[float(rest), *(paid - w * master.is_rating).tolist()] for w in (best, mixed)]


class WholeMaster:
    """Of the plans that the cuts leave, it prefers those near the best so far."""

    def __init__(self, engine: Engine, master: Master, unrestricted: EvaluatedPlan) -> None:
        self.engine, self.unrestricted = engine, unrestricted
        self.master = master = master.without(master.is_tie)  # the cuts allow for the ties
        self.cuts: list[Cut] = []
        self.tried: list[Floats] = []
        scales, target = Scales(engine, master), unrestricted.values * master.is_rating
        self.size = scales.size(target) * engine.compiled.cost_unit  # the objective's unit, in $
        self.weights = scales.price / scales.size(target) * master.is_rating
        # No site is likely to be far larger than the whole unrestricted plan, unless it must be.
        forced = replace(master, lower=np.where(master.is_whole, 1, master.lower)).tightened().lower
        reach = TUNING.rounds * np.maximum(scales.extent(target), forced)
        self.upper = np.where(master.is_rating, np.minimum(master.upper, reach), master.upper)
        # Each whole number is written in binary digits, so that one row can rule out a choice.
        most = np.minimum(replace(master, upper=self.upper).tightened().upper, self.upper)
        counts = [int(n).bit_length() for n in np.where(master.is_whole, most.round(), 0)]
        self.digit_of = np.repeat(np.arange(len(counts)), counts)
        self.place_values = np.array([2**k for count in counts for k in range(count)])

    def propose(
        self, best: EvaluatedPlan | None, cost_to_beat: float, scenarios: Linearised | None = None
    ) -> Floats | None:
        """A plan with untried whole numbers. None if the cuts leave none that is cheaper."""
        master, program = self.master, self._program(best, cost_to_beat)
        after_distances = np.arange(len(program.cost)) - 2 * len(master.lower)
        if scenarios:
            limit = 1.0 * (after_distances == 0)  # the extra cost, less that of the whole numbers
            limit[: len(master.lower)] = -master.prices * master.is_whole / self.size
            program = scenarios.added_to(program, limit, self.size)
        is_whole = np.isin(range(len(program.cost)), np.flatnonzero(after_distances > 0))
        effort = TUNING.choice_nodes, TUNING.tiny_share
        needs_one = not (self.tried or scenarios) and cost_to_beat == np.inf
        search = partial(
            branch, program, is_whole, *effort, start=None, is_large=False, needs_one=needs_one
        )
        with self.engine.phases.timing("master"):
            solved = self.engine.team.on_root(search)
        if solved is None:
            return None
        chosen = master.choosing(values := solved.x[: len(master.lower)])
        return np.asarray(values.clip(chosen.lower, chosen.upper) * ~master.is_threshold)

    def _program(self, best: EvaluatedPlan | None, cost_to_beat: float) -> LinearProgram:
        """Columns: the variables, their distance from a plan, the extra cost, and the digits."""
        master, count, n_digits = self.master, len(self.master.lower), len(self.digit_of)
        floor = self.unrestricted.objective - master.prices @ (
            self.unrestricted.values * master.is_whole
        )
        eye, target = sparse.eye_array(count, format="csr"), (best or self.unrestricted).values
        switched = np.flatnonzero(master.switch != NONE)
        switches = eye[master.switch[switched]] * self.upper[switched, None] - eye[switched]
        cuts = np.reshape(self.cuts, (-1, count + 1)) / self.size
        tried = np.reshape(self.tried, (-1, count))[:, self.digit_of] // self.place_values % 2
        whole = np.flatnonzero(master.is_whole)
        numbers = (eye[:, self.digit_of] * self.place_values).tocsr()[whole]
        extra = np.ones((len(cuts), 1))
        blocks: list[tuple[list[Any], Any, Any]] = [  # the matrices, and their two limits
            ([master.rows, None, None, None], master.row_lower, master.row_upper),
            ([switches, None, None, None], 0, np.inf),
            ([-eye, eye, None, None], -target, np.inf),
            ([eye, eye, None, None], target, np.inf),
            ([-cuts[:, 1:], None, extra, None], cuts[:, 0] - floor / self.size, np.inf),
            ([-eye[whole], None, None, numbers], 0, 0),
            ([None, None, None, 1 - 2 * tried], 1 - tried.sum(axis=1), np.inf),
        ]
        zeros = [np.zeros(next(a for a in row if a is not None).shape[0]) for row, _, _ in blocks]
        row_lower = np.concatenate([b[1] + own for b, own in zip(blocks, zeros, strict=True)])
        row_upper = np.concatenate([b[2] + own for b, own in zip(blocks, zeros, strict=True)])
        # The distance stands in for the curvature that the cuts lack.
        distance = self.weights * (1 if best and self.tried else TUNING.small_share)
        most = [self.upper, np.full(count, np.inf), [(cost_to_beat - floor) / self.size]]
        return LinearProgram(
            np.concatenate([np.zeros(count), distance, [1], np.zeros(n_digits)]),
            np.append(master.lower, np.zeros(count + 1 + n_digits)),
            np.concatenate([*most, np.ones(n_digits)]),
            sparse.block_array([parts for parts, _, _ in blocks], format="csr"),
            row_lower,
            row_upper,
        )
