"""How hedging's barrier moves, how closely the scenarios are solved, and when it all stops."""

import math
from dataclasses import dataclass, replace

from phess.nlp.options import FINAL, LOOSE, Accuracy
from phess.solvers.tuning import TUNING


@dataclass(frozen=True)
class Progress:
    """What an iteration found. The first three are shares of the investment."""

    primal_residual: float
    dual_residual: float
    bias: float  # what the barrier alone would build
    # Whether the master expects to gain next to nothing. The plan is then at the barrier's
    # optimum, however steep a kink makes the dual residual.
    is_centred: bool
    is_drifting: bool  # whether this step goes the way that the last did
    can_be_run: bool  # whether the master's plan is short of every scenario's next limit


@dataclass(frozen=True)
class Schedule:
    iteration: int  # the next to be solved
    barrier: float
    window: float = 1.0  # how far ρ may follow the scenarios' curvature
    residual: float = 1.0  # the last primal one
    setbacks: int = 0  # iterations at this barrier that brought too little
    is_new_barrier: bool = True
    tightening: float = 1.0  # a factor on the tolerance
    may_rise: bool = False  # whether the barrier is yet to fall for the first time

    def for_investment_share(self, share: float) -> "Schedule":
        """The tolerance is on the plan, whose error costs more the more is invested."""
        return replace(self, tightening=min(1, math.sqrt(TUNING.investment_share / share)))

    def is_sharp(self, bias: float, tolerance: float) -> bool:
        """Whether the barrier is as low as it need be."""
        least = TUNING.last_bias * tolerance * self.tightening**2
        return bias <= least or self.barrier <= TUNING.least_barrier

    def has_become_rough(self, bias: float) -> bool:
        """Whether the barrier has just left a level at which prices rank the sites."""
        return bias <= TUNING.rough_bias and self.is_new_barrier and not self.may_rise

    def accuracy(self, price: float, tolerance: float, exact_cost: bool) -> Accuracy:
        """A solve's errors stay well under the residual, and under what the barrier distorts."""
        share = min(
            TUNING.tolerance, TUNING.barrier_step * max(self.residual, tolerance * self.tightening)
        )
        gradient = min(max(share * price, FINAL.violation), TUNING.tolerance)
        violation = min(max(self.barrier / TUNING.tiny_share, TUNING.trace_share), LOOSE.violation)
        return Accuracy(self.barrier, gradient, violation, exact_cost)

    def after(self, progress: Progress, tolerance: float) -> tuple["Schedule", bool]:
        """The next schedule, and whether the plan has converged."""
        primal = progress.primal_residual
        is_setback = primal > TUNING.setback * self.residual and not self.is_new_barrier
        window = min(self.window * TUNING.widening, TUNING.widest_window)
        new = replace(
            self,
            iteration=self.iteration + 1,
            window=window,
            residual=primal,
            setbacks=max(self.setbacks + (-1 if progress.is_drifting else is_setback), 0),
            is_new_barrier=False,
        )
        # The first barrier is chosen before the plan's size is known.
        wanted = self.barrier * min(TUNING.first_bias, primal**2) / progress.bias
        if self.may_rise and TUNING.barrier_step * wanted > self.barrier:
            return new._at_barrier(min(wanted, TUNING.cold_barrier)), False
        is_sharp, tolerance = self.is_sharp(progress.bias, tolerance), tolerance * self.tightening
        if is_sharp:
            is_level = progress.dual_residual <= tolerance or progress.is_centred
            return new, primal <= tolerance and is_level and progress.can_be_run
        if primal > max(tolerance, math.sqrt(progress.bias)):
            return new, False
        return new._at_barrier(max(TUNING.barrier_step * self.barrier, TUNING.least_barrier)), False

    def _at_barrier(self, barrier: float) -> "Schedule":
        may_rise = self.may_rise and barrier > self.barrier
        return replace(self, barrier=barrier, setbacks=0, is_new_barrier=True, may_rise=may_rise)
