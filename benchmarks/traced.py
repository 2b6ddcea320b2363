"""The phess command with stopwatches on it. Adds trace.json to the folder of results."""

import functools
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from phess import cli


class Trace:
    """A phase is the work between two meetings of the ranks."""

    def __init__(self) -> None:
        self.solves: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self.seconds: dict[str, float] = defaultdict(float)
        self.phase = self.collectives = self.largest_reduction_bytes = 0
        self.start_up = 0.0

    def watch(self, owner: Any, name: str, record: Callable[..., None]) -> None:
        real = getattr(owner, name)

        @functools.wraps(real)
        def timed(*arguments: Any, **options: Any) -> Any:
            began = time.perf_counter()
            try:
                return real(*arguments, **options)
            finally:
                record(time.perf_counter() - began, *arguments)

        setattr(owner, name, timed)

    def total(self, name: str) -> Callable[..., None]:
        def add(seconds: float, *_: Any) -> None:
            self.seconds[name] += seconds

        return add

    def solved(self, seconds: float, _: Any, batch: Any, *__: Any) -> None:
        """A batch's scenarios share the vector lanes, and so its time."""
        if batch[0][0].scenario is None:
            self.seconds["anchors"] += seconds
            return
        self.start_up = self.start_up or time.monotonic() - cli.STARTED - seconds
        for task, _start in batch:
            self.solves[self.phase][task.scenario] += seconds / len(batch)

    def met(self, seconds: float, *_: Any) -> None:
        self.seconds["waiting for solves" if self.phase in self.solves else "other waits"] += (
            seconds
        )
        self.phase += 1

    def reduced(self, _: float, __: Any, values: Any, *___: Any) -> None:
        self.largest_reduction_bytes = max(self.largest_reduction_bytes, values.nbytes)


def main() -> None:
    cli.prepare()
    from phess.cli.app import run_app
    from phess.cli.session import Session
    from phess.core import ranks as parallel
    from phess.present.tables import hourly
    from phess.solvers.hedging.checkpoint import Checkpoints
    from phess.solvers.scenario import ScenarioSolver

    trace = Trace()
    trace.watch(ScenarioSolver, "solve_batch", trace.solved)
    trace.watch(parallel, "_wait", lambda *_: setattr(trace, "collectives", trace.collectives + 1))
    trace.watch(parallel.Team, "maximum", trace.met)
    trace.watch(parallel.Team, "_reduce", trace.reduced)
    trace.watch(Checkpoints, "save", trace.total("checkpoints"))
    trace.watch(hourly, "_rows", trace.total("formatting"))
    trace.watch(hourly, "write_hourly", trace.total("hourly files"))
    trace.watch(Session, "publish", trace.total("report"))
    code = run_app(sys.argv[1:])
    world = parallel.Team.world()
    ranks = world.gather({**vars(trace), "solves": {k: dict(v) for k, v in trace.solves.items()}})
    if world.is_root and code == 0:
        folder = Path(sys.argv[sys.argv.index("--out") + 1])
        result = json.loads((folder / "result.json").read_text())
        (folder / "trace.json").write_text(json.dumps({**result, "trace": ranks}))
    sys.exit(code)


if __name__ == "__main__":
    main()
