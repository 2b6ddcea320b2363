"""Which scenarios get the semidefinite relaxation: those with a gap, as far as the effort goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from phess.core.arrays import Floats
from phess.data.study import Study
from phess.model.network import energised, oriented
from phess.model.semidefinite import cliques_of
from phess.planning.evaluate import EvaluatedPlan
from phess.solvers.relaxation import Relaxation
from phess.solvers.tuning import TUNING


def wanted_gap(study: Study, objective: float, nothing_new: EvaluatedPlan | None) -> float:
    """In $."""
    if (given := study.settings.solver.gap) is not None:
        return given * abs(objective)
    saving = 0 if nothing_new is None else nothing_new.objective - objective
    least, most = (share * abs(objective) for share in (TUNING.least_gap, TUNING.widest_gap))
    return min(max(TUNING.gap_share * saving, least), most)


def work_of(study: Study) -> float:
    """For one scenario, as a share of `solver.effort`. None is needed on a radial network."""
    cliques = cliques_of(oriented(branch)[0] for branch in energised(study.network).branches)
    # A clique of n buses has n² columns, which take the cube of that to factor.
    operations = sum(len(clique) ** 6 for clique in cliques if len(clique) > 2)
    return study.scenarios.steps * operations / TUNING.tightening_work


@dataclass(eq=False)
class Tightening:
    """The same on every rank."""

    study: Study
    relaxation: Callable[[], Relaxation]  # compiled only if it is needed; call on every rank
    allowed_gap: float  # in $
    scenarios: set[int] = field(default_factory=set)
    first_gap: float | None = None  # at which they were chosen
    shortfall: str | None = None  # why some that have a gap were not

    def choose(self, gap: float, own_gaps: Floats) -> set[int]:
        """Those to add. Both gaps are in $. The rest leave half the allowed gap at most."""
        study, work, before = self.study, work_of(self.study), set(self.scenarios)
        self.first_gap, shares = gap, study.scenarios.probabilities * own_gaps.clip(0)
        shares[list(before)] = 0
        order = np.argsort(shares, kind="stable")
        needed = order[np.cumsum(shares[order]) > self.allowed_gap / 2][::-1] if work else order[:0]
        if len(needed) and study.settings.solver.engine != "newton":
            self.shortfall = 'A tighter bound needs solver.engine = "newton".'
        elif len(needed):
            room, count = int(study.settings.solver.effort / work), len(before) + len(needed)
            self.scenarios |= set(needed[: room - len(before)].tolist())
            if len(self.scenarios) < count:
                self.shortfall = (
                    f"The bound was tightened in {len(self.scenarios)} of the {count} "
                    "scenarios that could use it. For all of them, set solver.effort = "
                    f"{math.ceil(work * count)} and add --resume."
                )
        return self.scenarios - before

    def note(self, objective: float, bound: float | None) -> str | None:
        """How to ask for more, where more is needed."""
        return self.shortfall if bound is None or objective - bound > self.allowed_gap else None

    def for_another_plan(self) -> "Tightening":
        """A scenario that has a gap with one plan nearly always has it with another."""
        return Tightening(self.study, self.relaxation, self.allowed_gap, set(self.scenarios))
