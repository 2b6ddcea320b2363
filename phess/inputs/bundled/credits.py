"""The credit that goes with each bundled file, wherever a study uses it. SOURCES.md has more."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from phess.data.scenario_settings import WeibullSettings
from phess.inputs.bundled import BUNDLED_FOLDER


@dataclass(frozen=True)
class _Source:
    """A file is known by its content, which outlasts a new name, or by how its name starts."""

    credit: str
    files: tuple[str, ...] = ()
    names: tuple[str, ...] = ()


_BOOK = "A. Soroudi, Power System Optimization Modeling in GAMS, Springer, 2017."
_PGLIB = "PGLib-OPF (CC BY 4.0)"
_SOURCES = (
    _Source(f"The 24-bus network: {_BOOK}", ("rts24_lumped.m",), ("rts24_lumped",)),
    _Source(f"The daily load curve: {_BOOK}", ("textbook_day.csv",)),
    _Source(
        f"The IEEE Reliability Test System of 1979: © 1979 IEEE, as given in {_PGLIB}.",
        ("rts79.m",),
        ("rts79",),
    ),
    _Source(
        "The test system's year of load and its outage rates: IEEE Reliability Test System Task "
        "Force, IEEE Trans. PAS 98(6), 1979.",
        ("rts79_load.csv", "rts79_outages.csv"),
    ),
    _Source(
        "The 33-bus feeder: M. E. Baran and F. F. Wu, IEEE Trans. Power Delivery 4(2), 1989.",
        ("examples/feeder/feeder33.m",),
        ("feeder33",),
    ),
    _Source(
        "The days are those of an example that comes with phess, and are made up.",
        tuple(f"examples/{name}/days.csv" for name in ("feeder", "meter", "resource-plan")),
    ),
    _Source(
        "The network is that of an example that comes with phess, and is made up.",
        ("examples/meter/site.m", "examples/resource-plan/region.m"),
    ),
    # These come from other packages, so only their names are known here.
    _Source("RTS-GMLC: DOE/NREL/ALLIANCE.", names=("rts_gmlc",)),
    _Source("Greensboro's weather: NREL's typical year (TMY3).", names=("greensboro.csv",)),
    _Source(f"The network: {_PGLIB}, whose case file names its authors.", names=("pglib_opf_",)),
)
_SAMPLED_WIND = (
    "The distributions of wind speed: Y. Al-Humaid, K. A. Khan, M. A. Abdulgalil and M. Khalid, "
    "IEEE Access, 2021, doi:10.1109/ACCESS.2021.3133261 (CC BY 4.0)."
)


def credits_for(settings: Mapping[str, Any], input_hashes: Mapping[str, str]) -> Iterator[str]:
    """Of a study as a result records it."""
    names = [PurePath(path).name for path in _paths(settings)]
    for source in _SOURCES:
        digests = (hashlib.sha256((BUNDLED_FOLDER / f).read_bytes()) for f in source.files)
        is_copy = any(digest.hexdigest() in input_hashes.values() for digest in digests)
        if is_copy or any(name.startswith(source.names) for name in names):
            yield source.credit
    is_sampled = "scenarios.file" not in input_hashes and not settings.get("history")
    if is_sampled and settings.get("weibull") == WeibullSettings().model_dump(mode="json"):
        yield _SAMPLED_WIND


def _paths(keys: Mapping[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _paths(value)
        elif key in ("case", "file") and isinstance(value, str):
            yield value
