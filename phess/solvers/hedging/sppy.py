"""mpi-sppy, imported without its greeting and without needing an MPI library."""

import contextlib
import io
from collections.abc import Iterator

from phess.core.ranks import load_mpi

load_mpi()
with contextlib.redirect_stdout(io.StringIO()):
    import mpisppy
    from mpisppy.convergers.converger import Converger
    from mpisppy.opt.ph import PH
    from mpisppy.scenario_tree import ScenarioNode

__all__ = ["PH", "Converger", "ScenarioNode", "silenced"]


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Hide mpi-sppy's timing lines, and leave them on for the user's own calls to it."""
    timer = mpisppy.tt_timer
    stream, timer.ostream = timer.ostream, io.StringIO()
    try:
        yield
    finally:
        timer.ostream = stream
