"""Each plan's ELCC, held against the firm capacity that the study credits it with."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from phess.core.figures import figure
from phess.data.plan import Plan
from phess.data.study import Study
from phess.model.assets.firm_capacity import counts_firm_capacity, firm_mw
from phess.reliability.build_year import simulated_year
from phess.results.reliability import FEWEST_YEARS_SHEDDING, PlanIndices, Reliability

_NOTABLY = 1.02  # a capacity_credit is seldom given more closely
_NO_SHORTFALL = (
    "With nothing new, no load was shed, so there is no ELCC. Raise reliability.years, or try a "
    "tighter system with operation.load_scale."
)


def with_credits(found: Reliability, study: Study, plans: Iterable[Plan]) -> Reliability:
    year = simulated_year(study)
    figures = tuple(
        replace(
            own,
            rated_mw=plan.standing_in(study, year.year).rated_mw,
            credited_mw=float(firm_mw(study, plan, year.year)),
        )
        for own, plan in zip(found.plans, plans, strict=True)
    )
    warnings, shedding = list(found.warnings), figures[0].years_shedding or 0
    if not shedding:
        warnings.append(_NO_SHORTFALL)
    elif shedding >= FEWEST_YEARS_SHEDDING and counts_firm_capacity(year):
        warnings += _overstated(figures)
    return replace(found, plans=figures, warnings=tuple(warnings))


def _overstated(plans: Sequence[PlanIndices]) -> Iterator[str]:
    for plan in plans:
        elcc, credited = (plan.from_schedule or plan).elcc_mw, plan.credited_mw or 0
        if elcc and elcc.high is not None and credited > _NOTABLY * elcc.high:
            counted, carried = (
                figure(mw or 0, credited, decimals=0, digits=3) for mw in (credited, elcc.mean)
            )
            yield (
                f"With {plan.name}, the study counts {counted} MW as firm, but the ELCC is only "
                f"{carried} MW{' from its schedule' * bool(plan.from_schedule)}. Lower "
                "capacity_credit, and plan again."
            )
