"""What a solve will need of memory and disk, to be checked before it starts."""

import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from phess.core.errors import InputError
from phess.core.ranks import Team
from phess.data.study import Study

# Fitted to studies of 24 to 500 buses, in bytes; an element is a bus, branch, unit or site.
_PER_RANK = 170e6
_PER_ELEMENT_HOUR = {"model": 30e3, "extensive": 5.5e3, "hedging": 280}
# The estimate can be a third off either way.
_MAY_NOT_FIT = 0.75
_CANNOT_FIT = 1.5


def _size(study: Study) -> int:
    network = study.network
    elements = len(network.buses) + len(network.branches) + len(network.generators)
    return (elements + len(study.candidates)) * study.scenarios.hours


def estimated_bytes(study: Study, method: str, rank: int, ranks: int) -> float:
    """What one rank needs."""
    size, count = _size(study), len(study.scenarios)
    if rank >= count:
        return _PER_RANK
    whole = count * _PER_ELEMENT_HOUR["extensive"] if method == "ef" and rank == 0 else 0
    own = count / min(ranks, count) * _PER_ELEMENT_HOUR["hedging"]
    return _PER_RANK + size * (_PER_ELEMENT_HOUR["model"] + own + whole)


def check_memory(study: Study, method: str, world: Team) -> list[str]:
    """Call on every rank. Refuses a run that can't fit some node, and warns if it may not."""
    needs: dict[tuple[str, str, float], float] = {}
    own = estimated_bytes(study, method, world.rank, world.size)
    for limits, need in world.all_gather(
        ([(socket.gethostname(), *x) for x in memory_limits()], own)
    ):
        for limit in limits:
            needs[limit] = needs.get(limit, 0) + need
    if not needs:
        return []
    (node, kind, available), needed = max(needs.items(), key=lambda item: item[1] / item[0][2])
    remedy = "--method ph" if method == "ef" else "more nodes, fewer ranks on each"
    text = (
        f"This solve needs about {needed / 1e9:,.1f} GB on {node}, where "
        f"{'the job is limited to' if kind else 'there is'} {available / 1e9:,.1f} GB. "
        f"Ask for more memory, or use {remedy} or fewer scenarios."
    )
    if needed > _CANNOT_FIT * available:
        raise InputError(f"{study.source}: {text}")
    return [text] if needed > _MAY_NOT_FIT * available else []


def memory_limits(root: Path = Path("/")) -> Iterator[tuple[str, float]]:
    """In bytes: the node's, under "", and that of each control group above this process."""
    with suppress(AttributeError, ValueError, OSError):
        yield "", os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    yield (
                        f"/{level}",
                        int((root / "sys/fs/cgroup" / mount / level / file).read_text()),
                    )


def estimated_disk_bytes(study: Study, method: str) -> float:
    """The hourly tables, three checkpoints, and six passes of finished solves."""
    count, rows = len(study.scenarios), _size(study)
    tables = 80 * rows if study.settings.output.hourly else 0
    checkpoints = (9 if method == "ph" else 6) * 50 * _size(study)
    return 5e5 + count * (tables + checkpoints)
