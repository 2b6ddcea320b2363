"""Keep the results that new ones would replace, unless the new ones supersede them."""

import os
import shutil
from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Any

from phess.core.errors import STOPS, InputError
from phess.results.comparison import Comparison
from phess.results.file import File
from phess.results.identity import changed_keys
from phess.results.reliability import Reliability
from phess.results.run import CONVERGENCE, Evaluation, Result
from phess.results.sweep import Sweep

# They stay in the folder too, but belong with the result that they were made beside.
_COMPANIONS = (
    *(kind.NAME for kind in (Comparison, Evaluation, Sweep, Reliability)),
    "report.html",
)


def keep_earlier(folder: Path, new: File, replaced: Collection[str]) -> str | None:
    """Copy the `replaced` files aside if need be, and say where."""
    names = [name for name in replaced if (folder / name).is_file()]
    if not (what := _worth_keeping(folder, new, names)):
        return None
    kept = next(p for n in count(1) if not (p := folder / "earlier" / f"{n:03d}").exists())
    kept.mkdir(parents=True)
    for name in names:
        try:
            os.link((folder / name).resolve(), kept / name)  # takes no room, however large
        except OSError:
            shutil.copy2(folder / name, kept / name)
    for name in _COMPANIONS if isinstance(new, Result) else ():
        if (folder / name).is_file():
            shutil.copy2(folder / name, kept / name)
    return f"{folder} held {what}. That is kept in {kept}."


def _worth_keeping(folder: Path, new: File, names: list[str]) -> str | None:
    try:
        old = type(new).read(folder)
    except InputError:
        return f"a {new.NAME} that this phess can't read"
    if old is None:
        # A first run writes convergence.csv as it goes.
        others = sorted(set(names) - {CONVERGENCE})
        return f"{', '.join(others)}, with no {new.NAME}" if others else None
    if old.study is None or new.study is None or changed_keys(old.study, new.study):
        return f"the {new.NAME} of another study"
    if _progress(new) < _progress(old):
        return f"a finished {new.NAME}, and this one is not"
    if getattr(old, "whole_units", None) and not getattr(new, "whole_units", None):
        return f"an {new.NAME} with whole units, and this one has none"
    if _question(old) != _question(new):
        return f"the {new.NAME} of other plans or settings"
    return None


def _progress(file: File) -> int:
    """Stopped from outside, ended short of convergence, or converged."""
    parts = file.points if isinstance(file, Sweep) else [file]
    statuses = {getattr(part, "status", "converged") for part in parts}
    return 0 if statuses.intersection(STOPS) else 1 + (statuses == {"converged"})


def _question(file: File) -> Any:
    """What an analysis was asked, besides the study."""
    if isinstance(file, Evaluation):
        sites = [(site.bus, site.power_mw, site.energy_mwh, site.year) for site in file.storage]
        return sites, file.new_plants, file.upgrades, [scenario.name for scenario in file.scenarios]
    if isinstance(file, Sweep):
        return [point.price_factor for point in file.points]
    if isinstance(file, Reliability) and file.study is not None:
        sizes = [(plan.total_power_mw, plan.total_energy_mwh) for plan in file.plans]
        return sizes, file.study["settings"].get("reliability"), file.study["input_hashes"]
    return None
