"""Compile the kernels, or load them from numba's cache, by solving a tiny problem."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from phess.nlp.newton.batches import Batches
from phess.nlp.newton.job import Job
from phess.nlp.options import Tolerances
from phess.nlp.problem import Point
from phess.nlp.program import Expressions, Program, TermGroup
from phess.nlp.sparsity import Sparsity

_NOT_KEPT = "  It could not be saved: set NUMBA_CACHE_DIR to a folder that you can write, with room"


def load_kernels(say: Callable[[str], None]) -> None:
    from numba.core import event

    from phess.nlp.newton.kernel_cache import UNCACHED

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, _: object) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                say("Compiling the solver for this processor")
                say(f"  This takes up to half a minute{'' if UNCACHED else ', once'}")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        _minimise_a_square()
    if UNCACHED:
        say(_NOT_KEPT)


def _minimise_a_square() -> None:
    def expressions(linear: list[float], square: float) -> Expressions:
        return Expressions(np.zeros(1), csr_array([linear]), csr_array([[square]]))

    square = TermGroup(
        ("power", ("column", 0), 2), np.zeros(1, int), np.zeros((1, 1), int), np.zeros((1, 0))
    )
    row, ones, kept = expressions([1.0, 1.0], 0.0), np.ones(2), np.ones(1, bool)
    program = Program((square,), row, np.ones(1), np.ones(1), row, row, ones, ones)
    start = Point(ones, np.zeros(1), ones, ones)
    job = Job(-ones, ones, kept, None, start, 1.0, Tolerances(1e-3, 1e-3, 1e-3))
    Batches(Sparsity(program)).solve(expressions([0.0, 0.0], 1.0), ones > 0, kept, [job])
