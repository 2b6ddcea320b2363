"""Checkpoints of format 1, and the defaults that they were made with.

Their x̄ and W have every site's power rating, then every site's energy rating, then the totals of
both for each technology, then CVaR's threshold. W leaves out the price.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from phess.data.study import Study
from phess.model.master import Master
from phess.solvers.engine import Engine
from phess.solvers.hedging.position import Position
from phess.solvers.hedging.schedule import Schedule

_FIRST_SURPLUS_COST = 200.0  # $/MWh: the default of the first release


def migrated(
    engine: Engine, master: Master, manifest: dict[str, Any], records: Mapping[int, np.void]
) -> Position:
    """Its x̄ and W still start hedging well. Its solutions and its ρ don't fit, and are left out."""
    count, n_kinds = len(master.site_names), len(engine.study.technologies)
    kinds = [engine.study.technologies.index(site.technology) for site in engine.study.candidates]
    ratings = np.arange(2 * count).reshape(2, count).T.ravel()
    totals = 2 * count + (np.array([0, n_kinds]) + np.array(kinds)[:, None]).ravel()
    threshold = slice(2 * (count + n_kinds), None)
    # The first release, which recorded no model, always kept the case's own base.
    factor = 1 if "model" in manifest else engine.study.network.rebased_by
    old = np.array(manifest["centre"])
    centre = np.append(old[ratings] / factor, old[threshold])
    old = np.array([record["multipliers"] for record in records.values()])
    multipliers = np.hstack([(old[:, ratings] + old[:, totals]) * factor, old[:, threshold]])
    multipliers += master.link(0) @ master.prices / engine.compiled.cost_unit
    schedule = Schedule(manifest["schedule"]["iteration"], manifest["schedule"]["barrier"])
    links, centres = np.flatnonzero(centre), np.tile(centre, (len(records), 1))
    values = centre @ master.link(0)
    return Position(
        schedule, values, links, {}, centres[:, links], multipliers[:, links], np.empty(0)
    )


def with_its_surplus_cost(study: Study, manifest: dict[str, Any]) -> Study:
    """A run that began with an earlier default surplus price goes on with that price."""
    operation = study.settings.operation
    stored = manifest["study"]["settings"]["operation"]["surplus_cost_per_mwh"]
    was_default = manifest.get("surplus_cost_is_default", stored == _FIRST_SURPLUS_COST)
    if (
        not (was_default and has_default_surplus_cost(study))
        or stored == operation.surplus_cost_per_mwh
    ):
        return study
    notice = (
        f"The checkpoint was made with an earlier default, operation.surplus_cost_per_mwh = "
        f"{stored:g}, and this run keeps it. That price rewards any asset that takes up a surplus. "
        f"Leave out --resume to plan with today's default of {operation.surplus_cost_per_mwh:g}."
    )
    values = {**dict(operation), "surplus_cost_per_mwh": stored}
    kept = operation.model_construct(operation.model_fields_set, **values)  # still not given
    settings = study.settings.model_copy(update={"operation": kept})
    return replace(study, settings=settings, notices=(*study.notices, notice))


def has_default_surplus_cost(study: Study) -> bool:
    return "surplus_cost_per_mwh" not in study.settings.operation.model_fields_set
