"""How many ranks are worth putting to work on the cores that they were given."""

import os
import socket
from collections.abc import Sequence
from typing import NamedTuple

# Ranks that share a core take turns, and each repeats the start-up and leaves lanes empty. Two to
# a core take under twice as long as one, and may be meant, to try a cluster's job. Five take 3.7.
_MOST_RANKS_TO_A_CORE = 2
# The commands set this. A user's own program may send messages that count on every rank.
may_rest_ranks = False


class Placement(NamedTuple):
    host: str
    cores: frozenset[int]  # that the process may run on


def own_placement() -> Placement:
    can_ask = hasattr(os, "sched_getaffinity")
    cores = os.sched_getaffinity(0) if can_ask else range(os.cpu_count() or 1)
    return Placement(socket.gethostname(), frozenset(cores))


def useful_ranks(placements: Sequence[Placement]) -> int:
    """All of them, or the first for each core where they crowd one machine."""

    def cores(ranks: Sequence[Placement]) -> set[int]:
        return {core for rank in ranks for core in rank.cores}

    count = len(cores(placements))
    is_crowded = len(placements) > _MOST_RANKS_TO_A_CORE * count
    is_one_host = len({rank.host for rank in placements}) == 1
    if is_crowded and is_one_host and len(cores(placements[:count])) == count:
        return count
    return len(placements)
