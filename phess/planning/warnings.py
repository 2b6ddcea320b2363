"""What a planner should know before believing a plan's saving. Call on every rank."""

from collections.abc import Iterator

import numpy as np

from phess.core.figures import figure
from phess.core.wording import listing
from phess.model.injections import CAUSES, SHARED_CAUSES
from phess.model.scales import has_negative_prices
from phess.planning.baseline import Baseline
from phess.planning.dispatch import STORE_FIGURES
from phess.planning.evaluate import EvaluatedPlan, by_scenario
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING

_PENALTIES = {
    "lost_load": "lost load (operation.lost_load_cost_per_mwh)",
    "surplus": "spilled surplus (operation.surplus_cost_per_mwh)",
    "reserve_shortfall": "reserve shortfall (operation.reserve_shortfall_cost_per_mwh)",
    "excess_emissions": "excess emissions (operation.excess_emissions_cost_per_t)",
    "capacity_shortfall": "capacity shortfall (capacity.shortfall_cost_per_kw_year)",
}


def costs_by_cause(engine: Engine, evaluated: EvaluatedPlan) -> dict[str, float]:
    costs = engine.expected({s: operation.causes for s, operation in evaluated.operations.items()})
    shared = evaluated.shared_costs @ evaluated.probabilities
    return dict(zip((*CAUSES, *SHARED_CAUSES), [*costs.tolist(), *shared.tolist()], strict=True))


def saving_warnings(engine: Engine, evaluated: EvaluatedPlan, baseline: Baseline) -> Iterator[str]:
    if not baseline.is_known:
        yield "The run stopped before it had evaluated nothing new, so there is no saving to give."
    elif (no_storage := baseline.evaluated) is None:
        yield "A scenario could not be solved with nothing new, so there is no saving to give."
        yield from _waste(engine, evaluated, None, evaluated.investment_cost)
    elif (saving := evaluated.expect(no_storage.operating_costs - evaluated.operating_costs)) > 0:
        yield from _penalties(engine, evaluated, no_storage, saving)
        yield from _waste(engine, evaluated, no_storage, saving)
    yield from _reactive_sites(engine, evaluated)
    yield from _long_stores(engine, evaluated)
    for name, one in (("the plan", evaluated), ("nothing new", baseline.evaluated)):
        if one and not one.is_best_dispatch:
            yield (
                f"With {name}, hedging did not settle the peaks, emissions or carried energy. Its "
                "cost can be run, but may be too high. Raise solver.max_iterations."
            )


def supply_warnings(engine: Engine, evaluated: EvaluatedPlan) -> Iterator[str]:
    for name, text in (
        ("lost_load_mw", "Load is lost even with this plan"),
        ("surplus_mw", "Minimum output exceeds what the load can take, and a surplus is spilled"),
    ):
        energy = hourly_total(engine, evaluated, name)
        if energy.any() and not (name == "lost_load_mw" and _is_trace(engine, evaluated)):
            yield (
                f"{text}, in {np.count_nonzero(energy):,} of {len(energy):,} scenarios: "
                f"{evaluated.expect(energy):,.4g} MWh a scenario on average."
            )


def _is_trace(engine: Engine, evaluated: EvaluatedPlan) -> bool:
    """Hedging agrees a peak only to its tolerance, and a sliver of load goes to keep under it.

    A real loss may be as small, or so rare that it costs as little, but hardly both.
    """
    if not engine.study.settings.ties_days:
        return False
    shares = by_scenario(
        engine,
        evaluated.operations,
        lambda one: one.hours.lost_load_mw.max() / (abs(one.hours.load_mw).max() or 1),
    )
    error = TUNING.cost_error * engine.cost_scale(evaluated.objective)
    cost = costs_by_cause(engine, evaluated)["lost_load"]
    return bool(shares.max() <= TUNING.tiny_share and cost <= error)


def hourly_total(engine: Engine, evaluated: EvaluatedPlan, name: str) -> np.ndarray:
    """A column of dispatch.csv, as each scenario's MWh."""
    sums = by_scenario(engine, evaluated.operations, lambda one: getattr(one.hours, name).sum())
    return sums * engine.study.scenarios.step_hours


def _penalties(
    engine: Engine, evaluated: EvaluatedPlan, no_storage: EvaluatedPlan, saving: float
) -> Iterator[str]:
    costs, baseline = costs_by_cause(engine, evaluated), costs_by_cause(engine, no_storage)
    shares = {text: (baseline[cause] - costs[cause]) / saving for cause, text in _PENALTIES.items()}
    if evaluated.plan.builds and sum(shares.values()) > 0.5:
        ordered = sorted(shares.items(), key=lambda item: -item[1])
        *parts, last = (f"{min(s, 1):.0%} is {text}" for text, s in ordered if round(s, 2) > 0)
        listed = f"{', '.join(parts)} and {last}" if parts else last
        yield (
            f"Most of what the plan saves in operation is a penalty: {listed}. "
            f"The plan is only as right as {'those prices' if parts else 'that price'}."
        )


def _waste(
    engine: Engine, evaluated: EvaluatedPlan, no_storage: EvaluatedPlan | None, worth: float
) -> Iterator[str]:
    """`worth` is the plan's saving in operation or, with nothing to compare it with, its price."""
    other, rewards = no_storage or evaluated, {}
    for scenario, one in evaluated.operations.items():
        more_losses = one.hours.losses_mw - other.operations[scenario].hours.losses_mw
        rewards[scenario] = np.array([one.cycling_reward, one.loss_rewards @ more_losses])
    reward = float(engine.expected(rewards).clip(min=0).sum())
    if evaluated.plan.sites and reward > TUNING.small_share * worth:
        whole = "saves in operation" if no_storage else "costs to build"
        yield (
            f"The plan earns about {figure(reward, decimals=0, digits=2)} $ by wasting energy, "
            f"{reward / max(worth, reward):.0%} of what it {whole}. "
            "At negative prices, stores are paid to lose energy: "
            "by discharging to make room, by one site charging its neighbour, or in the lines. "
            + _cause_of_negative_prices(engine, evaluated, other)
        )


def _cause_of_negative_prices(engine: Engine, *plans: EvaluatedPlan) -> str:
    study = engine.study
    is_priced = "surplus_cost_per_mwh" in study.settings.operation.model_fields_set
    if is_priced and any(hourly_total(engine, plan, "surplus_mw").any() for plan in plans):
        return (
            "Check operation.surplus_cost_per_mwh, which makes a surplus worth less than nothing."
        )
    if has_negative_prices(study):
        return "Check the study's negative costs or prices."
    return (
        "The study has no negative cost, so limits make those prices: congestion, voltages, or "
        "units that can't turn down. buses.csv shows where and when."
    )


def _long_stores(engine: Engine, evaluated: EvaluatedPlan) -> Iterator[str]:
    study, half = engine.study, engine.study.scenarios.hours / 2
    sites = (s for one in study.years for s in evaluated.plan.standing_in(study, one.year).sites)
    stores = [(s.bus, s.power_mw, s.energy_mwh, s.settings(study).carry_over) for s in sites]
    stores += [(s.bus, s.power_mw, s.energy_mwh, s.carry_over) for s in study.existing_stores]
    buses = [bus for bus, mw, mwh, carries in stores if not carries and 0 < mw * half < mwh]
    if buses:
        yield (
            f"The storage at bus {listing(sorted(set(buses)))} lasts over half a scenario, and "
            "must end each one as it began, which may understate its worth. Set carry_over = true, "
            "or use longer scenarios."
        )


def _reactive_sites(engine: Engine, evaluated: EvaluatedPlan) -> Iterator[str]:
    active, reactive = engine.expected(
        {s: one.throughput for s, one in evaluated.operations.items()}
    )
    totals = engine.expected({s: one.store_totals for s, one in evaluated.operations.items()})
    earned = dict(zip(STORE_FIGURES, totals, strict=True))
    # A store that is there for reserve shifts no energy either.
    is_idle = (active < TUNING.small_share * reactive) & (
        earned["reserve_earnings"] <= abs(earned["reactive_earnings"])
    )
    idle = np.flatnonzero(is_idle[: len(engine.study.candidates)]).tolist()
    if buses := list(map(engine.study.site_name, idle)):
        yield (
            f"The storage at bus {listing(buses)} only supplies reactive power, and shifts no "
            "energy. A capacitor bank or a STATCOM may do that for less."
        )
