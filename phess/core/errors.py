"""Failures that are reported to the user in a few lines, with an exit code."""

from typing import Literal, get_args

Stop = Literal["time_limit", "interrupted"]
Status = Literal["converged", "not_verified", "iteration_limit", Stop]
STOPS: tuple[Stop, ...] = get_args(Stop)
NOT_CONVERGED = 4  # the exit code of any status but "converged"


class PhessError(Exception):
    """A failure that needs no traceback."""

    exit_code = 1


class InputError(PhessError):
    """Bad input. The message names the file, the place, the cause and the remedy."""

    exit_code = 2


class LauncherError(InputError):
    """The processes can't reach each other, so one can't tell the others."""


class SolveError(PhessError):
    """A solve that failed even from a cold start."""

    exit_code = 3


class Abandoned(PhessError):
    """A time limit or a signal left no time to finish."""

    exit_code = NOT_CONVERGED

    def __init__(self, status: Stop) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        cause = "at the time limit" if self.status == "time_limit" else "on a signal"
        return (
            f"Stopped {cause}, with no time to evaluate a plan.\n"
            "Go on from the last checkpoint with --resume."
        )
