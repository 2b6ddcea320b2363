"""New plants and upgrades beside storage, as `compare`, `sweep` and `reliability` word them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from phess.core.figures import figure
from phess.present.plan_names import capitalised
from phess.results.comparison import Builds, Comparison, Standing
from phess.results.reliability import PlanIndices
from phess.results.sweep import SweepPoint

AnyPlan = Builds | SweepPoint | PlanIndices
WITHOUT_STORAGE = "best without storage"

_NOTICEABLE = 0.01  # of an asset's size: a flat optimum leaves smaller differences to chance


def other_sizes(plans: Sequence[AnyPlan]) -> dict[str, list[float]]:
    """Each plan's MW of each kind of plant and each upgrade, over all buses and years."""
    sizes: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(plans))
    for k, plan in enumerate(plans):
        for plant in plan.new_plants:
            sizes[plant.name][k] += plant.mw
        for one in plan.upgrades:
            element = f"branch {one.branch}" if one.branch else f"the connection at bus {one.grid}"
            sizes[f"upgrade of {element}"][k] += one.mw
    return dict(sizes)


def baseline_name(found: Comparison) -> str:
    has_others = found.without_storage or found.new_plants or found.upgrades
    return "nothing new" if has_others else "no storage"


def storage_effects(found: Comparison) -> Iterator[str]:
    """What storage displaces, defers or adds, as sentences."""
    for name, years in groupby(found.other_assets, lambda one: one.name):
        if effects := list(_effects(list(years))):
            yield f"{capitalised(name)}: storage {', and '.join(effects)}."


def _effects(years: list[Standing]) -> Iterator[str]:
    """What is still missing in the last year is displaced, and what has come by then deferred."""
    size = max(max(one.with_storage_mw, one.without_storage_mw) for one in years)
    gaps = [one.without_storage_mw - one.with_storage_mw for one in years]

    def mw(value: float) -> str:
        return f"{figure(abs(value), size, decimals=0, digits=3)} MW"

    if abs(gaps[-1]) > _NOTICEABLE * size:
        by = f" by {years[-1].year}" * (len(years) > 1)
        yield f"{'displaces' if gaps[-1] > 0 else 'makes it pay to add'} {mw(gaps[-1])}{by}"
    most, least = gaps.index(max(gaps)), gaps.index(min(gaps))
    if (deferred := gaps[most] - max(gaps[-1], 0)) > _NOTICEABLE * size:
        yield f"defers {mw(deferred)} beyond {years[most].year}"
    if (advanced := min(gaps[-1], 0) - gaps[least]) > _NOTICEABLE * size:
        yield f"brings {mw(advanced)} forward to {years[least].year}"
