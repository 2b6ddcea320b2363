"""The commands and their flags. Each imports what it needs when it runs."""

import io
import shlex
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from phess import __version__
from phess.cli.flags import RESULTS, Out, Overrides, StudyFile
from phess.cli.stopping import StopClock
from phess.cli.submit import submit
from phess.core.errors import Abandoned, LauncherError, PhessError
from phess.core.launcher import launched_as

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Method(StrEnum):
    ph = "ph"
    ef = "ef"


def _show_version(asked: bool) -> None:
    if asked:
        print(f"phess {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Size and site battery storage under uncertain wind and sun, with AC power flow.

    Commands that solve run alone, or in parallel under `mpiexec -n N`.
    """


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Start from: paper, weather, feeder, meter, resource-plan or rts-gmlc.",
        ),
    ] = "paper",
) -> None:
    """Write a commented study.toml, and its data, into DIR."""
    from phess.inputs.bundled.examples import write_example

    if launched_as().rank == 0:
        print(*(f"Wrote {path}" for path in write_example(example, folder)), sep="\n")
        study, out = (shlex.quote(str(folder / name)) for name in ("study.toml", RESULTS))
        print(f"\nNext: phess check {study}\n      phess run {study} --out {out}")


@app.command()
def run(
    study: StudyFile = None,
    out: Out = RESULTS,
    method: Annotated[
        Method, typer.Option(help="Progressive hedging, or the extensive form.")
    ] = Method.ph,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in DIR, if there is one.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Save and stop by then.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Size and site storage."""
    clock = StopClock(time_limit)  # first, since a signal may come during the imports

    from phess.cli.run import run_study
    from phess.cli.session import Request

    raise typer.Exit(run_study(Request(study, overrides or [], out, resume), method.value, clock))


@app.command()
def check(study: StudyFile = None, overrides: Overrides = None) -> None:
    """Read and validate everything, say what was understood, and solve nothing."""
    from phess.cli.inspect import check_study

    check_study(study, overrides or [])


@app.command()
def scenarios(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write: .csv or .xlsx.")],
    study: StudyFile = None,
    overrides: Overrides = None,
) -> None:
    """Write the scenario table that a run would use."""
    from phess.cli.inspect import export_scenarios

    export_scenarios(study, overrides or [], out)


@app.command()
def evaluate(
    plan: Annotated[Path, typer.Option(metavar="result.json", help="The ratings to evaluate.")],
    study: StudyFile = None,
    unseen: Annotated[
        bool, typer.Option("--unseen", help="Take the days of history that the plan has not seen.")
    ] = False,
    whole_units: Annotated[
        bool, typer.Option("--whole-units", help="Also run with each unit fully on or off.")
    ] = False,
    out: Out = RESULTS,
    overrides: Overrides = None,
) -> None:
    """Evaluate a plan's fixed ratings on this study's scenarios."""
    from phess.cli import analyses
    from phess.cli.session import Request

    request = Request(study, overrides or [], out)
    raise typer.Exit(analyses.evaluate(request, plan, unseen, whole_units))


@app.command()
def compare(study: StudyFile = None, out: Out = RESULTS, overrides: Overrides = None) -> None:
    """Compare the stochastic plan with each scenario's own, the mean day's, and no storage."""
    from phess.cli import analyses
    from phess.cli.session import Request

    raise typer.Exit(analyses.compare(Request(study, overrides or [], out)))


@app.command()
def sweep(
    study: StudyFile = None,
    price_factors: Annotated[
        str, typer.Option(metavar="F,F,…", help="Factors on the study's storage prices.")
    ] = "0.5,1,2,4,8",
    out: Out = RESULTS,
    overrides: Overrides = None,
) -> None:
    """Find the plan at several storage prices, and the price above which nothing is built."""
    from phess.cli import analyses
    from phess.cli.session import Request

    raise typer.Exit(analyses.sweep(Request(study, overrides or [], out), price_factors))


@app.command()
def reliability(
    study: StudyFile = None,
    plan: Annotated[
        list[Path] | None,
        typer.Option(metavar="result.json", help="Repeatable. Default: solve for two plans."),
    ] = None,
    elcc: Annotated[
        bool, typer.Option("--elcc", help="Also find how much more load each plan can carry.")
    ] = False,
    from_schedule: Annotated[
        bool,
        typer.Option("--from-schedule", help="Also meet each emergency from the daily schedule."),
    ] = False,
    out: Out = RESULTS,
    overrides: Overrides = None,
) -> None:
    """Simulate years of outages, with nothing new and with each plan."""
    from phess.cli.reliability import simulate_reliability
    from phess.cli.session import Request

    request = Request(study, overrides or [], out)
    raise typer.Exit(simulate_reliability(request, plan or [], elcc, from_schedule))


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write report.html again from what DIR holds."""
    from phess.present.report import write_report

    if launched_as().rank == 0:
        print(f"Wrote {write_report(folder)}")


app.command()(submit)


def run_app(arguments: Sequence[str] | None) -> int:
    """Returns the exit code. Only the first rank speaks, so that each message appears once."""
    _, rank, first_rank_knows = launched_as()
    with ExitStack() as stack:
        if rank:
            stack.enter_context(redirect_stdout(io.StringIO()))
            stack.enter_context(redirect_stderr(io.StringIO()))
        try:
            app(None if arguments is None else list(arguments), prog_name="phess")
            code = 0
        except SystemExit as ending:
            code = int(ending.code or 0)
        except MemoryError:
            print("Error: out of memory.\nAsk for more, or use fewer scenarios.", file=sys.stderr)
            code = 2
        except PhessError as error:
            sys.stdout.flush()
            if isinstance(error, LauncherError) and not first_rank_knows:
                stack.close()
            print(
                error if isinstance(error, Abandoned) else f"Error: {error}",
                file=sys.stderr,
                flush=True,
            )
            code = error.exit_code
    if rank and code == 2:
        time.sleep(1)  # a launcher may end the first rank, unheard, once another has failed
    return code
