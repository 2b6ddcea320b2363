"""Choose the units, solve the AC dispatch, and choose again with what that showed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phess.analysis.whole_units.choice import Choice, Scope, choose, weights
from phess.analysis.whole_units.dispatch import Outcome, Trial, dispatch
from phess.analysis.whole_units.effort import EFFORT
from phess.analysis.whole_units.linear_model import LinearModel
from phess.analysis.whole_units.units import Commitment, Units
from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.core.wording import listing
from phess.model.master import Master
from phess.nlp.derivatives import value_at
from phess.nlp.problem import Point
from phess.planning.operation import Operation
from phess.solvers.task import Task
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Whole:
    """Dispatches that can be run, by scenario, at these values of the master's variables."""

    commitments: dict[int, Commitment]
    operations: dict[int, Operation]
    values: Floats


class Search:
    """For one scenario, or for all of them where the master has ties left to choose."""

    def __init__(
        self,
        units: Units,
        master: Master,
        linearised: Mapping[int, Point],
        scale: float,
        known: Mapping[int, Commitment] | None = None,
    ) -> None:
        """The gaps are shares of `scale`, in $. `known` are commitments that can be run."""
        self.units, self.master, self._scale, self.known = units, master, scale, known
        self.models = {
            s: LinearModel(units, Task(s, master.link_range(s)), point)
            for s, point in linearised.items()
        }
        self.best: Whole | None = None
        self.cause = "No choice of whole units was found that keeps the limits."
        self._least, self._tried = np.inf, set[bytes]()
        self._shares = weights(units, list(linearised))
        self._is_exact = is_exact = units.on.size * len(linearised) <= EFFORT.few_choices
        partly = {s: point.x[units.on] for s, point in linearised.items()}
        self._scope = Scope(
            {s: _doubtful(on) | is_exact for s, on in partly.items()},
            {s: on.round() > 0 for s, on in partly.items()},
            with_directions=False,
            gap=(EFFORT.exact_gap if is_exact else EFFORT.gap) * self._scale,
        )
        self._repair: Scope | None = None

    def propose(self) -> Choice | None:
        """From the narrowest scope that has a choice. None where there is nothing new to try."""
        scopes = [*filter(None, [self._repair]), self._scope]
        if not self._is_exact:
            everything = dict.fromkeys(self.models, np.ones(self.units.on.shape, bool))
            scopes.append(replace(self._scope, is_open=everything))
        choices = (choose(self.units, self.master, self.models, one, self.known) for one in scopes)
        try:
            choice = next(filter(None, choices), None)
        except SolveError as error:
            choice, self.cause = None, str(error)
        if choice is None:
            return None
        parts = *choice.commitments.values(), *choice.directions.values(), choice.values
        if (key := b"".join(part.tobytes() for part in parts)) in self._tried:
            return None
        self._tried.add(key)
        return choice

    def trials(self, choice: Choice) -> dict[int, Trial]:
        fixed = replace(self.master, lower=choice.values, upper=choice.values)
        return {
            s: Trial(
                choice.commitments[s], choice.directions.get(s), fixed.link_range(s), one.points[0]
            )
            for s, one in self.models.items()
        }

    def review(self, choice: Choice, outcomes: Mapping[int, Outcome]) -> bool:
        """Whether another choice may be better, since the estimate or the search was far out."""
        own = {s: outcomes[s] for s in self.models}
        operations = {s: one.operation for s, one in own.items() if one.operation}
        points = {s: one.point for s, one in own.items() if one.point}
        is_poor, gap = choice.unproven > EFFORT.poor_gap * self._scale, self._scope.gap
        if len(operations) == len(own):
            cost = self._cost(points, choice.values)
            is_poor &= cost < self._least - gap
            if cost < self._least:
                self._least, self.best = cost, Whole(choice.commitments, operations, choice.values)
                self.known = choice.commitments
            if not is_poor and abs(cost - choice.estimate) <= max(gap, choice.unproven):
                return False
        else:
            self.cause = "The AC dispatch could not be solved for any whole units that were tried."
        for s, point in points.items():
            self._learn(s, point, own[s].needed)
        # Where energy is worth nothing an overlap is harmless, and switches would slow the search.
        overlaps = {
            s: steps & (s not in operations or operations[s].overlap_saving > gap)
            for s, steps in choice.overlaps.items()
        }
        if any(steps.any() for steps in overlaps.values()):
            self._scope = replace(self._scope, with_directions=True)
        self._repair = None if self._is_exact or is_poor else self._near_errors(choice, overlaps)
        return True

    def _learn(self, scenario: int, point: Point, needed: Mask | None) -> None:
        self.models[scenario].learn(point, needed)
        if needed is not None:
            was = self._scope.is_open
            wider = was[scenario] | needed.any(axis=1, keepdims=True)
            self._scope = replace(self._scope, is_open={**was, scenario: wider})
            self.cause = self._partly_on(needed)

    def _near_errors(self, choice: Choice, overlaps: Mapping[int, Mask]) -> Scope:
        """The same choice, but for the steps in which its estimate was wrong and those nearby."""
        time, is_open = self.units.engine.study.scenarios.time, {}
        reach = time.steps_in(EFFORT.repair_hours)
        for s, model in self.models.items():
            errors = model.errors(choice.columns[s])
            is_wrong = errors > max(self._scope.gap / time.steps, TUNING.small_share * errors.max())
            shifted = [np.roll(is_wrong | overlaps[s], k) for k in range(-reach, reach + 1)]
            is_open[s] = self._scope.is_open[s] & np.any(shifted, axis=0)
        return replace(self._scope, is_open=is_open, others=choice.commitments)

    def _cost(self, points: Mapping[int, Point], values: Floats) -> float:
        """In $, as a choice's estimate counts it: with what passes a peak or an allowance."""
        compiled, master = self.units.engine.compiled, self.master
        costs = [value_at(compiled.program, compiled.operating, p.x)[0] for p in points.values()]
        ties = master.prices[master.is_free] @ values[master.is_free]
        return float(self._shares @ costs * compiled.cost_unit + ties)

    def _partly_on(self, needed: Mask) -> str:
        rows = np.array(self.units.rows)[needed.any(axis=1)].tolist()
        step = self.units.engine.study.scenarios.step_name(int(needed.any(axis=0).argmax()))
        return (
            f"The nearest AC dispatch needs generator row {listing(rows)} partly on, first in "
            f"{step}."
        )


def run_searches(units: Units, searches: Sequence[Search]) -> None:
    """Side by side, so that their AC solves fill the Newton method's lanes."""
    for _ in range(EFFORT.rounds):
        choices = {search: choice for search in searches if (choice := search.propose())}
        if not choices:
            return
        trials = {
            s: one for own, choice in choices.items() for s, one in own.trials(choice).items()
        }
        outcomes = dispatch(units, trials)
        searches = [search for search, choice in choices.items() if search.review(choice, outcomes)]


def _doubtful(on: Floats) -> Mask:
    """The choices that are partly on, and the next few.

    The barrier keeps each from 0 and 1 by an amount that falls with what a change would cost.
    """
    doubt = np.minimum(on, 1 - on)
    count = min((doubt > TUNING.tiny_share).sum() + EFFORT.spare_choices, doubt.size)
    return np.asarray(doubt >= np.sort(doubt, axis=None)[-count])
