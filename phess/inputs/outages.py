"""Repeat every scenario for each [[outage]]."""

import math
from dataclasses import replace

import numpy as np

from phess.core.wording import listing
from phess.data.grid_settings import ALL, Outage
from phess.data.network import Network
from phess.data.scenario_set import INTACT, ScenarioSet
from phess.data.scenario_settings import MAX_SCENARIOS
from phess.inputs.bridges import splitting_branches
from phess.inputs.findings import Findings
from phess.inputs.networks.islands import cut_off_by
from phess.inputs.study_file import StudyFile

_KINDS = ("branch", "generator")
_ROUNDING = 1e-9  # in a sum of probabilities that is meant to be 1


def read_outages(file: StudyFile, network: Network, findings: Findings) -> tuple[Outage, ...]:
    """One for each element. An element's own entry takes the place of "all"."""
    entries, outages = file.settings.outage, []
    for entry, outage in enumerate(entries):
        for kind in (kind for kind in _KINDS if getattr(outage, kind) is not None):
            if getattr(outage, kind) == ALL:
                outages += _every(kind, entry, network, file, findings)
            elif problem := _problem(outage, entries[:entry], network, bool(file.settings.grid)):
                raise file.error(("outage", entry, kind), problem)
            else:
                outages.append(outage)
    total = math.fsum(outage.probability for outage in outages)
    if total > 1 + _ROUNDING:
        cause = "Each is the share of days on which that element is out; lower them."
        if any(ALL in (entry.branch, entry.generator) for entry in entries):
            cause = (
                f'With "all", the probability is that of each element, and {len(outages):,} are '
                f"out in turn. Lower it, so that they average at most 1/{len(outages):,}."
            )
        raise file.error(
            ("outage",), f"the probabilities sum to {total:.10g}, which is above 1. {cause}"
        )
    return tuple(outages)


def _every(
    kind: str, entry: int, network: Network, file: StudyFile, findings: Findings
) -> list[Outage]:
    entries = file.settings.outage
    if any(getattr(earlier, kind) == ALL for earlier in entries[:entry]):
        raise file.error(("outage", entry, kind), f'{kind} = "all" is listed twice. Keep one.')
    elements = network.branches if kind == "branch" else network.generators
    splitting = [branch.row for branch in splitting_branches(network)] if kind == "branch" else []
    own = {getattr(other, kind) for other in entries} & {element.row for element in elements}
    passed_over, probability = {*own, *splitting}, entries[entry].probability
    rows = [element.row for element in elements if element.row not in passed_over]
    notice = (
        f"Outages of every {kind}: {len(rows):,} of the {len(elements):,} in service are out in "
        f"turn, each at a probability of {probability:g}, and {len(rows) * probability:g} together."
    )
    if own:
        notice += f" These have an entry of their own: {listing(sorted(own))}."
    if splitting:
        notice += (
            f" These are skipped, since losing one would split the network: {listing(splitting)}."
        )
    findings.notices.append(notice)
    return [Outage.model_validate({kind: row, "probability": probability}) for row in rows]


def with_outages(days: ScenarioSet, outages: tuple[Outage, ...], file: StudyFile) -> ScenarioSet:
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
