"""`phess check` and `phess scenarios`, which solve nothing."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from phess.core.cores import usable_cores
from phess.core.errors import InputError
from phess.core.figures import figure
from phess.core.launcher import launched_as
from phess.core.memory_limits import memory_limits
from phess.core.ranks import Team
from phess.core.text import locate_file
from phess.data.study import Study
from phess.inputs.load import load_study
from phess.inputs.study_file import read_study_file
from phess.present.tables.scenario_table import (
    calendar_beside,
    check_replaceable,
    check_suffix,
    write_calendar,
    write_scenario_table,
)
from phess.solvers.memory import check_memory, estimated_bytes, peak_bytes
from phess.solvers.rank_advice import advise_ranks


def check_study(path: str | None, overrides: Sequence[str]) -> None:
    study = load_study(path, overrides)
    readings, cautions = [*study.readings, _size(study)], _memory_cautions(study)
    settings = study.settings
    if (settings.years or settings.has_alternatives or settings.ties_days) and not cautions:
        readings.append(_planning_variables(study))
    if study.settings.reliability.model_fields_set:
        from phess.reliability.inputs import describe_inputs

        readings += describe_inputs(study)
    readings += _ranks(study)
    print(f"Study: {study.source}", *readings, sep="\n")
    for notice in study.notices:
        print(f"Note: {notice}")
    for caution in cautions:
        print(f"Note: for `phess run` on one rank here: {caution}")
    print("The study is valid.")


def _size(study: Study) -> str:
    count, steps = len(study.scenarios), study.scenarios.steps
    years = len(study.years)
    in_years = f" × {years} build years" * (years > 1)
    return (
        f"Size: {count // years:,} scenario(s){in_years} × {steps:,} step(s) = {count * steps:,} "
        f"power flow(s) of {len(study.network.buses):,} bus(es)"
    )


def _ranks(study: Study) -> Iterator[str]:
    cores, available = usable_cores(), min((size for _, size in memory_limits()), default=math.inf)
    advice = advise_ranks(study, cores, available)
    reason = {
        "scenarios": "the scenarios would not keep more busy",
        "cores": f"it has {cores:,} core(s)",
        "memory": f"more may not fit in its {_gigabytes(available)}",
    }[advice.limit]
    yield f"Memory: one rank needs {_need(study, 1)}"
    launcher = f"mpiexec -n {advice.ranks} " * (advice.ranks > 1)
    yield f"Ranks: use {advice.ranks:,} on this machine ({launcher}phess run), since {reason}"
    if advice.ranks > 1:
        yield f"  together they need {_need(study, advice.ranks, advice.ranks)}"
    if advice.most > advice.ranks:
        yield f"  on a cluster, use up to {advice.most:,}; each needs {_need(study, advice.most)}"


def _need(study: Study, ranks: int, times: int = 1) -> str:
    usual = _gigabytes(times * estimated_bytes(study, "ph", 0, ranks))
    peak = _gigabytes(times * peak_bytes(study, ranks))
    return f"about {usual}" + f", or {peak} if the bound is tightened" * (peak != usual)


def _gigabytes(size: float) -> str:
    return f"{figure(size / 1e9, decimals=1, digits=2)} GB"


def _planning_variables(study: Study) -> str:
    from phess.model.assets import ASSETS  # these load Pyomo
    from phess.model.links import build_master

    master = build_master(study, [kind(study) for kind in ASSETS], cost_unit=1)
    return (
        f"  decided once: {master.is_rating.sum():,} size(s), {master.is_whole.sum():,} whole "
        f"number(s), and {master.is_tie.sum():,} that tie days or sizes together, such as peaks"
    )


def _memory_cautions(study: Study) -> list[str]:
    """Never an error, since the run may be meant for another machine."""
    try:
        return check_memory(study, "ph", Team())
    except InputError as error:
        return [str(error).removeprefix(f"{study.source}: ")]


def _table_named_in(path: str | None) -> str | None:
    """The study file's own scenario table, which is an input even where --set replaces it."""
    if path is not None:
        with suppress(InputError):
            return read_study_file(locate_file(path, Path()), path).settings.scenarios.file
    return None


def export_scenarios(path: str | None, overrides: Sequence[str], out: Path) -> None:
    study = load_study(path, overrides)
    check_replaceable(out, study, _table_named_in(path))
    check_suffix(out)
    for notice in study.notices:
        print(f"Note: {notice}")
    if launched_as().rank == 0:
        if study.settings.carries_over and study.history_days is not None:
            write_calendar(study.days, study.history_days.names, calendar := calendar_beside(out))
            print(f"Wrote their calendar to {calendar}, for scenarios.calendar")
        write_scenario_table(study.days, out)
    print(f"Wrote {len(study.days):,} scenarios of {study.days.time.describe()} to {out}")
