"""The argument and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
