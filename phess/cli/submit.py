"""`phess submit`."""

import math
import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from phess.cli.flags import RESULTS, Out, Overrides, StudyFile
from phess.core.launcher import launched_as


class SchedulerName(StrEnum):
    slurm = "slurm"
    pbs = "pbs"


def submit(
    scheduler: Annotated[SchedulerName, Option(help="The cluster's batch system.")],
    ranks: Annotated[int, Option(metavar="N", min=1, help="MPI ranks in all, one core each.")],
    study: StudyFile = None,
    nodes: Annotated[
        int | None, Option(metavar="N", min=1, help="Default: Slurm chooses; for PBS, the fewest.")
    ] = None,
    walltime: Annotated[
        str, Option(metavar="H:MM:SS", help="The limit of each turn in the queue.")
    ] = "1:00:00",
    account: Annotated[str | None, Option(metavar="NAME", help="The account to charge.")] = None,
    partition: Annotated[
        str | None, Option(metavar="NAME", help="The Slurm partition or PBS queue.")
    ] = None,
    setup: Annotated[
        list[str] | None,
        Option(metavar="LINE", help="A line of bash to run first, or a directive. Repeatable."),
    ] = None,
    launcher: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Such as srun. Default: mpiexec."),
    ] = None,
    max_requeues: Annotated[
        int, Option(metavar="N", min=0, help="How often the job may queue again to go on.")
    ] = 10,
    out: Out = RESULTS,
    overrides: Overrides = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the script, and submit nothing.")
    ] = False,
) -> None:
    """Write a batch script for `phess run`, and submit it."""
    from phess.cluster.job import Job, read_launcher, read_walltime
    from phess.cluster.schedulers import SCHEDULERS
    from phess.cluster.script import batch_script
    from phess.cluster.site import pbs_cores_per_node
    from phess.cluster.submission import check_resumable, submit_script
    from phess.core.text import locate_file
    from phess.inputs.load import load_study

    job = Job(
        study=None if study is None else locate_file(study, Path()).absolute(),
        overrides=tuple(overrides or ()),
        out=out.absolute(),
        folder=Path.cwd(),
        ranks=ranks,
        nodes=nodes,
        walltime_seconds=read_walltime(walltime),
        account=account,
        partition=partition,
        setup=tuple(setup or ()),
        launcher=read_launcher(launcher),
        max_requeues=max_requeues,
    )
    loaded = load_study(study, job.overrides)
    check_resumable(loaded, out)
    notices = list(loaded.notices)
    if ranks > (count := len(loaded.scenarios)):
        notices.append(f"Only {count:,} of the {ranks:,} ranks will have a scenario to solve.")
    if scheduler is SchedulerName.pbs and nodes is None:
        cores = pbs_cores_per_node()
        job = replace(job, nodes=math.ceil(ranks / cores) if cores else 1)
        basis = f"Most nodes have {cores} cores" if cores else "pbsnodes gave no node size"
        notices.append(f"{basis}, so the job asks for {job.nodes} node(s). --nodes changes that.")
    for notice in notices:
        print(f"Note: {notice}", file=sys.stderr)  # a dry run's stdout is the script alone

    chosen = SCHEDULERS[scheduler.value]
    script = batch_script(job, chosen)
    if dry_run:
        print(script, end="")
    elif launched_as().rank == 0:
        print(*submit_script(script, job, chosen), sep="\n")
