"""Failures that are reported to the user in a few lines, with an exit code."""

STOPPED_EARLY = 4  # the exit code of a run that ended at a limit or on a signal


class PhessError(Exception):
    """A failure that needs no traceback."""

    exit_code = 1


class InputError(PhessError):
    """Bad input. The message names the file, the place, the cause and the remedy."""

    exit_code = 2


class SolveError(PhessError):
    """A solve that failed even from a cold start."""

    exit_code = 3
