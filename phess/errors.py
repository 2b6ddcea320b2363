"""The exceptions, under the names that programs for the first release import."""

from phess.core.errors import InputError, PhessError, SolveError

__all__ = ["InputError", "PhessError", "SolveError"]
