"""overview.json: the hourly state, boiled down to what the report draws, at a bounded size."""

import re
from collections import Counter, deque
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phess.analysis.dispatch import BusHours, Dispatch, SystemHours
from phess.analysis.plan import Plan
from phess.analysis.plan_file import FORMAT_VERSION
from phess.analysis.pricing import Priced
from phess.parallel import Team
from phess.scenarios.scenario_set import ScenarioSet
from phess.solver.engine import Engine
from phess.solver.program import Floats
from phess.study.identity import study_record
from phess.study.network import Network
from phess.study.study import Study

MOST_LINES = 12  # scenarios drawn one by one
MOST_SEASONS = 12
MOST_BUSES = 40  # in the charts by bus
MOST_BRANCHES = 10
MOST_NODES = 300  # in the drawing of the network
AT_LIMIT = 0.999
_BINS = 200
_QUARTERS = ("December to February", "March to May", "June to August", "September to November")
_DATE = re.compile(r"(?<!\d)\d{4}[-/_.]?(0[1-9]|1[0-2])[-/_.]?(?:0[1-9]|[12]\d|3[01])(?!\d)")
_HOURLY = (
    "load_mw",
    "wind_available_mw",
    "solar_available_mw",
    "stored_mwh",
    "price_per_mwh",
    "highest_loading",
)


def collect_overview(
    engine: Engine, priced: Priced, no_storage: Priced | None
) -> dict[str, Any] | None:
    """Call on every rank. Only the root is given the answer."""
    study, team, local = engine.study, engine.team, engine.local
    network, scenarios = study.network, study.scenarios
    weights = scenarios.probabilities[local]
    branches = Branches(network)
    demand = np.array([max(bus.load_mw, 0) for bus in network.buses])
    demand = demand if demand.any() else np.ones(len(demand))
    voltage, price = _Tally(len(network.buses)), _Tally(len(network.buses))
    loading, at_limit = _Tally(len(network.branches)), _Tally(len(network.branches))
    hourly = np.zeros((len(_HOURLY), len(local), scenarios.hours))
    for row, (scenario, weight) in enumerate(zip(local, weights, strict=True)):
        state = Dispatch(engine.solver, scenario, priced.states[scenario]).buses()
        shares = branches.loading(state)
        voltage.add(state.vm_pu, weight)
        price.add(state.price_per_mwh, weight)
        loading.add(shares, weight)
        at_limit.add(shares >= AT_LIMIT, weight)
        hourly[:, row] = (
            priced.hours[scenario].load_mw,
            _available_mw(study, "wind", scenario),
            _available_mw(study, "solar", scenario),
            state.stored_mwh.sum(axis=0),
            demand @ state.price_per_mwh / demand.sum(),
            shares.max(axis=0, initial=0),
        )
    spreads = {
        name: spread(team, values, local, scenarios.probabilities)
        for name, values in zip(_HOURLY, hourly, strict=True)
    }
    dispatch = _dispatch(engine, priced, no_storage)
    for tally in (voltage, price, loading, at_limit):
        tally.combine(team)
    if not team.is_root:
        return None
    return {
        "format_version": FORMAT_VERSION,
        "study": study_record(study),
        "n_scenarios": len(scenarios),
        "hours": [scenarios.first_hour + hour for hour in range(scenarios.hours)],
        "inputs": _inputs(study),
        "graph": graph(study, priced.plan, loading.high),
        "hourly": spreads,
        "dispatch": dispatch,
        "voltages": _voltages(network, voltage),
        "prices": [
            {"bus": network.buses[k].number, **price.of(k)} for k in _first(-price.mean, MOST_BUSES)
        ],
        "branches": _most_loaded(network, loading, at_limit),
    }


class Branches:
    """The π-model, to find the flows that go with solved voltages."""

    def __init__(self, network: Network) -> None:
        place = {bus.number: k for k, bus in enumerate(network.buses)}
        lines = network.branches
        self._from = [place[line.from_bus] for line in lines]
        self._to = [place[line.to_bus] for line in lines]
        table = [(b.r_pu, b.x_pu, b.b_pu, b.tap, b.shift_deg, b.rate_mva) for b in lines]
        r, x, b, tap, shift, rate = np.reshape(table, (-1, 6)).T[:, :, None]
        self._series, self._charging = 1 / (r + 1j * x), 0.5j * b
        self._ratio, self._rate_pu = tap * np.exp(1j * np.radians(shift)), rate / network.base_mva

    def loading(self, state: BusHours) -> Floats:
        """The share of its rating at the busier end, as [branch, hour]; 0 where it has none."""
        voltage = state.vm_pu * np.exp(1j * np.radians(state.va_deg))
        near, far = voltage[self._from] / self._ratio, voltage[self._to]
        through = self._series * (near - far)
        sent, taken = through + self._charging * near, through - self._charging * far
        return np.maximum(abs(near * sent), abs(far * taken)) / self._rate_pu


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


def spread(team: Team, values: Floats, local: list[int], probabilities: Floats) -> dict[str, Any]:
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
    return {key: _short(figures) for key, figures in series.items()}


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


def _dispatch(engine: Engine, priced: Priced, no_storage: Priced | None) -> list[dict[str, Any]]:
    """The expected dispatch over all scenarios, then within each season if there are several."""
    scenarios, columns = engine.study.scenarios, [field.name for field in fields(SystemHours)]
    seasons = seasons_of(scenarios)
    counts = Counter(seasons)
    names = sorted(counts, key=lambda name: _QUARTERS.index(name) if name in _QUARTERS else 0)
    group = np.array([names.index(season) for season in seasons])
    cases = {"with_storage": priced} | ({"no_storage": no_storage} if no_storage else {})
    sums = np.zeros((len(names), len(cases), len(columns), scenarios.hours))
    for scenario in engine.local:
        hours = [[getattr(case.hours[scenario], c) for c in columns] for case in cases.values()]
        sums[group[scenario]] += scenarios.probabilities[scenario] * np.array(hours)
    sums, shares = engine.team.sum(sums), np.bincount(group, scenarios.probabilities)
    groups: list[tuple[str | None, int, float, Floats]] = [(None, len(seasons), 1, sums.sum(0))]
    if len(names) > 1:
        groups += zip(names, map(counts.__getitem__, names), shares, sums, strict=True)
    return [
        {"season": name, "n_scenarios": count, "probability": _short(share), "no_storage": None}
        | {
            case: dict(zip(columns, _short(table / share), strict=True))
            for case, table in zip(cases, total, strict=True)
        }
        for name, count, share, total in groups
        if share > 0
    ]


def graph(study: Study, plan: Plan, peak_loading: Floats) -> dict[str, Any]:
    """The buses and their links. In a large network, lesser buses join the nearest one kept."""
    network = study.network
    place = {bus.number: k for k, bus in enumerate(network.buses)}
    ends = [(place[b.from_bus], place[b.to_bus]) for b in network.branches]
    ends += [(place[line.from_bus], place[line.to_bus]) for line in network.dc_lines]
    neighbours: list[list[int]] = [[] for _ in place]
    for a, b in ends:
        neighbours[a].append(b)
        neighbours[b].append(a)
    storage = {place[site.bus]: site.power_mw for site in plan.sites}
    plants = {place[plant.bus] for plant in study.settings.plant}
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
    for (a, b), peak in zip(ends, [*peak_loading, *[0] * len(network.dc_lines)], strict=True):
        if a in node and node[a] != node[b]:
            pair = tuple(sorted(network.buses[node[k]].number for k in (a, b)))
            links[pair] = max(links.get(pair, 0), peak)
    buses = [network.buses[k].number for k in kept]
    return {
        "buses": buses,
        "generator_buses": sorted({g.bus for g in network.generators if g.p_max_mw > 0} & {*buses}),
        "links": [[*pair, round(float(peak), 4)] for pair, peak in links.items()],
    }


def _inputs(study: Study) -> dict[str, Any]:
    network, storage = study.network, study.settings.storage
    capacity = sum(max(unit.p_max_mw, 0) for unit in network.generators)
    return {
        "network": network.name,
        "n_buses": len(network.buses),
        "n_branches": len(network.branches),
        "n_generators": len(network.generators),
        "n_candidates": len(study.candidates),
        "load_mw": _short(sum(bus.load_mw for bus in network.buses)),
        "generation_mw": _short(capacity) if np.isfinite(capacity) else None,
        "daily_cost_per_mw": storage.daily_cost_per_mw,
        "daily_cost_per_mwh": storage.daily_cost_per_mwh,
    }


def _available_mw(study: Study, kind: str, scenario: int) -> Floats:
    profiles = study.scenarios.profiles
    plants = [p.mw * profiles[p.profile][scenario] for p in study.settings.plant if p.kind == kind]
    return sum(plants, np.zeros(study.scenarios.hours))


def _voltages(network: Network, voltage: _Tally) -> list[dict[str, Any]]:
    floor, ceiling = np.array([(bus.vm_min_pu, bus.vm_max_pu) for bus in network.buses]).T
    return [
        {"bus": network.buses[k].number, **voltage.of(k)}
        | {
            key: float(limit[k]) if 0 < limit[k] < np.inf else None
            for key, limit in (("min_pu", floor), ("max_pu", ceiling))
        }
        for k in _first(voltage.low, MOST_BUSES)
    ]


def _most_loaded(network: Network, loading: _Tally, at_limit: _Tally) -> list[dict[str, Any]]:
    order = np.lexsort((-loading.mean, -np.minimum(loading.high, AT_LIMIT)))
    rated = [(k, b) for k in order if np.isfinite((b := network.branches[k]).rate_mva)]
    return [
        {key: getattr(branch, key) for key in ("row", "from_bus", "to_bus", "rate_mva")}
        | {**loading.of(k), "share_at_limit": _short(at_limit.mean[k])}
        for k, branch in rated[:MOST_BRANCHES]
    ]


def _first(keys: Floats, count: int) -> list[int]:
    """The places of the smallest keys, in their original order."""
    return sorted(np.argsort(keys, kind="stable")[:count].tolist())


def _short(values: Any) -> Any:
    """Six digits are more than a chart can show, and halve the file."""
    if np.ndim(values):
        return [_short(value) for value in values]
    return float(f"{values:.6g}")
