"""A study in PyPSA, solved by HiGHS: `python -m benchmarks.linear STUDY --out DIR`.

The network is a lossless DC flow. PyPSA has no reserve, cycle cap or outage, so these are left out.
A unit's cost is the straight line between its least and its most output. Commitment is PyPSA's own
linearisation, and runs on from one day to the next, where phess wraps each day round.
"""

import argparse
import json
import logging
import math
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from phess.data.network import Generator, PolynomialCost
from phess.data.plan import Plan, Site
from phess.data.storage_settings import StoreSettings
from phess.data.study import Study
from phess.inputs.load import load_study

_NO_LIMIT_MW = 1e6
_SMALLEST_SITE_MW = 1e-3  # an interior-point solver leaves less than this of nothing
# For timing, as PyPSA-Eur sets them. HiGHS's defaults ask for far more digits than hedging gives.
_PLANNING_TOLERANCES = {
    "ipm_optimality_tolerance": 1e-4,
    "primal_feasibility_tolerance": 1e-5,
    "dual_feasibility_tolerance": 1e-5,
    # HiGHS's last check has its own, and would call such an answer "unknown".
    "optimality_tolerance": 1e-4,
    "primal_residual_tolerance": 1e-4,
    "dual_residual_tolerance": 1e-4,
}


def solve_linear(study: Study, **options: str | float) -> tuple[float, Plan]:
    """The expected cost and the plan. The options are HiGHS's."""
    logging.disable(logging.WARNING)
    builder = _Builder(study)
    network = builder.network
    # No crossover, as PyPSA's own workflows advise: it can take longer than the solve.
    options = {"run_crossover": "off", "output_flag": False, **options}
    outcome = network.optimize(
        multi_investment_periods=True,
        linearized_unit_commitment=True,
        include_objective_constant=False,
        extra_functionality=lambda *_: builder.tie_ratings(),
        solver_name="highs",
        solver_options=options,
    )
    logging.disable(logging.NOTSET)
    if outcome[1] == "time_limit":
        raise TimeoutError
    if outcome != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA ends with {outcome}")
    sites = (
        Site(
            site.bus,
            float(network.links.p_nom_opt[f"charge site {k}"]),
            float(network.stores.e_nom_opt[f"site {k}"]),
            site.technology.name,
        )
        for k, site in enumerate(study.candidates)
    )
    cost = network.objective / len(study.days) + builder.fixed_cost
    return cost, Plan(tuple(site for site in sites if site.power_mw > _SMALLEST_SITE_MW))


class _Builder:
    """Each day is an investment period, so that every store ends it as it began."""

    def __init__(self, study: Study) -> None:
        self.study, self.days, self.fixed_cost = study, study.days, 0.0
        self.network = network = pypsa.Network()
        periods = range(len(self.days))
        network.set_snapshots(pd.MultiIndex.from_product([periods, range(self.days.hours)]))
        network.investment_periods = list(periods)
        network.investment_period_weightings["objective"] = self.days.probabilities * len(periods)
        self.add_network()
        for unit in study.network.generators:
            if unit.p_max_mw > 0:
                self.add_unit(unit)
        self.add_plants_and_connections()
        for k, store in enumerate(study.existing_stores):
            power = {"p_nom": store.power_mw}
            drawn = {"p_nom": store.power_mw / store.discharge_efficiency}
            self.add_store(
                f"existing {k}", store.bus, store, {"e_nom": store.energy_mwh}, power, drawn
            )
        for k, site in enumerate(study.candidates):
            kind, days = site.technology, self.days.hours / 24
            energy = {"e_nom_extendable": True, "capital_cost": kind.daily_cost_per_mwh * days}
            energy["e_nom_max"] = kind.max_energy_mwh or math.inf
            power = {"p_nom_extendable": True, "capital_cost": kind.daily_cost_per_mw * days}
            power["p_nom_max"] = kind.max_power_mw or math.inf
            self.add_store(f"site {k}", site.bus, kind, energy, power, {"p_nom_extendable": True})

    def series(self, source: str | float, factor: float = 1.0) -> pd.Series:
        return pd.Series(factor * self.days.series(source).ravel(), self.network.snapshots)

    def add_network(self) -> None:
        network, add = self.study.network, self.network.add
        lost_load = self.study.settings.operation.lost_load_cost_per_mwh
        add("Bus", [str(bus.number) for bus in network.buses])
        for bus in (bus for bus in network.buses if bus.load_mw):
            name, load = str(bus.number), self.series(bus.load_profile, bus.load_mw)
            add("Load", name, bus=name, p_set=load)
            add(
                "Generator",
                f"lost {name}",
                bus=name,
                p_nom=1,
                p_max_pu=load.clip(0),
                marginal_cost=lost_load,
            )
        for branch in network.branches:
            ends = {"bus0": str(branch.from_bus), "bus1": str(branch.to_bus)}
            x = branch.x_pu * branch.tap / network.base_mva
            add("Line", str(branch.row), **ends, x=x, s_nom=min(branch.rate_mva, _NO_LIMIT_MW))
        for line in network.dc_lines:
            ends = {"bus0": str(line.from_bus), "bus1": str(line.to_bus)}
            add(
                "Link",
                f"dc {line.row}",
                **ends,
                p_nom=1,
                p_min_pu=line.p_min_mw,
                p_max_pu=line.p_max_mw,
            )

    def add_unit(self, unit: Generator) -> None:
        low, high = (_hourly_cost(unit, mw) for mw in (unit.p_min_mw, unit.p_max_mw))
        slope = (high - low) / (unit.p_max_mw - unit.p_min_mw or 1)
        carbon = self.study.settings.operation.carbon_price_per_t * unit.co2_t_per_mwh
        least, when_on = unit.p_min_mw / unit.p_max_mw, low - slope * unit.p_min_mw
        keys: dict[str, Any] = {
            "p_nom": unit.p_max_mw,
            "p_min_pu": least,
            "marginal_cost": slope + carbon,
        }
        if unit.profile:
            keys |= {
                "p_min_pu": self.series(unit.profile, least),
                "p_max_pu": self.series(unit.profile),
            }
        if unit.has_ramp_limit():
            ramp = unit.ramp_mw_per_hour / unit.p_max_mw
            keys |= dict.fromkeys(["ramp_limit_up", "ramp_limit_down"], ramp)
            keys |= dict.fromkeys(["ramp_limit_start_up", "ramp_limit_shut_down"], ramp + least)
        if unit.commit:
            keys |= {
                "committable": True,
                "start_up_cost": unit.start_cost,
                "stand_by_cost": when_on,
            }
            keys["min_up_time"] = keys["up_time_before"] = min(unit.min_up_hours, self.days.hours)
            keys["min_down_time"] = min(unit.min_down_hours, self.days.hours)
        else:
            self.fixed_cost += when_on * self.days.hours
        self.network.add("Generator", f"unit {unit.row}", bus=str(unit.bus), **keys)

    def add_plants_and_connections(self) -> None:
        def add(name: str, bus: int, mw: float | None, **keys: Any) -> None:
            size = _NO_LIMIT_MW if mw is None else mw
            self.network.add("Generator", name, bus=str(bus), p_nom=size, **keys)

        for k, plant in enumerate(self.study.settings.plant):
            add(f"plant {k}", plant.bus, plant.mw, p_max_pu=self.series(plant.profile))
        for k, grid in enumerate(self.study.settings.grid):
            sale = self.series(grid.price if grid.export_price is None else grid.export_price)
            add(f"import {k}", grid.bus, grid.max_import_mw, marginal_cost=self.series(grid.price))
            add(
                f"export {k}",
                grid.bus,
                grid.max_export_mw,
                marginal_cost=sale,
                p_min_pu=-1,
                p_max_pu=0,
            )

    def add_store(
        self,
        name: str,
        bus: int,
        kind: StoreSettings,
        energy: dict,
        charger: dict,
        discharger: dict,
    ) -> None:
        """A link's rating is on what it draws."""
        add, out = self.network.add, kind.discharge_efficiency
        add("Bus", name)
        cyclic = {"e_cyclic": True, "e_cyclic_per_period": True}
        add("Store", name, bus=name, standing_loss=kind.self_discharge_per_hour, **cyclic, **energy)
        add(
            "Link",
            f"charge {name}",
            bus0=str(bus),
            bus1=name,
            efficiency=kind.charge_efficiency,
            **charger,
        )
        wear = kind.cycling_cost_per_mwh * out
        add(
            "Link",
            f"discharge {name}",
            bus0=name,
            bus1=str(bus),
            efficiency=out,
            marginal_cost=wear,
            **discharger,
        )

    def tie_ratings(self) -> None:
        model = self.network.model
        for k, kind in enumerate(site.technology for site in self.study.candidates):
            power, drawn, energy = (
                model[rating].sel(name=name, drop=True)
                for rating, name in (
                    ("Link-p_nom", f"charge site {k}"),
                    ("Link-p_nom", f"discharge site {k}"),
                    ("Store-e_nom", f"site {k}"),
                )
            )
            model.add_constraints(power - kind.discharge_efficiency * drawn == 0)
            if kind.min_hours:
                model.add_constraints(energy - kind.min_hours * power >= 0)
            if kind.max_hours:
                model.add_constraints(energy - kind.max_hours * power <= 0)


def _hourly_cost(unit: Generator, mw: float) -> float:
    if isinstance(unit.cost, PolynomialCost):
        return float(np.polynomial.polynomial.polyval(mw, unit.cost.coefficients))
    return float(max(np.multiply(unit.cost.slopes, mw) + unit.cost.intercepts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--solver", default="choose", help="HiGHS's: simplex, ipx, hipo or choose")
    parser.add_argument("--time-limit", type=float, default=math.inf, help="in seconds")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    study, result = load_study(options.study, options.set), {}
    with suppress(TimeoutError):  # the result stays empty
        cost, plan = solve_linear(
            study, solver=options.solver, time_limit=options.time_limit, **_PLANNING_TOLERANCES
        )
        totals = {"total_power_mw": plan.total_power_mw, "total_energy_mwh": plan.total_energy_mwh}
        result = {"expected_cost": cost, "storage": [asdict(site) for site in plan.sites], **totals}
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
