"""What whole units do to a plan's saving, in the words of both the terminal and the report."""

from collections.abc import Callable, Iterator

from phess.results.whole_units import WholeUnits

HEADING = ("Partly on", "Whole units", "Difference", "As a share")
Money = Callable[[float], str]


def cost_rows(found: WholeUnits, builds: bool, money: Money) -> Iterator[list[str]]:
    sides = {"With nothing new": found.nothing_new, "With the plan": found.with_plan}
    for name, side in sides.items():
        if side and (builds or side is found.nothing_new):
            costs = side.linearised_cost, side.cost, side.cost - side.linearised_cost
            share = "" if side.distance is None else f"{side.distance:+z.2%}"
            yield [name, *map(money, costs), share]
    if builds and (savings := _savings(found)):
        before, after = savings
        yield ["Saving", *map(money, (before, after, after - before)), ""]


def verdict(found: WholeUnits, builds: bool, money: Money) -> str:
    """`money` gives a sum with its unit."""
    if not (savings := _savings(found)) or not found.with_plan:
        return "Whole units could not be compared, since too many scenarios are left out."
    before, after = savings
    excess = found.with_plan.cost - found.with_plan.linearised_cost
    if not builds:
        return f"The plan builds nothing. Whole units add {money(excess)} to the cost."
    if after <= 0:
        text = f"With whole units the plan saves nothing: it costs {money(-after)} more than "
        text += "nothing new"
    else:
        text = f"With whole units the plan saves {money(after)}"
    if before > 0 and after > 0:
        text += f", which is {after / before:.0%} of its saving with units partly on."
    else:
        was = f"saves {money(before)}" if before > 0 else f"costs {money(-before)} more"
        text += f". With units partly on it {was}."
    if found.left_out:
        text += f" That is on the {len(found.scenarios):,} scenario(s) that both sides can run."
    return text


def certainty(found: WholeUnits, builds: bool, money: Money) -> Iterator[str]:
    """No choice of whole units costs less than units partly on, so each side has a floor."""
    plan, nothing, saving = found.with_plan, found.nothing_new, found.saving
    if not (builds and plan and nothing and saving):
        return
    low = min(nothing.cost, nothing.linearised_cost) - plan.cost
    high = nothing.cost - min(plan.cost, plan.linearised_cost)
    yield (
        "A better choice of units could remove at most each side's difference, which puts the "
        f"saving between {money(low)} and {money(high)}."
        + " So it can't be told from the rounding's noise."
        * (low <= 0 < high)
    )
    if saving.low is not None and saving.high is not None:
        yield f"Over the days, its 95% interval is {money(saving.low)} to {money(saving.high)}."


def _savings(found: WholeUnits) -> tuple[float, float] | None:
    """With units partly on, and with whole units."""
    before, after = found.linearised_saving, found.saving.mean if found.saving else None
    return None if before is None or after is None else (before, after)
