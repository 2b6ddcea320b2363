"""Repeat every scenario for each [[outage]]."""

import math
from dataclasses import replace

import numpy as np

from phess.core.wording import listing
from phess.data.grid_settings import Outage
from phess.data.network import Network
from phess.data.scenario_set import INTACT, ScenarioSet
from phess.data.scenario_settings import MAX_SCENARIOS
from phess.inputs.networks.islands import cut_off_by
from phess.inputs.study_file import StudyFile

_ROUNDING = 1e-9  # in a sum of probabilities that is meant to be 1


def with_outages(days: ScenarioSet, network: Network, file: StudyFile) -> ScenarioSet:
    outages = file.settings.outage
    for entry, outage in enumerate(outages):
        if problem := _problem(outage, outages[:entry], network, bool(file.settings.grid)):
            raise file.error(("outage", entry, outage.element.split()[0]), problem)
    total = math.fsum(outage.probability for outage in outages)
    if total > 1 + _ROUNDING:
        raise file.error(
            ("outage",),
            f"the probabilities sum to {total:g}, which is above 1. Each is the share of days on "
            "which that element is out; lower them.",
        )
    chances = _chances(outages)
    if len(days) * len(chances) > MAX_SCENARIOS:
        raise file.error(
            ("outage",),
            f"{len(days):,} scenarios in {len(chances):,} states are over the limit of "
            f"{MAX_SCENARIOS:,}. Keep fewer of either.",
        )
    return in_every_state(days, outages)


def _chances(outages: tuple[Outage, ...]) -> dict[int, float]:
    total = math.fsum(outage.probability for outage in outages)
    chances = {INTACT: 1 - total} if total < 1 - _ROUNDING else {}
    return chances | {k: one.probability for k, one in enumerate(outages) if one.probability}


def in_every_state(days: ScenarioSet, outages: tuple[Outage, ...]) -> ScenarioSet:
    chances = _chances(outages)
    labels = ["" if k == INTACT else f" ({outages[k].element} out)" for k in chances]
    return replace(
        days.take(np.repeat(range(len(days)), len(chances)).tolist()),
        names=tuple(name + label for name in days.names for label in labels),
        probabilities=np.outer(days.probabilities, list(chances.values())).ravel(),
        outages=tuple(chances) * len(days),
    )


def _problem(
    outage: Outage, earlier: tuple[Outage, ...], network: Network, is_connected: bool
) -> str | None:
    if any(other.element == outage.element for other in earlier):
        return f"{outage.element} is listed twice. Add its probabilities together."
    branch = next((b for b in network.branches if b.row == outage.branch), None)
    if branch is None and all(unit.row != outage.generator for unit in network.generators):
        return (
            f"{network.name} has no {outage.element} in service. Give the row of one that is, "
            "counted from 1 in the case's table."
            + " A grid connection replaces the units at its bus, and can't be out."
            * bool(outage.generator and is_connected)
        )
    if branch and (buses := cut_off_by(network, branch)):
        return (
            f"losing branch {branch.row}, from bus {branch.from_bus} to bus {branch.to_bus}, would "
            f"split the network and cut off bus {listing(buses)}. Remove this outage; "
            "`phess reliability` simulates such losses."
        )
    return None
