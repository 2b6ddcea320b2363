"""Where hedging begins: at the mean day's plan, or where an earlier sizing ended."""

from dataclasses import replace

import numpy as np

from phess.nlp.options import LOOSE
from phess.nlp.problem import Penalty
from phess.solvers.engine import Engine
from phess.solvers.hedging.penalties import Penalties
from phess.solvers.hedging.position import Position
from phess.solvers.hedging.schedule import Schedule
from phess.solvers.master_model import MasterModel
from phess.solvers.sizing import Sizing, SizingProblem
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING


def first_position(engine: Engine, problem: SizingProblem, earlier: Sizing | None) -> Position:
    penalties = Penalties(engine, problem.master)
    # Cheap ratings need a lower barrier, which would otherwise build more than the load.
    bias = penalties.scales.bias(0 * problem.master.usual, TUNING.tiny_share / TUNING.barrier_step)
    barrier = float(
        np.clip(1 / bias, TUNING.tiny_share * TUNING.loose_barrier, TUNING.loose_barrier)
    )
    if earlier is None or earlier.position is None:
        return _from_mean_day(engine, problem, penalties, barrier)
    return _from_earlier(earlier, earlier.position, penalties, barrier)


def _from_mean_day(
    engine: Engine, problem: SizingProblem, penalties: Penalties, barrier: float
) -> Position:
    """Its plan is the first x̄, and its solution the start of any scenario that has none."""
    master, columns = problem.master, engine.compiled.links[penalties.links]
    prices = engine.expected(dict(zip(engine.local, penalties.prices, strict=True)))
    task = Task(None, master.link_range(None), Penalty(columns, prices), stands_alone=True)
    day = engine.mean_day_start(task, replace(LOOSE, barrier=barrier))
    centre = np.zeros(len(columns)) if day is None else day.point.x[columns]
    states = {} if day is None or problem.guesses else dict.fromkeys(engine.local, day)
    states |= problem.starts
    problem.starts.clear()
    if problem.guesses:  # they take the place of the mean day, but for the threshold
        guessed = engine.expected({s: problem.guesses[s][columns] for s in engine.local})
        centre = np.where(engine.compiled.is_threshold[penalties.links], centre, guessed)
    link = penalties.scales.mean_link[penalties.links]
    values = centre / np.maximum(link.sum(axis=1), 1) @ link / penalties.scales.reach
    centres = np.tile(centre, (len(engine.local), 1))
    rho = penalties.first(values)
    schedule = Schedule(0, barrier, may_rise=True)
    return Position(schedule, values, penalties.links, states, centres, penalties.prices, rho)


def from_sample(engine: Engine, sized: Sizing, states: dict[int, State]) -> Position:
    """At the plan of a few scenarios. The first solves stay near it, and learn what it is worth."""
    penalties = Penalties(engine, sized.master)
    centres = np.array(
        [(sized.master.link(s) @ sized.values)[penalties.links] for s in engine.local]
    )
    barrier, window = sized.barrier / TUNING.barrier_step, TUNING.widening**3  # a few iterations in
    schedule = Schedule(0, barrier, window, may_rise=True)
    rho = TUNING.holding**2 * penalties.first(sized.values)  # no link's worth is known yet
    return Position(schedule, sized.values, penalties.links, states, centres, penalties.prices, rho)


def _without_sites(old: Position, model: MasterModel, penalties: Penalties) -> Position:
    """The master's model says who takes over from them, and at what prices."""
    engine, master = penalties.engine, penalties.master
    values = engine.team.on_root(lambda: model.minimiser(master, old.schedule.barrier))
    shifts = np.array([(master.link(s) @ (values - old.values))[old.links] for s in engine.local])
    multipliers = old.multipliers - np.einsum("sij,sj->si", old.rho, shifts)
    return replace(old, values=values, centres=old.centres + shifts, multipliers=multipliers)


def _from_earlier(
    earlier: Sizing, old: Position, penalties: Penalties, first_barrier: float
) -> Position:
    """The master may have other sites or other prices. After the end, either lifts the barrier."""
    master, links, schedule = penalties.master, penalties.links, old.schedule
    _, now, then = np.intersect1d(links, old.links, return_indices=True)
    if len(now) == len(links) < len(old.links) and earlier.model is not None:
        old = _without_sites(old, earlier.model, penalties)
    centres, multipliers = np.zeros(penalties.prices.shape), penalties.prices.copy()
    centres[:, now], multipliers[:, now] = old.centres[:, then], old.multipliers[:, then]
    rho, is_repriced = penalties.first(old.values), master.prices != earlier.master.prices
    lift = TUNING.barrier_step**-2  # lets a site grow from nothing
    if is_repriced.any():
        factor = master.prices[is_repriced].sum() / earlier.master.prices[is_repriced].sum()
        multipliers[:, now] *= np.where(master.links_of(is_repriced)[links[now]], factor, 1)
        schedule = Schedule(0, first_barrier / lift)
    elif len(now) < len(links):
        lifted = schedule.barrier * (1 if earlier.is_paused else lift)
        barrier = max(min(lifted, first_barrier), schedule.barrier)
        window = min(schedule.window, TUNING.holding)
        schedule = Schedule(schedule.iteration, barrier, window, may_rise=True)
        rho *= TUNING.holding
        if old.rho.size:
            rho[:, now[:, None], now] = old.rho[:, then[:, None], then]
    elif old.rho.size:
        rho = old.rho[:, then[:, None], then]
    return Position(schedule, old.values, links, dict(old.states), centres, multipliers, rho)
