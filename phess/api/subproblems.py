"""The scenarios as plain Pyomo models, for mpi-sppy's own algorithms and its generic driver."""

import functools
import sys
import warnings
from dataclasses import dataclass
from typing import Any

from phess.core.errors import InputError
from phess.core.ranks import Team, check_launcher
from phess.data.study import Study
from phess.inputs.load import load_study
from phess.model.assets import ASSETS
from phess.model.assets.firm_capacity import counts_firm_capacity
from phess.model.links import build_master
from phess.model.master import Master
from phess.model.scales import cost_unit
from phess.model.subproblem import build_subproblem

_WHOLE_KEYS = ("min_power_mw", "block_mw", "block_mwh", "site_cost")


def scenario_creator(name: str, study: Study | None = None) -> Any:
    """One scenario as a Pyomo model in mpi-sppy's form; by default, of the bundled study.

    `name` is one of `study.scenarios.names`, or mpi-sppy's `scen0`, `scen1`, and so on.
    Solve it with the Pyomo solver "phess_ipopt".
    """
    study = study or _bundled_study()
    model = _plain_model(study, _scenario_number(name, study))
    for notice in _left_out(study):
        warnings.warn(notice, stacklevel=2)
    return model


def _plain_model(study: Study, scenario: int) -> Any:
    from phess.solvers.hedging.sppy import ScenarioNode

    master = _plain_master(study)
    model = build_subproblem(study, scenario, master=master)
    model._mpisppy_probability = float(study.scenarios.probabilities[scenario])
    first_stage = [model.component(name) for name in dict(master.link_labels)]
    model._mpisppy_node_list = [
        ScenarioNode("ROOT", 1.0, 1, model.investment_cost, first_stage, model)
    ]
    return model


@functools.lru_cache(1)
def _plain_master(study: Study) -> Master:
    master, settings = (
        build_master(study, [kind(study) for kind in ASSETS], cost_unit(study)),
        study.settings,
    )
    if master.is_plain:
        return master
    parts = {
        "several years.build": len(study.years) > 1,
        "[[demand_charge]]": bool(settings.demand_charge),
        "[capacity]": any(counts_firm_capacity(year) for year in study.years),
    }
    keys = [key for key, is_used in parts.items() if is_used] + settings.budgets_across_days
    raise InputError(
        f"{study.source}: a plain model of one scenario can't hold {' or '.join(keys)}, whose "
        "variables are not the same in every scenario.\nRemove those, or use phess.solve."
    )


def _left_out(study: Study) -> list[str]:
    sections = (*study.technologies, *study.settings.new_plant, *study.settings.upgrade)
    keys = ["max_sites"] * any(kind.max_sites is not None for kind in study.technologies)
    keys += [key for key in _WHOLE_KEYS if any(getattr(one, key, None) for one in sections)]
    return [f"The plain model leaves out {' and '.join(keys)}."] if keys else []


@functools.cache
def _bundled_study() -> Study:
    return load_study()


def _scenario_number(name: str, study: Study) -> int:
    names = study.scenarios.names
    if name in names:
        return names.index(name)
    number = name.removeprefix("scen")
    if name.startswith("scen") and number.isdecimal() and int(number) < len(names):
        return int(number)
    raise InputError(
        f"{study.source} has no scenario {name!r}. Use a name from study.scenarios.names, "
        f"such as {names[0]!r}, or scen0 to scen{len(names) - 1}."
    )


def inparser_adder(cfg: Any) -> None:
    """Called by mpisppy.generic_cylinders, for the flags that phess adds."""
    cfg.add_to_config("study", "A study file. Default: the bundled paper study.", str, None)
    cfg.num_scens_optional()


def get_mpisppy_helper_object(cfg: Any) -> "_GenericModel":
    """Called by mpisppy.generic_cylinders, which then asks this object for the scenarios."""
    world = Team.world()
    try:
        check_launcher(world)
        study = world.on_root(lambda: load_study(cfg.study))
        _plain_master(study)
        if cfg.num_scens not in (None, len(study.scenarios)):
            raise InputError(
                f"--num-scens is {cfg.num_scens}, and {study.source} has {len(study.scenarios)} "
                "scenarios.\nLeave the flag out, or change the study's scenarios."
            )
    except InputError as error:
        if world.is_root:
            print(f"Error: {error}", file=sys.stderr, flush=True)
        sys.exit(error.exit_code)
    cfg.num_scens, notices = len(study.scenarios), [*study.notices, *_left_out(study)]
    for notice in notices if world.is_root else ():
        print(f"Note: {notice}")
    return _GenericModel(study)


@dataclass(frozen=True)
class _GenericModel:
    """What the generic driver expects of a model's module. It needs names that end in a number."""

    study: Study

    def scenario_names_creator(self, count: int | None, start: int | None = None) -> list[str]:
        first, count = start or 0, len(self.study.scenarios) if count is None else count
        return [f"scen{number}" for number in range(first, first + count)]

    def kw_creator(self, cfg: Any) -> dict[str, Any]:
        return {}

    def scenario_creator(self, name: str) -> Any:
        # By number, even where the study's own names run from scen1.
        return _plain_model(self.study, int(name.removeprefix("scen")))

    def scenario_denouement(self, rank: int, name: str, scenario: Any) -> None:
        """The driver requires it; --solution-base-name writes the solution."""
