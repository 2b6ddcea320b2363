"""Time a whole process, and find the peak memory of everything that it starts."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from shutil import which
from typing import Any

import psutil

SHARED = Path(__file__).resolve().parents[2] / "shared"
REFERENCE_STUDIES = SHARED / "studies"
# Counting shared pages takes 12 ms a GB from the cores that are being timed. So it is done only
# once the resident memory, which is cheap to read, has grown by this factor.
_NEW_PEAK = 1.005


class Failed(SystemExit):
    """A measured command did."""


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float  # the peak over all processes, with shared pages counted once (PSS)
    resident_megabytes: float  # the same, with them counted in every process (RSS)
    result: dict[str, Any]
    table_bytes: int  # of the CSV files beside the result


def launcher(ranks: int | None) -> list[str]:
    beside = Path(sys.executable).with_name("mpiexec")
    mpiexec = str(beside) if beside.exists() else which("mpiexec") or "mpiexec"
    return [mpiexec, "-n", str(ranks)] if ranks else []


def measure(
    command: Sequence[str], result: Path | None = None, cwd: Path | None = None
) -> Measurement:
    proportional = resident = when_counted = 0
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = psutil.Popen(command, stdout=log, stderr=log, stdin=subprocess.DEVNULL, cwd=cwd)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = process, *process.children(recursive=True)
                resident = max(resident, now := sum(p.memory_info().rss for p in family))
                if now > _NEW_PEAK * when_counted:
                    uses = [p.memory_full_info() for p in family]
                    proportional = max(proportional, sum(getattr(u, "pss", u.rss) for u in uses))
                    when_counted = now
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise Failed(f"{' '.join(command)} failed:\n{log.read()[-2000:]}")
    content = json.loads(result.read_text()) if result else {}
    written = sum(file.stat().st_size for file in result.parent.glob("*.csv")) if result else 0
    return Measurement(seconds, proportional / 1e6, resident / 1e6, content, written)


def phess(
    arguments: Sequence[str],
    ranks: int | None = None,
    writes: str = "result.json",
    module: str = "phess",
    source: Path | None = None,
    out: Path | None = None,
) -> Measurement:
    """`source` is a folder with another version of the package. Results in `out` are kept."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = str(out or scratch)
        command = [*launcher(ranks), sys.executable, "-m", module, *arguments, "--out", folder]
        return measure(command, Path(folder, writes), source)


def interleaved(runs: dict[str, Callable[[], Measurement]], repeats: int) -> dict[str, Measurement]:
    """The median of each run. Taking turns spreads a machine's slow spells over all of them."""
    rounds = [{name: run() for name, run in runs.items()} for _ in range(repeats)]
    return {
        name: sorted((one[name] for one in rounds), key=lambda m: m.seconds)[(repeats - 1) // 2]
        for name in runs
    }


def days(count: int, sampled: bool) -> tuple[str, list[str]]:
    """A label and the arguments for a study of so many days: the reference one if it is here."""
    reference = REFERENCE_STUDIES / f"days_{count}.toml"
    if reference.exists() and not sampled:
        return reference.stem, [str(reference)]
    return f"{count} sampled days", ["--set", f"scenarios.count={count}"]
