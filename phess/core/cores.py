"""How many cores this process may use."""

import os
from contextlib import suppress
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """Physical ones, since two ranks on one core's threads share its arithmetic units."""
    has_affinity = hasattr(os, "sched_getaffinity")
    threads = os.sched_getaffinity(0) if has_affinity else range(os.cpu_count() or 1)
    count = len(threads)
    with suppress(OSError):
        folder = root / "sys/devices/system/cpu"
        siblings = (folder / f"cpu{k}/topology/thread_siblings_list" for k in threads)
        count = len({path.read_text() for path in siblings})
    with suppress(OSError, ValueError):  # a container's quota; "max" is none
        quota, period = (root / "sys/fs/cgroup/cpu.max").read_text().split()
        count = min(count, max(int(quota) // int(period), 1))
    return count
