"""overview.json: the hourly state, boiled down to what the report draws, at a bounded size."""

import re
from collections import Counter, deque
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats
from phess.core.ranks import Team
from phess.data.network import Network
from phess.data.plan import Plan
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.model.assets.new_plants import plant_sites
from phess.model.scenario_data import plant_share, unit_shares
from phess.planning.dispatch import Dispatch, SystemHours
from phess.planning.evaluate import EvaluatedPlan
from phess.present.sites import by_bus
from phess.results.decision import price_keys
from phess.results.identity import study_record
from phess.results.overview import (
    BranchLoading,
    BusRange,
    Flows,
    Graph,
    Hourly,
    Inputs,
    Overview,
    PlantOutput,
    Season,
    Spread,
    StorageOutput,
)
from phess.solvers.engine import Engine

MOST_LINES = 12  # scenarios drawn one by one
MOST_SEASONS = 12
MOST_BUSES = 40  # in the charts by bus
MOST_BRANCHES = 10
MOST_NODES = 300  # in the drawing of the network
AT_LIMIT = 0.999
_BINS = 200  # finer than a chart shows
_QUARTERS = ("December to February", "March to May", "June to August", "September to November")
_DATE = re.compile(r"(?<!\d)\d{4}[-/_.]?(0[1-9]|1[0-2])[-/_.]?(?:0[1-9]|[12]\d|3[01])(?!\d)")


def collect_overview(
    engine: Engine, evaluated: EvaluatedPlan, no_storage: EvaluatedPlan | None
) -> Overview | None:
    """Call on every rank. Only the root is given the answer."""
    study, team, local = engine.study, engine.team, engine.local
    network, scenarios = study.network, study.scenarios
    weights = scenarios.probabilities[local]
    demand = np.array([max(bus.load_mw, 0) for bus in network.buses])
    demand = demand if demand.any() else np.ones(len(demand))
    voltage, price = _Tally(len(network.buses)), _Tally(len(network.buses))
    loading, at_limit = _Tally(len(network.branches)), _Tally(len(network.branches))
    series = [field.name for field in fields(Hourly)]
    hourly = np.zeros((len(series), len(local), scenarios.steps))
    store_output = np.zeros((len(study.candidates) + len(study.existing_stores), scenarios.steps))
    plant_output = np.zeros((len(plant_sites(study)), scenarios.steps))
    for row, (scenario, weight) in enumerate(zip(local, weights, strict=True)):
        solved = Dispatch(engine.solver, scenario, evaluated.state(scenario))
        state, shares = solved.buses(), solved.branches().loading
        day = scenarios.alone(scenario)
        voltage.add(state.vm_pu, weight)
        price.add(state.price_per_mwh, weight)
        loading.add(shares, weight)
        at_limit.add(shares >= AT_LIMIT, weight)
        hourly[:, row] = (
            evaluated.operations[scenario].hours.load_mw,
            _available_mw(study, "wind", day),
            _available_mw(study, "solar", day),
            state.stored_mwh.sum(axis=0),
            demand @ state.price_per_mwh / demand.sum(),
            shares.max(axis=0, initial=0),
            _profiled_available_mw(study, day),
        )
        store_output += weight * solved.store_output_mw()
        plant_output += weight * solved.new_plants_mw()
    spreads = {
        name: spread(team, values, local, scenarios.probabilities)
        for name, values in zip(series, hourly, strict=True)
    }
    dispatch, store_output = _dispatch(engine, evaluated, no_storage), team.sum(store_output)
    plant_output = team.sum(plant_output)
    for tally in (voltage, price, loading, at_limit):
        tally.combine(team)
    if not team.is_root:
        return None
    return Overview(
        study=study_record(study),
        n_scenarios=len(scenarios),
        hours=scenarios.hour_numbers,
        step_minutes=scenarios.time.step_minutes,
        inputs=_inputs(study),
        graph=graph(study, evaluated.plan, loading.high),
        hourly=Hourly(**spreads),
        dispatch=dispatch,
        voltages=_voltages(network, voltage),
        prices=[
            BusRange(bus=network.buses[k].number, **price.of(k))
            for k in _live_first(network, -price.mean)
        ],
        branches=_most_loaded(network, loading, at_limit),
        storage=_by_technology(study, evaluated.plan, store_output),
        new_plants=_by_plant(study, evaluated.plan, plant_output),
    )


class _Tally:
    """Each element's least, expected and greatest value over hours and scenarios."""

    def __init__(self, count: int) -> None:
        self.low, self.mean, self.high = (np.full(count, v) for v in (np.inf, 0.0, -np.inf))

    def add(self, values: NDArray[Any], weight: float) -> None:
        self.low = np.minimum(self.low, values.min(axis=1))
        self.mean += weight * values.mean(axis=1)
        self.high = np.maximum(self.high, values.max(axis=1))

    def combine(self, team: Team) -> None:
        self.low, self.high = -team.maximum(-self.low), team.maximum(self.high)
        self.mean = team.sum(self.mean)

    def of(self, k: int) -> dict[str, float]:
        return {key: _short(values[k]) for key, values in vars(self).items()}


def spread(team: Team, values: Floats, local: list[int], probabilities: Floats) -> Spread:
    """How `values`, as [local scenario, hour], vary over the scenarios of all ranks."""
    weights, hours = probabilities[local], values.shape[1]
    low = -team.maximum(-values.min(axis=0, initial=np.inf))
    high = team.maximum(values.max(axis=0, initial=-np.inf))
    series = {"mean": team.sum(weights @ values), "low": low, "high": high}
    if len(probabilities) <= MOST_LINES:
        lines = np.zeros((len(probabilities), hours))
        lines[local] = values
        series["scenarios"] = team.sum(lines)
    else:
        # Histograms add up across ranks, which percentiles don't.
        step, histogram = (high - low) / _BINS, np.zeros((hours, _BINS + 1))
        for hour in range(hours):
            bins = np.rint((values[:, hour] - low[hour]) / (step[hour] or 1)).astype(np.intp)
            histogram[hour] = np.bincount(bins.clip(0, _BINS), weights, _BINS + 1)
        below = team.sum(histogram).cumsum(axis=1)
        for percent in (10, 90):
            series[f"p{percent}"] = low + step * (below < percent / 100 - 1e-9).sum(axis=1)
    return Spread(**{key: _short(figures) for key, figures in series.items()})


def seasons_of(scenarios: ScenarioSet) -> list[str]:
    """Each scenario's season: as given, or else the quarter of its date, or else ""."""
    if any(scenarios.seasons):
        given = [season or "No season given" for season in scenarios.seasons]
        counts = Counter(given)
        kept = dict(counts.most_common(MOST_SEASONS - (len(counts) > MOST_SEASONS)))
        return [season if season in kept else "Other seasons" for season in given]
    dates = [_DATE.search(name) for name in scenarios.names]
    months = [int(found[1]) for found in dates if found]
    if len(months) < len(scenarios):
        new_year = date(2020, 1, 1).toordinal()
        months = [date.fromordinal(new_year + day - 1).month for day in scenarios.days_of_year]
    return [_QUARTERS[month % 12 // 3] for month in months] or [""] * len(scenarios)


def _dispatch(
    engine: Engine, evaluated: EvaluatedPlan, no_storage: EvaluatedPlan | None
) -> list[Season]:
    """The expected dispatch over all scenarios, then in each build year, or else each season."""
    scenarios, columns = engine.study.scenarios, [field.name for field in fields(SystemHours)]
    years = {str(one.year): one.year for one in engine.study.build_years}
    seasons = [[*years][k] for k in scenarios.year_of] if years else seasons_of(scenarios)
    counts = Counter(seasons)
    names = sorted(counts, key=lambda name: _QUARTERS.index(name) if name in _QUARTERS else 0)
    group = np.array([names.index(season) for season in seasons])
    cases = [evaluated, no_storage] if no_storage else [evaluated]
    sums = np.zeros((len(names), len(cases), len(columns), scenarios.steps))
    for scenario in engine.local:
        hours = [list(vars(case.operations[scenario].hours).values()) for case in cases]
        sums[group[scenario]] += scenarios.probabilities[scenario] * np.array(hours)
    sums, shares = engine.team.sum(sums), np.bincount(group, scenarios.probabilities)
    groups: list[tuple[str | None, int, float, Floats]] = [(None, len(seasons), 1, sums.sum(0))]
    if len(names) > 1:
        groups += zip(names, map(counts.__getitem__, names), shares, sums, strict=True)

    def flows(total: Floats, share: float) -> Flows:
        return Flows(**dict(zip(columns, _short(total / share), strict=True)))

    return [
        Season(
            season=name,
            year=years.get(name or ""),
            n_scenarios=count,
            probability=_short(share),
            with_storage=flows(total[0], share),
            no_storage=flows(total[1], share) if no_storage else None,
        )
        for name, count, share, total in groups
        if share > 0
    ]


def graph(study: Study, plan: Plan, peak_loading: Floats) -> Graph:
    """The buses and their links. In a large network, lesser buses join the nearest one kept."""
    network = study.network
    place = network.places
    ends = [(place[b.from_bus], place[b.to_bus]) for b in network.branches]
    ends += [(place[line.from_bus], place[line.to_bus]) for line in network.dc_lines]
    neighbours: list[list[int]] = [[] for _ in place]
    for a, b in ends:
        neighbours[a].append(b)
        neighbours[b].append(a)
    storage = {place[site.bus]: site.power_mw for site in by_bus(plan.sites)}
    settings = study.settings
    marked = settings.plant, settings.grid, settings.existing_storage
    plants = {place[entry.bus] for entries in (*marked, plan.new_plants) for entry in entries}
    rank = sorted(
        place.values(), key=lambda k: (-storage.get(k, -1), k not in plants, -len(neighbours[k]))
    )
    kept = sorted(rank[:MOST_NODES])
    node, queue = {k: k for k in kept}, deque(kept)
    while queue:
        k = queue.popleft()
        for other in neighbours[k]:
            if other not in node:
                node[other] = node[k]
                queue.append(other)
    links: dict[tuple[int, ...], float] = {}
    rows, upgraded = {upgrade.branch for upgrade in plan.upgrades}, set()
    for k, (a, b) in enumerate(ends):
        if a in node and node[a] != node[b]:
            pair = tuple(sorted(network.buses[node[k]].number for k in (a, b)))
            is_branch = k < len(network.branches)
            links[pair] = max(links.get(pair, 0), peak_loading[k] if is_branch else 0)
            if is_branch and network.branches[k].row in rows:
                upgraded.add(pair)
    buses = [network.buses[k].number for k in kept]
    return Graph(
        buses=buses,
        generator_buses=sorted({g.bus for g in network.generators if g.p_max_mw > 0} & {*buses}),
        links=[(a, b, round(float(peak), 4)) for (a, b), peak in links.items()],
        upgraded=[(a, b) for a, b in sorted(upgraded)],
    )


def _inputs(study: Study) -> Inputs:
    network = study.network
    capacity = sum(max(unit.p_max_mw, 0) for unit in network.generators)
    return Inputs(
        network=network.name,
        n_buses=len(network.buses),
        n_branches=len(network.branches),
        n_generators=len(network.generators),
        n_candidates=len({site.bus for site in study.candidates}),
        load_mw=_short(sum(bus.load_mw for bus in network.buses)),
        generation_mw=_short(capacity) if np.isfinite(capacity) else None,
        **price_keys(study),
    )


def _available_mw(study: Study, kind: str, day: ScenarioSet) -> Floats:
    plants = enumerate(study.settings.plant)
    available = (p.mw * plant_share(study, day, k) for k, p in plants if p.kind == kind)
    return sum(available, np.zeros(day.steps))


def _profiled_available_mw(study: Study, day: ScenarioSet) -> Floats:
    units = zip(study.network.generators, unit_shares(study, day), strict=True)
    available = (unit.p_max_mw * share for unit, share in units if unit.profile)
    return sum(available, np.zeros(day.steps))


def _by_plant(study: Study, plan: Plan, output_mw: Floats) -> list[PlantOutput]:
    """From [site, step]: each kind of new plant that is built."""
    names = np.array([kind.name for kind, _ in plant_sites(study).values()])
    return [
        PlantOutput(name=name, output_mw=_short(output_mw[names == name].sum(axis=0)))
        for name in dict.fromkeys(plant.name for plant in plan.new_plants)
    ]


def _by_technology(study: Study, plan: Plan, output_mw: Floats) -> list[StorageOutput]:
    """From [store, hour]: each technology that is built, and then the storage that exists."""
    kinds = [site.technology.name for site in study.candidates] + [None] * len(
        study.existing_stores
    )
    shown = {site.settings(study).name for site in plan.sites} | {None}
    return [
        StorageOutput(
            technology=kind, output_mw=_short(output_mw[[own == kind for own in kinds]].sum(axis=0))
        )
        for kind in dict.fromkeys(kinds)
        if kind in shown
    ]


def _voltages(network: Network, voltage: _Tally) -> list[BusRange]:
    def given(limit: float) -> float | None:
        return limit if 0 < limit < np.inf else None

    buses = ((k, network.buses[k]) for k in _live_first(network, voltage.low))
    return [
        BusRange(
            bus=bus.number,
            min_pu=given(bus.vm_min_pu),
            max_pu=given(bus.vm_max_pu),
            **voltage.of(k),
        )
        for k, bus in buses
    ]


def _most_loaded(network: Network, loading: _Tally, at_limit: _Tally) -> list[BranchLoading]:
    order = np.lexsort((-loading.mean, -np.minimum(loading.high, AT_LIMIT)))
    rated = [(k, b) for k in order if np.isfinite((b := network.branches[k]).rate_mva)]
    return [
        BranchLoading(
            row=branch.row,
            from_bus=branch.from_bus,
            to_bus=branch.to_bus,
            rate_mva=branch.rate_mva,
            share_at_limit=_short(at_limit.mean[k]),
            **loading.of(k),
        )
        for k, branch in rated[:MOST_BRANCHES]
    ]


def _live_first(network: Network, keys: Floats) -> list[int]:
    """The places of the live buses with the smallest keys, in their original order."""
    live = [k for k in np.argsort(keys, kind="stable").tolist() if not network.buses[k].is_dead]
    return sorted(live[:MOST_BUSES])


def _short(values: Any) -> Any:
    """Six digits are more than a chart can show, and halve the file."""
    if np.ndim(values):
        return [_short(value) for value in values]
    return float(f"{values:.6g}")
