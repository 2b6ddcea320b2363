"""How many ranks a study can use, by its scenarios, and by this machine's cores and memory."""

import math
from dataclasses import dataclass
from typing import Literal

from phess.data.study import Study
from phess.nlp.newton.job import LANES
from phess.solvers.memory import MAY_NOT_FIT, peak_bytes


@dataclass(frozen=True)
class RankAdvice:
    ranks: int  # for this machine
    limit: Literal["scenarios", "cores", "memory"]  # what keeps it from being more
    most: int  # that the scenarios keep busy


def advise_ranks(study: Study, cores: int, available_bytes: float) -> RankAdvice:
    at_once = LANES if study.settings.solver.engine == "newton" else 1
    most = math.ceil(len(study.scenarios) / at_once)
    ranks = wanted = min(most, cores)
    while ranks > 1 and ranks * peak_bytes(study, ranks) > MAY_NOT_FIT * available_bytes:
        ranks -= 1
    if ranks < wanted:
        return RankAdvice(ranks, "memory", most)
    return RankAdvice(ranks, "scenarios" if ranks == most else "cores", most)
