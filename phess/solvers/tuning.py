"""Every tuning constant of the solvers and the search, each with its reason.

Barriers are in cost units: one step of an average bus's load, at the typical price.
"""

from dataclasses import dataclass


@dataclass
class Tuning:
    # How large a difference has to be, as a share of the cost.
    negligible: float = 5e-6  # a few times the error of an evaluation
    cost_error: float = 5e-5  # what a sound sizing or proof may leave: twice the usual
    loose_gap: float = 5e-3  # a tight relaxation and a right plan come well within this
    # As a share of anything else: of a plan, a saving, a rating or a price.
    small_share: float = 1e-2  # a planner would round it away
    tiny_share: float = 1e-3  # no planner would tell it from none
    trace_share: float = 1e-5  # what the barrier leaves of a flow that is zero

    # The barrier at which a solve starts. A factor of three either way changes little.
    cold_barrier: float = 1.0  # with no solution to go by
    far_barrier: float = 3e-2  # from another scenario's solution
    loose_barrier: float = 1e-3  # after a flow of 1 per unit was closed; and hedging's first
    barrier_per_gain: float = 3e-3  # of hedging's move: below it a solve jams, and 1e-2 is slower
    near_barrier: float = 1e-5  # from the same scenario's, at nearly the same ratings

    # One scenario's solve.
    batch: int = 64  # at a time: lanes stand empty only at its end, and its bounds fit in memory
    ipopt_steps: int = 300  # five times a cold start's: one that needs more is best begun again
    rounding: float = 1e-8  # of the steepest cost: ten times what rounding leaves in a slope
    near_limit: float = 0.75  # of a branch's limit: one is then seldom first met by breaking it
    far_limit: float = 0.5  # likewise, in another solution: as few steps as 0.25, on half the rows
    many_limits: int = 1000  # with fewer, a cold start that has them all is quicker than two solves
    steps_between_checks: int = 5  # of the extensive form's limits; a check takes a fifth of a step

    # Hedging.
    tolerance: float = 1e-2  # the default of solver.tolerance: the cost is then within cost_error
    investment_share: float = 0.2  # of the cost: the most for which that holds
    step: float = 0.8  # towards the master's plan: ADMM's usual over-relaxation of 1.6
    rho: float = 2.0  # times price / plan size, before any curvature is known; 1 to 5 do alike
    holding: float = 10.0  # times that, for a first solve that is to learn what a link is worth
    least_curvature: float = 0.1  # times the plain ρ at first: a step is then ten plans at most
    most_curvature: float = 3.0  # likewise: with no cap, a hundred days take thrice as long
    widening: float = 1.5  # of both, in each iteration; with 2, some small studies crawl
    widest_window: float = 1e6  # beyond it, rounding hides the smallest curvature
    least_kept: float = 0.1  # of the last ρ: with none, a plan overshoots a kink it has just left
    setback: float = 0.8  # of the last residual: an iteration that leaves more has stalled
    drift: float = (
        0.9  # the cosine between two steps above which ρ, not a kink, holds the plan back
    )
    barrier_step: float = 0.3  # a warm start follows such a fall in two or three steps
    first_bias: float = 0.1  # the barrier rises to this while the plan is far off, to smooth kinks
    last_bias: float = 0.05  # of the tolerance, so that the barrier adds nothing that shows
    least_barrier: float = 1e-9  # rounding takes over below

    # Sites.
    few_sites: int = 32  # up to here, a second round of sizing costs more than carrying them all
    sites_at_a_time: int = 24  # few enough to cost little, and enough that two rounds usually do
    sample: int = 16  # scenarios that go first: nearly the plan of a year, in whole sets of lanes
    many_scenarios: int = 60  # with fewer, a sample costs more than it saves
    rough_bias: float = 0.04  # of hedging's barrier, at which the returns are as near as the next
    return_accuracy: float = 0.04  # ranks the sites that pay; one this near paying soon will
    first_stride: float = 0.3  # from the shape of a plan, since one tangent peaks at a corner
    trace_inflation: float = 100.0  # the barrier's push on a site that is 1% too dear

    # The search.
    rounds: int = 4  # of any repair: a fifth has not been seen to gain anything
    patience: int = 10  # choices of whole numbers that bring nothing, before the search ends
    random_starts: int = 8  # where prices are negative: two rounds of the Newton method's lanes
    voltage_spread: float = 0.05  # of those starts, per unit: most of a bus's range
    most_turns: int = 400  # stores × steps that HiGHS chooses directions for: seconds of work
    turn_work: int = 10_000_000  # nodes × entries of its search for those directions: likewise
    most_linearised: int = 10_000  # columns of all scenarios, for HiGHS to branch on: likewise
    choice_nodes: int = 300  # for whole numbers: the best is found early, and proving it takes long
    tangents: int = 30  # to a curve: they are then within 0.1% of it
    fewest_columns: int = 10_000  # for spare ranks: a smaller model is evaluated within a second

    # The bound.
    gap_share: float = 0.1  # of the saving, as the default of solver.gap: it is then known to 10%
    least_gap: float = 5e-4  # of the cost, likewise: no planner's data are better than this
    widest_gap: float = 1e-2  # likewise, where nothing new is ruinous: plans differ by less
    tightening_work: float = 1e10  # operations for a solver.effort of 1: three years on 73 buses

    # Saving work.
    checkpoint_share: float = 0.04  # of the time: keeps saving under 5% of a run
    journal_seconds: float = 20.0  # a run that is this young is cheaper to repeat than to save
    journal_passes: int = 4  # over the scenarios, in one job: a long search must not fill the disk

    @property
    def noticeable(self) -> float:
        """Of the cost: more than two sizings' errors could explain."""
        return 2 * self.cost_error


TUNING = Tuning()
