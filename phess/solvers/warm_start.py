"""One scenario's solution as the start of another's solve."""

from dataclasses import replace

import numpy as np

from phess.data.study import Study
from phess.model.scenario_data import scenario_data
from phess.nlp.options import Accuracy
from phess.nlp.problem import Point
from phess.solvers.compiled import Compiled
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING


def warm_start(
    study: Study, compiled: Compiled, start: State, task: Task, accuracy: Accuracy
) -> tuple[Point, float]:
    """For the Newton method. The further off the answer may be, the higher its first barrier."""
    point, moved = adapted(study, compiled, start, task)
    had_sites = point.x[compiled.links].any() and is_of(study, start, task)
    if moved and had_sites and not accuracy.is_final:  # a few more change little
        return point, max(TUNING.loose_barrier, accuracy.barrier)
    if moved or (accuracy.barrier > start.barrier and not accuracy.is_final):
        return point, TUNING.far_barrier
    if accuracy.is_final:  # fixing the ratings has moved the limits a little
        closed = TUNING.loose_barrier * abs(point.x[task.idle]).max(initial=0)
        return point, float(np.clip(closed, TUNING.near_barrier, TUNING.loose_barrier))
    gain, penalty = 0.0, task.penalty
    if penalty and penalty.rho is not None and penalty.centre is not None:
        distance = penalty.centre - point.x[penalty.columns]
        gain = float(distance @ penalty.rho @ distance)
    return point, max(accuracy.barrier / 2, min(TUNING.barrier_per_gain * gain, TUNING.far_barrier))


def adapted(study: Study, compiled: Compiled, start: State, task: Task) -> tuple[Point, bool]:
    """Each column keeps its place between its bounds. Also says whether the answer may be far."""
    point, data = start.point, scenario_data(study, task.scenario)
    old_data = point.x[: len(data)]
    if is_of(study, start, task):
        is_new_site = (task.limits.upper > 0) & (point.x[compiled.links] == 0)
        return point, bool(is_new_site.any())
    old_lower, old_upper = compiled.program.bounds(old_data)
    lower, upper = compiled.program.bounds(data)
    changed = np.flatnonzero(((old_lower != lower) | (old_upper != upper)) & (lower < upper))
    old_width, width = old_upper[changed] - old_lower[changed], upper[changed] - lower[changed]
    was_held = old_width == 0
    share = (point.x[changed] - old_lower[changed]) / np.where(was_held, 1, old_width)
    x, z_lower, z_upper = point.x.copy(), point.z_lower.copy(), point.z_upper.copy()
    x[changed] = lower[changed] + np.where(was_held, 0.5, share) * width
    opened = changed[was_held]
    z_lower[opened] = z_upper[opened] = 2 * start.barrier / width[was_held]
    return replace(point, x=x, z_lower=z_lower, z_upper=z_upper), True


def is_of(study: Study, start: State, task: Task) -> bool:
    """Whether it is a solution of the task's own scenario."""
    data = scenario_data(study, task.scenario)
    return np.array_equal(start.point.x[: len(data)], data)
