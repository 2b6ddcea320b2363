"""When solving has to stop."""

from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """This one never stops. The command line's raises `Abandoned` from the first two methods."""

    has_work = False  # until then, a stop has nothing to save
    is_finishing = False

    def begin_work(self) -> None:
        """Called before each batch of solves."""

    def check(self) -> None:
        """Called within a solve."""

    @contextmanager
    def finishing(self, is_needed: bool = True) -> Iterator[None]:
        """Work that may still begin after a stop signal, since it saves what has been done."""
        before, self.is_finishing = self.is_finishing, is_needed
        try:
            yield
        finally:
            self.is_finishing = before
