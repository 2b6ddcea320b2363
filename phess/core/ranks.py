"""The ranks of a run. This is the one module that knows MPI."""

import functools
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from phess.core.errors import InputError, PhessError
from phess.core.launcher import launched_as

T = TypeVar("T")

_LATE_START = {"MPI4PY_RC_INITIALIZE": "false", "MPI4PY_RC_FINALIZE": "true"}
_FIRST_PAUSE_SECONDS = 2e-5  # about one message between nodes
_PAUSE_GROWTH = 1.3  # so a rank oversleeps by at most 30% of its wait
_LONGEST_PAUSE_SECONDS = 5e-3  # short beside any solve
NO_MPI_NOTICE = (
    "No MPI library was found, so this runs on one process. "
    "To use several, install an MPI, for example with: pip install mpich"
)


@functools.cache
def load_mpi() -> Any:
    """mpi4py's MPI module, or None where there is no MPI library."""
    try:
        # Not through mpi4py.rc: once Pyomo is loaded, importing mpi4py imports its MPI too.
        os.environ.update(_LATE_START)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # `check_launcher` says it better
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        # mpi-sppy runs serially after an ImportError, but mpi4py raises a RuntimeError.
        sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
        return None
    finally:
        for name in _LATE_START:
            os.environ.pop(name, None)
    if not MPI.Is_initialized():
        if "OMPI_COMM_WORLD_SIZE" in os.environ and MPI.get_vendor()[0] == "MPICH":
            # On seeing these, MPICH would abort before `check_launcher` could explain.
            for name in [name for name in os.environ if name.startswith("PMIX_")]:
                del os.environ[name]
        MPI.Init_thread()
    return MPI


def check_launcher(team: "Team") -> None:
    """A launcher from another MPI starts N copies that each believe they are alone."""
    size, _ = launched_as()
    if size == 1 or team.size > 1:
        return
    mpi = load_mpi()
    library = " ".join(mpi.Get_library_version().split()[:3]) if mpi else "no MPI library"
    raise InputError(
        f"The launcher started {size} processes, but they can't reach each other: mpi4py loaded "
        f"{library.rstrip(',')}.\nUse the mpiexec of the MPI that mpi4py loads (with the mpich "
        "extra, the one beside python). Under Slurm use srun --mpi=pmi2, or --mpi=pmix "
        "for Open MPI."
    )


def _wait(request: Any) -> None:
    """MPI spins while it waits, which starves working ranks that share the core."""
    pause = _FIRST_PAUSE_SECONDS
    while not request.Test():
        time.sleep(pause)
        pause = min(_PAUSE_GROWTH * pause, _LONGEST_PAUSE_SECONDS)


def _patient(comm: Any) -> Any:
    """The same communicator, sleeping in the reductions that mpi-sppy calls."""

    class Patient(load_mpi().Intracomm):  # type: ignore[misc]
        def Allreduce(self, *arguments: Any, **options: Any) -> None:
            _wait(self.Iallreduce(*arguments, **options))

        def Barrier(self) -> None:
            _wait(self.Ibarrier())

    return Patient(comm)


def owner_of(item: int, ranks: int) -> int:
    """Items are dealt in turn, starting one rank on in each round to mix any pattern.

    Checkpoints are laid out by this rule, so a change to it is a change of their format.
    """
    return (item + item // ranks) % ranks


class Team:
    """Ranks that work together. All of them must call each method, in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm: Any = None if comm is None else _patient(comm)
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.is_root = self.rank == 0

    @staticmethod
    def world() -> "Team":
        mpi = load_mpi()
        return Team(mpi.COMM_WORLD if mpi else None)

    def owner(self, item: int) -> int:
        return owner_of(item, self.size)

    def share(self, count: int) -> list[int]:
        return [item for item in range(count) if self.owner(item) == self.rank]

    def all_gather(self, value: T) -> list[T]:
        return self._meet().allgather(value) if self.size > 1 else [value]

    def gather(self, value: T) -> list[T]:
        """Everyone's values on the root, and an empty list elsewhere."""
        return (self._meet().gather(value) or []) if self.size > 1 else [value]

    def broadcast(self, value: T, sender: int = 0) -> T:
        return self._meet().bcast(value, sender) if self.size > 1 else value

    def scatter(self, items: dict[int, T]) -> dict[int, T]:
        """The root's numbered items, each given to its owner."""
        if self.size == 1:
            return items
        shares: list[dict[int, T]] = [{} for _ in range(self.size)]
        for number, item in items.items():
            shares[self.owner(number)][number] = item
        return self._meet().scatter(shares if self.is_root else None)

    def collect(self, items: Mapping[int, T]) -> dict[int, T]:
        """Everyone's numbered items on the root, and none elsewhere."""
        return {number: item for share in self.gather(items) for number, item in share.items()}

    def sum(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._reduce(values, "SUM")

    def maximum(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._reduce(values, "MAX")

    def _reduce(self, values: NDArray[np.float64], operation: str) -> NDArray[np.float64]:
        reduced = np.array(values, dtype=np.float64, order="C")
        if self.size > 1:
            self.comm.Allreduce(reduced.copy(), reduced, op=getattr(load_mpi(), operation))
        return reduced

    def each(self, work: Callable[[], T]) -> T:
        """Do `work` on every rank. If it fails on one, it fails on all."""
        with self.together():
            return work()

    @contextmanager
    def together(self) -> Iterator[None]:
        """A block, free of messages, whose failure on any rank is raised on every rank."""
        failure = None
        try:
            yield
        except PhessError as error:
            failure = error
        for reported in self.all_gather(failure):
            if reported is not None:
                raise reported

    def on_root(self, work: Callable[[], T]) -> T:
        """Do `work` on the root, and give every rank its value or its failure."""
        with self.together():
            value = work() if self.is_root else None
        return self.broadcast(value)  # type: ignore[return-value]

    def run_on_first(self, count: int, work: Callable[["Team"], T]) -> T:
        """Do `work` with at most `count` ranks, while the spare ones sleep."""
        if count >= self.size:
            return work(self)
        comm = self._meet().Split(int(self.rank >= count), self.rank)
        with self.together():
            value = work(Team(comm)) if self.rank < count else None
        comm.Free()
        return self.broadcast(value)  # type: ignore[return-value]

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """An unforeseen failure on one rank ends them all, rather than leave them waiting."""
        try:
            yield
        except PhessError:
            raise  # every rank has it
        except Exception:
            if self.size == 1:
                raise
            print(
                f"Rank {self.rank} failed:", traceback.format_exc(), file=sys.__stderr__, flush=True
            )
            self.abort(1)

    def abort(self, code: int) -> NoReturn:
        """End every rank now, for a failure that the others can't be told of."""
        sys.stdout.flush()
        sys.stderr.flush()
        if self.size > 1:
            time.sleep(0.2)  # lets the launcher pass on what was printed
            self.comm.Abort(code)
        os._exit(code)

    def _meet(self) -> Any:
        self.comm.Barrier()
        return self.comm
