"""The phess command with stopwatches on it. Adds trace.json to the folder of results."""

import functools
import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from phess import cli


def watch(owner: Any, name: str, seconds: dict[str, float], total: str) -> None:
    real = getattr(owner, name)

    @functools.wraps(real)
    def timed(*arguments: Any, **options: Any) -> Any:
        began = time.perf_counter()
        try:
            return real(*arguments, **options)
        finally:
            seconds[total] += time.perf_counter() - began

    setattr(owner, name, timed)


def main() -> None:
    cli.prepare()
    from phess.cli.app import run_app
    from phess.core import ranks
    from phess.solvers.hedging.checkpoint import Checkpoints

    seconds: dict[str, float] = defaultdict(float)
    watch(ranks, "_wait", seconds, "waiting")
    watch(Checkpoints, "save", seconds, "checkpoints")
    code = run_app(sys.argv[1:])
    world = ranks.Team.world()
    trace = world.gather(dict(seconds))
    if world.is_root and code == 0:
        folder = Path(sys.argv[sys.argv.index("--out") + 1])
        result = json.loads((folder / "result.json").read_text())
        (folder / "trace.json").write_text(json.dumps({**result, "trace": trace}))
    sys.exit(code)


if __name__ == "__main__":
    main()
