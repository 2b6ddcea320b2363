"""New plants: a size at each of their buses, with no commitment and no ramp limit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import pyomo.core as pyo

from phess.data.expansion_settings import NewPlantSettings
from phess.data.plan import NewPlant, Plan
from phess.data.study import Study
from phess.data.years import yearly_key
from phess.model.asset import Rated
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.parameters import hourly, yearly
from phess.model.scales import beyond_any_flow_pu, mean_load_mw
from phess.model.vintages import add_vintages, in_blocks, sizes_built, vintage_label

SIZE = "new_plant_mw"


def plant_sites(study: Study) -> dict[str, tuple[NewPlantSettings, int]]:
    """Each kind at each of its buses, by its key in the model."""
    kinds = study.settings.new_plant
    return {_key(kind.name, bus): (kind, bus) for kind in kinds for bus in kind.buses}


def _key(name: str, bus: int) -> str:
    return f"{name}, {bus}"


class NewPlants:
    name: ClassVar[str] = "new_plants"

    def __init__(self, study: Study) -> None:
        self.study, self.sites = study, plant_sites(study)

    def add_to_master(self, master: MasterBuilder) -> None:
        study = self.study
        for key, (kind, bus) in self.sites.items():
            entry = study.settings.new_plant.index(kind)
            sizes = add_vintages(
                master,
                master.site(f"{bus} ({kind.name})", kind.name),
                (SIZE, key),
                daily_prices=[y.settings.new_plant[entry].daily_cost_per_mw for y in study.years],
                lifetime_years=kind.lifetime_years,
                usual=mean_load_mw(study),
                most=kind.max_mw,
                block=kind.block_mw,
            )
            for firm, standing in zip(master.firm_mw, sizes.standing, strict=True):
                firm |= dict.fromkeys(standing, kind.capacity_credit)

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        base, far = self.study.network.base_mva, beyond_any_flow_pu(self.study.network)
        needs_reserve = self.study.settings.operation.needs_reserve
        holding = [key for key, (k, _) in self.sites.items() if needs_reserve and not k.profile]
        reactive = [key for key, (kind, _) in self.sites.items() if kind.power_factor < 1]
        model.new_plant_mw = pyo.Var(list(self.sites), initialize=0)
        model.p_new = pyo.Var(list(self.sites), model.hours, initialize=0)
        model.new_reserve = pyo.Var(holding, model.hours, bounds=(0, None), initialize=0)
        # The parts of p_new that bring their reactive power with them, in either direction.
        model.lagging = pyo.Var(reactive, model.hours, initialize=0)
        model.leading = pyo.Var(reactive, model.hours, initialize=0)
        model.new_output_limit = pyo.Constraint(list(self.sites), model.hours)
        model.new_power_factor_limit = pyo.Constraint(reactive, model.hours)
        for (key, t), output in model.p_new.items():
            (kind, bus), size = self.sites[key], model.new_plant_mw[key] / base
            share = hourly(model, kind.profile or 1, t)
            output.bounds = (0, far * share)  # never binding, but it holds the output in the dark
            if kind.profile:
                room = model.is_dark[kind.profile, t]  # or the row would have no interior
                model.new_output_limit[key, t] = output - size * share - room <= 0
                injections.reserve_needs[t].append(size * model.reserve_for[kind.profile, t])
            else:
                held = [model.new_reserve[key, t]] if key in holding else []
                model.new_output_limit[key, t] = output + sum(held) - size <= 0
                injections.reserve[t] += held
            if key in reactive:
                lagging, leading = model.lagging[key, t], model.leading[key, t]
                lagging.bounds = leading.bounds = (0, far * share)
                model.new_power_factor_limit[key, t] = lagging + leading - output <= 0
                ratio = math.tan(math.acos(kind.power_factor))
                injections.reactive[bus, t].append(ratio * (lagging - leading))
            injections.active[bus, t].append(output)
            cost_key = yearly_key("new_plant", kind.name, "cost_per_mwh")
            injections.costs["fuel"].append(
                base * yearly(model, cost_key, kind.cost_per_mwh, t) * output
            )
            injections.emit(t, kind.co2_t_per_mwh * base, output)

    def rated_parts(self, model: Any) -> Iterator[Rated]:
        def of(key: str, *components: Any) -> list[Any]:
            return [one[key, t] for one in components for t in model.hours if (key, t) in one]

        for key in self.sites:
            within = of(key, model.p_new, model.new_reserve, model.lagging, model.leading)
            rows = of(key, model.new_output_limit, model.new_power_factor_limit)
            yield Rated((SIZE, key), within, rows)

    def built(self, values: Mapping[Label, float]) -> tuple[NewPlant, ...]:
        return tuple(
            NewPlant(kind.name, bus, in_blocks(mw, kind.block_mw), year)
            for key, (kind, bus) in self.sites.items()
            for year, mw in sizes_built(self.study, values, SIZE, key)
            if mw > 0
        )

    def values(self, plan: Plan) -> dict[Label, float]:
        return {vintage_label((SIZE, _key(p.name, p.bus)), p.year): p.mw for p in plan.new_plants}
