"""The commands and their flags. Each imports what it needs when it runs."""

import io
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from phess import __version__
from phess.errors import PhessError
from phess.launcher import launched_as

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


StudyFile = Annotated[
    str | None,
    typer.Argument(
        metavar="[STUDY]",
        help="A study file. Default: the bundled paper study.",
        show_default=False,
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key. Repeatable."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
RESULTS = Path("results")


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
def run(
    study: StudyFile = None,
    out: Out = RESULTS,
    method: Annotated[
        Method, typer.Option(help="Progressive hedging, or the extensive form.")
    ] = Method.ph,
    overrides: Overrides = None,
) -> None:
    """Size and site storage."""
    from phess.cli.run import run_study
    from phess.cli.session import Request

    raise typer.Exit(run_study(Request(study, overrides or [], out), method.value))


@app.command()
def check(study: StudyFile = None, overrides: Overrides = None) -> None:
    """Read and validate everything, say what was understood, and solve nothing."""
    from phess.cli.inspect import check_study

    check_study(study, overrides or [])


@app.command()
def scenarios(
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The table to write.")],
    study: StudyFile = None,
    overrides: Overrides = None,
) -> None:
    """Write the scenario table that a run would use."""
    from phess.cli.inspect import export_scenarios

    export_scenarios(study, overrides or [], out)


@app.command()
def evaluate(
    plan: Annotated[Path, typer.Option(metavar="result.json", help="The ratings to price.")],
    study: StudyFile = None,
    out: Out = RESULTS,
    overrides: Overrides = None,
) -> None:
    """Price a plan's fixed ratings on this study's scenarios."""
    from phess.cli.evaluate import evaluate_plan
    from phess.cli.session import Request

    raise typer.Exit(evaluate_plan(Request(study, overrides or [], out), plan))


def run_app(arguments: Sequence[str] | None) -> int:
    """Returns the exit code. Only the first rank speaks, so that each message appears once."""
    _, rank = launched_as()
    with ExitStack() as stack:
        if rank:
            stack.enter_context(redirect_stdout(io.StringIO()))
            stack.enter_context(redirect_stderr(io.StringIO()))
        try:
            app(None if arguments is None else list(arguments), prog_name="phess")
            code = 0
        except SystemExit as ending:
            code = int(ending.code or 0)
        except PhessError as error:
            sys.stdout.flush()
            print(f"Error: {error}", file=sys.stderr, flush=True)
            code = error.exit_code
    if rank and code == 2:
        time.sleep(1)  # a launcher may end the first rank, unheard, once another has failed
    return code
