"""Ipopt's options for each kind of solve. Objectives are in cost units."""

from dataclasses import dataclass

from phess.nlp.ipopt import Options

FINAL_BARRIER = 1e-7  # leaves a cost about one part in a million too high
MOST_STEPS = 1000  # in the last attempt at a solve: no sound problem has needed a third of this

QUIET: Options = {"print_level": 0, "sb": "yes", "option_file_name": ""}

# Any more relaxation lets lost load go negative by enough to show in the cost.
ROBUST: Options = {**QUIET, "bound_relax_factor": 1e-11}

# For a program that is scaled already. Ipopt's own scaling would also scale the barrier, and so
# end further from the optimum than was asked.
CAUTIOUS: Options = {**ROBUST, "nlp_scaling_method": "none", "acceptable_iter": 0}

TUNED: Options = {
    **CAUTIOUS,
    "fast_step_computation": "yes",
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivot_order": 2,
    "mumps_mem_percent": 20,
    "constr_mult_init_max": 0.0,
}

# For a start far from the answer.
ADAPTIVE: Options = {"mu_strategy": "adaptive", "corrector_type": "affine"}

# For equations that may repeat each other, and so have no bound on their multipliers.
DEGENERATE: Options = {**CAUTIOUS, "perturb_always_cd": "yes"}


@dataclass(frozen=True)
class Tolerances:
    """What any solver must meet, in the problem's own units."""

    barrier: float
    gradient: float
    violation: float
    # Whether the cost itself is wanted. At a high price, even a slight violation would lower it.
    exact_cost: bool = False

    @property
    def centring(self) -> float:
        """How far gap × multiplier may be from the barrier."""
        return 3 * self.barrier

    def options(self) -> Options:
        return {
            "mu_target": self.barrier,
            "mu_min": self.barrier,
            "tol": 1.0,  # the next three decide
            "compl_inf_tol": self.centring,
            "dual_inf_tol": self.gradient,
            "constr_viol_tol": self.violation,
        }


@dataclass(frozen=True)
class Accuracy:
    """Where a solve ends: on the central path at `barrier`, within these errors."""

    barrier: float
    gradient: float
    violation: float  # as a share of a row's usual size
    exact_cost: bool = False  # as in `Tolerances`, which a final solve always asks for

    @property
    def is_final(self) -> bool:
        return self.barrier <= FINAL_BARRIER and self.violation <= FINAL.violation

    def tolerances(self, row_scale: float) -> Tolerances:
        violation = self.violation * min(row_scale, 1.0)
        return Tolerances(self.barrier, self.gradient, violation, self.exact_cost or self.is_final)


FINAL = Accuracy(FINAL_BARRIER, gradient=1e-5, violation=1e-6)
LOOSE = Accuracy(1e-3, gradient=3e-3, violation=1e-2)  # for a solve that only starts others
ROUGH = Accuracy(3e-2, gradient=1e3, violation=1.0)  # the flows are then near their last values
# For a lower bound: the slope's error is multiplied by the size of a box, so it has to be small.
PROOF = Accuracy(3e-7, gradient=1e-7, violation=1e-5)
EXACT = 1e-9  # the error allowed in a small, well-scaled problem


def warm(barrier: float, push: float, multiplier_push: float) -> Options:
    """Start from the given point and multipliers, moved `push` inside the bounds."""
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
    return {
        "warm_start_init_point": "yes",
        "mu_init": barrier,
        "warm_start_mult_bound_push": multiplier_push,
        **{f"warm_start_{name}": push for name in pushes},
    }


WARM_AND_LOOSE = warm(LOOSE.barrier, 1e-2, 1e-3)  # after rows have been added
