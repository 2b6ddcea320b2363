"""What a solve will need of memory and disk, to be checked before it starts."""

import resource
import socket
from collections.abc import Iterator

from phess.core.errors import InputError
from phess.core.figures import figure
from phess.core.memory_limits import memory_limits
from phess.core.ranks import Team
from phess.data.study import Study

# Fitted to studies of 24 to 2,000 buses, in bytes; an element is a bus, branch, unit or site.
_PER_RANK = 220e6
_PER_ELEMENT_HOUR = {
    "model": 6e3,
    "bound": 9e3,
    "tightening": 29e3,
    "extensive": 5.5e3,
    "hedging": 280,
}
_PER_COMMITTED_HOUR = 80e3  # of a unit, whose up and down times fill the factor
_PER_EVALUATED_HOUR = 700  # of each scenario, whose totals are kept and whose solution is not
# These also count what the libraries map and never touch: VmPeak and VmData less VmHWM, in bytes.
_PROCESS_LIMITS = {
    "ulimit -v": (resource.RLIMIT_AS, 500e6),
    "ulimit -d": (resource.RLIMIT_DATA, 60e6),
}
# The estimate can be a third off either way.
MAY_NOT_FIT = 0.75
_CANNOT_FIT = 1.5


def _size(study: Study) -> int:
    network = study.network
    elements = len(network.buses) + len(network.branches) + len(network.generators)
    sites = len(study.candidates) + sum(len(plant.buses) for plant in study.settings.new_plant)
    return (elements + sites + len(study.settings.upgrade)) * study.scenarios.steps


def estimated_bytes(study: Study, method: str, rank: int, ranks: int) -> float:
    """What one rank needs. `method` is "ph", "ef", or "evaluate" for a plan that is given."""
    size, count = _size(study), len(study.scenarios)
    if rank >= count:
        return _PER_RANK
    whole = count * _PER_ELEMENT_HOUR["extensive"] if method == "ef" and rank == 0 else 0
    each = size * _PER_ELEMENT_HOUR["hedging"]
    if method == "evaluate" and not study.settings.ties_days:  # ties are found by hedging
        each = study.scenarios.steps * _PER_EVALUATED_HOUR
    proves = method != "evaluate" and study.settings.solver.bound
    once = size * (_PER_ELEMENT_HOUR["model"] + proves * _PER_ELEMENT_HOUR["bound"] + whole)
    committed = sum(bool(unit.commit) for unit in study.network.generators) * study.scenarios.steps
    return _PER_RANK + once + committed * _PER_COMMITTED_HOUR + each * count / min(ranks, count)


def peak_bytes(study: Study, ranks: int) -> float:
    """What each rank needs for hedging, and for a tighter bound if the study may come to one."""
    network = study.network
    is_meshed = len(network.branches) >= len(network.buses)
    may_tighten = study.settings.solver.bound and is_meshed
    tightening = may_tighten * _size(study) * _PER_ELEMENT_HOUR["tightening"]
    return estimated_bytes(study, "ph", 0, ranks) + tightening


def check_memory(study: Study, method: str, world: Team) -> list[str]:
    """Call on every rank. Refuses a run that can't fit within some limit; warns if it may not."""
    own = estimated_bytes(study, method, world.rank, world.size)
    limits = [(socket.gethostname(), *x) for x in (*memory_limits(), *process_limits())]
    needs: dict[tuple[str, str, float], float] = {}
    for theirs, need in world.all_gather((limits, own)):
        for limit in theirs:
            before, kind = needs.get(limit, 0), limit[1]
            is_shared = kind not in _PROCESS_LIMITS
            needs[limit] = before + need if is_shared else max(before, need + _unused(kind))
    if not needs:
        return []
    refused = {limit: need for limit, need in needs.items() if _at_least(need, limit[1]) > limit[2]}
    (node, kind, available), needed = max(
        (refused or needs).items(), key=lambda item: item[1] / item[0][2]
    )
    text = _shortage(method, node, kind, needed, available)
    if len(study.years) > 1:
        text += f" Each scenario is solved in all {len(study.years)} of years.build."
    if study.scenarios.step_hours < 1:
        text += " A larger scenarios.step_minutes makes each scenario smaller."
    if refused:
        raise InputError(f"{study.source}: {text}")
    return [text] if needed > MAY_NOT_FIT * available else []


def _unused(kind: str) -> float:
    return _PROCESS_LIMITS[kind][1] if kind in _PROCESS_LIMITS else 0


def _at_least(needed: float, kind: str) -> float:
    """What the libraries take of a process's limit is no estimate, so it gets no allowance."""
    certain = _PER_RANK + _unused(kind) if kind in _PROCESS_LIMITS else 0
    return certain + (needed - certain) / _CANNOT_FIT


def _shortage(method: str, node: str, kind: str, needed: float, available: float) -> str:
    if kind in _PROCESS_LIMITS:
        where = f"in one process on {node}, where `{kind}` limits each to"
        more, spread = "Raise that limit", "more ranks"
    else:
        where = f"on {node}, where {'the job is limited to' if kind else 'there is'}"
        more, spread = "Ask for more memory", "more nodes, fewer ranks on each"
    need, limit = (figure(size / 1e9, decimals=1, digits=2) for size in (needed, available))
    return (
        f"This solve needs about {need} GB {where} {limit} GB. "
        f"{more}, or use {'--method ph' if method == 'ef' else spread} or fewer scenarios."
    )


def process_limits() -> Iterator[tuple[str, float]]:
    """In bytes, by the shell command that sets each. Schedulers set them too."""
    for command, (which, _) in _PROCESS_LIMITS.items():
        if (limit := resource.getrlimit(which)[0]) != resource.RLIM_INFINITY:
            yield command, limit


def estimated_disk_bytes(study: Study, method: str) -> float:
    """The hourly tables, three checkpoints, and six passes of finished solves."""
    count, rows = len(study.scenarios), _size(study)
    tables = 110 * rows if study.settings.output.hourly else 0
    checkpoints = (9 if method == "ph" else 6) * 50 * _size(study)
    return 5e5 + count * (tables + checkpoints)
