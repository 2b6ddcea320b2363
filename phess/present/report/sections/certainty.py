"""How far the plan can be from the best one."""

from collections.abc import Iterator

from phess.present.decision import commitment_note, whole_limits
from phess.present.report.blocks import Text
from phess.present.report.phrases import at_most, money, money_ends
from phess.present.saving import measure
from phess.present.terminal.summary import horizon
from phess.results.run import Result

_STOPS = {
    "iteration_limit": "the search stopped at its iteration limit",
    "time_limit": "the search stopped at its time limit",
    "interrupted": "the search was interrupted",
    "not_verified": "it failed a check, as the warnings say",
}


def certainty(result: Result) -> Iterator[Text]:
    per, text = horizon(result.hours), ""
    if result.status != "converged":
        cause = _STOPS.get(result.status, "the search stopped early")
        text = f"This may not be the best plan: {cause}. The costs are those of this plan. "
    if result.gap is None or result.lower_bound is None:
        text += "There is no proof of how far it is from the best plan."
    else:
        cost = "cost" if result.cvar is None else "risk-weighted cost"
        room = money(max(result.minimised - result.lower_bound, 0), result.minimised)
        text += (
            f"On these scenarios it is proven that no plan could lower the {cost} by more than "
            f"a further {room} {per}, or {at_most(result.gap)}."
        )
    notes = result.bound_note, commitment_note(result, result.gap is not None)
    yield Text(" ".join([text, *filter(None, notes)]))
    if result.saving_range and result.plan.builds:
        low, high = money_ends(*result.saving_range, result.minimised)
        yield Text(
            f"The cost with nothing new has a lower bound too. So this plan's {measure(result)} is "
            f"at least {low} {per}, however well the system could be run without it, and no "
            f"plan's is more than {high}."
        )
    if result.unrestricted_objective is not None:
        extra = money(result.minimised - result.unrestricted_objective, result.minimised)
        yield Text(
            f"Without the {whole_limits(result)}, a plan costs {extra} {per} less than this one. "
            "The search among sites and sizes is a heuristic, so a closer plan may exist."
        )
