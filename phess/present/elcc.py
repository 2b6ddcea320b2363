"""A plan's ELCC beside the credit that the study assumed, for the screen and the report."""

from collections.abc import Iterator

from phess.core.figures import figure
from phess.results.file import Interval
from phess.results.reliability import PlanIndices

FROM_SCHEDULE = "from its daily schedule"
ELCC_HEADING = ("MW", "Low", "High", "Share of its rating")
ELCC_MEANING = (
    "The ELCC is how much more load, in every hour, a plan can carry before as much energy is shed "
    "as with nothing new."
)


def elcc_rows(plan: PlanIndices) -> Iterator[list[str]]:
    """Each is a label, and then the cells under ELCC_HEADING."""
    if plan.elcc_mw is None or plan.elcc_mw.mean is None:
        return
    rows = {"ELCC, with the storage kept full" if plan.total_power_mw else "ELCC": plan.elcc_mw}
    if plan.from_schedule and plan.from_schedule.elcc_mw:
        rows[f"ELCC, {FROM_SCHEDULE}"] = plan.from_schedule.elcc_mw
    rows["Assumed by capacity_credit"] = Interval(plan.credited_mw)
    scale = plan.elcc_mw.mean or plan.credited_mw
    rating = None if plan.upgrades else plan.rated_mw  # an upgrade adds to the ELCC, and not to it
    for label, one in rows.items():
        sizes = (one.mean, one.low, one.high)
        yield [
            label,
            *("" if mw is None else figure(mw, scale, decimals=0, digits=3) for mw in sizes),
            f"{(one.mean or 0) / rating:.0%}" if rating else "",
        ]
