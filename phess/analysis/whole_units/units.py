"""The model in which each unit is on or off by itself, and how to hold it so."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices, Mask
from phess.data.network import Generator
from phess.nlp.problem import Point
from phess.solvers.compiled import Compiled
from phess.solvers.engine import Engine
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import Task

Commitment = Mask  # whether each committed unit is on, as [unit, step]

_OUTPUTS = ("p_generated", "q_generated", "unit_reserve")
_TIMES = ("min_up", "min_down")


@dataclass(frozen=True)
class _Single(Generator):
    """It equals no other unit, so the compiler merges it with none.

    Units that are merged share their output and their ramps, which is wrong once some are off.
    """

    serial: int = 0


class Units:
    """`engine` has no unit merged, and leaves the up and down times to the choice of units.

    With the units held those rows say nothing, and they are most of a factorisation's work.
    """

    def __init__(self, linearised: Engine, say: Callable[[str], None]) -> None:
        study, step = linearised.study, linearised.study.scenarios.step_hours
        singles = tuple(
            replace(_Single(**vars(unit), serial=unit.row), min_up_hours=step, min_down_hours=step)
            for unit in study.network.generators
        )
        study = replace(study, network=replace(study.network, generators=singles))
        self.linearised, self.engine = linearised, Engine.start(linearised.team, study, say)
        columns, merged = self.engine.compiled.columns, linearised.compiled
        self.rows: list[int] = columns["on"].keys  # in the case's table
        self.on, self.starts = columns["on"].places, columns["starts"].places
        leaders = np.array(merged.columns["p_generated"].keys)[merged.unit_places]
        self._leader = dict(zip((unit.row for unit in singles), leaders.tolist(), strict=True))

    def held(self, commitment: Commitment) -> tuple[Indices, Floats]:
        """A unit that is off has its outputs held too, since they have no interior."""
        starts = commitment & ~np.roll(commitment, 1, axis=1)
        places, values = [self.on, self.starts], [commitment, starts]
        for outputs in (self.engine.compiled.columns[name] for name in _OUTPUTS):
            off = ~commitment[np.isin(self.rows, outputs.keys)]
            places.append(outputs.places[np.isin(outputs.keys, self.rows)][off])
            values.append(np.zeros(off.sum(), bool))
        return np.concatenate(places, axis=None), np.concatenate(values, axis=None).astype(float)

    def holding(self, commitments: Mapping[int, Commitment]) -> Engine:
        """The engine in which these scenarios' units are held in every solve."""
        own, workload = self.engine.solver, self.engine.workload
        solver = _HoldingSolver(own.study, own.compiled, own.uses_newton, own.clock, workload)
        solver.held = {s: self.held(commitment) for s, commitment in commitments.items()}
        return replace(self.engine, solver=solver)

    def up_and_down_times(self) -> tuple[sparse.csr_array, Floats]:
        """The linearised model's rows for each single unit, and their upper limits."""
        merged, count = self.linearised.compiled, self.engine.compiled.program.n_columns
        program, blocks, limits = merged.program, [], []
        for k, group in enumerate(self._groups(merged, "on")):
            rows = np.concatenate([merged.rows[name].places[group] for name in _TIMES])
            theirs = np.concatenate([merged.columns[n].places[group] for n in ("on", "starts")])
            own, block = np.append(self.on[k], self.starts[k]), program.rows.linear[rows][:, theirs]
            parts = block.data, own[block.indices], block.indptr
            blocks.append(sparse.csr_array(parts, (len(rows), count)))
            limits.append(program.row_upper[rows] - program.rows.constant[rows])
        return sparse.vstack(blocks, format="csr"), np.concatenate(limits)

    def unmerged(self, point: Point, task: Task) -> Point:
        """A solution of the linearised model, with its prices, for this task of `engine`."""
        merged, compiled = self.linearised.compiled, self.engine.compiled
        x, y = compiled.program.start.copy(), np.zeros(compiled.program.n_rows)
        for name, own in compiled.columns.items():
            values = point.x[merged.columns[name].places]
            if name in (*_OUTPUTS, "on", "starts"):
                groups = self._groups(merged, name)
                counts = np.bincount(groups)[groups, None] if name in _OUTPUTS else 1
                values = values[groups] / counts
            if values.shape == own.places.shape:  # else a cost's epigraph, which will follow
                x[own.places] = values
        for name, own in compiled.rows.items():
            if own.keys == merged.rows[name].keys:
                y[own.places] = point.y[merged.rows[name].places]
        y *= merged.cost_unit / compiled.cost_unit
        return Point(x.clip(*self.engine.solver.bounds(task)), y, *np.zeros((2, len(x))))

    def _groups(self, merged: Compiled, name: str) -> Indices:
        """For each unit that has these columns, its group's place among the merged ones."""
        place = {row: k for k, row in enumerate(merged.columns[name].keys)}
        rows = self.engine.compiled.columns[name].keys
        return np.array([place[self._leader[row]] for row in rows], np.intp)


class _HoldingSolver(ScenarioSolver):
    held: Mapping[int | None, tuple[Indices, Floats]]

    def bounds(self, task: Task) -> tuple[Floats, Floats]:
        return super().bounds(replace(task, held=self.held.get(task.scenario)))
