"""The ranks of a run. This is the one module that knows MPI."""

import functools
import os
import re
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from phess.core import crowding
from phess.core.errors import LauncherError, PhessError
from phess.core.launcher import launched_as

T = TypeVar("T")

_FIRST_PAUSE_SECONDS = 2e-5  # about one message between nodes
_PAUSE_GROWTH = 1.3  # so a rank oversleeps by at most 30% of its wait
_USUAL_PAUSE_SECONDS = 5e-3  # short beside any solve, but waking so often takes 2% of a core
_PAUSE_SHARE = 0.005  # of a long wait: a collective takes a few pauses to end
_LONGEST_PAUSE_SECONDS = 0.05  # beyond this there is nothing left to save
_BLOCKING = ("allgather", "allreduce", "alltoall", "bcast", "gather", "scatter", "Split")


def load_mpi() -> Any:
    """mpi4py's MPI module, or None where there is no MPI library."""
    return _started_mpi()[0]


def no_mpi_notice() -> str:
    return (
        "No MPI library was found, so this runs on one process. To use several, install an MPI, "
        f"for example with: pip install mpich\nmpi4py says: {_started_mpi()[1]}"
    )


@functools.cache
def _started_mpi() -> tuple[Any, str]:
    """The module, or else mpi4py's reason."""
    launched_as()
    given = {name: os.environ.get(name) for name in ("MPI4PY_RC_INITIALIZE", "MPI4PY_RC_FINALIZE")}
    try:
        # Not through mpi4py.rc: once Pyomo is loaded, importing mpi4py imports its MPI too.
        os.environ["MPI4PY_RC_INITIALIZE"] = "false"
        os.environ.setdefault("MPI4PY_RC_FINALIZE", "true")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # `check_launcher` says it better
            from mpi4py import MPI, rc
    except (ImportError, RuntimeError) as error:
        # mpi-sppy runs serially after an ImportError, but mpi4py raises a RuntimeError.
        sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
        return None, "; ".join(str(error).splitlines())
    finally:
        for name, value in given.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
    if not MPI.Is_initialized():
        if _aborts_under_pmix(MPI):
            for name in [name for name in os.environ if name.startswith("PMIX_")]:
                del os.environ[name]
        if rc.threads:  # mpi4py has copied MPI4PY_RC_* into `rc`
            MPI.Init_thread(getattr(MPI, f"THREAD_{rc.thread_level}".upper(), MPI.THREAD_MULTIPLE))
        else:
            MPI.Init()
    return MPI, ""


def _aborts_under_pmix(mpi: Any) -> bool:
    """MPICH built without PMIx does, before `check_launcher` could explain."""
    built = re.search("MPICH configure:.*", mpi.Get_library_version())
    is_plain = built is not None and "pmi" not in built[0]
    return mpi.get_vendor()[0] == "MPICH" and (is_plain or "OMPI_COMM_WORLD_SIZE" in os.environ)


def check_launcher(team: "Team") -> None:
    """A launcher from another MPI starts N copies that each believe they are alone."""
    launch = launched_as()
    if launch.size == 1 or team.size > 1:
        return
    mpi, reason = _started_mpi()
    library = f"no MPI library ({reason})"
    if mpi:
        library = " ".join(mpi.Get_library_version().split()[:3]).rstrip(",")
    size = launch.size if launch.first_rank_knows else "several"
    raise LauncherError(
        f"The launcher started {size} processes, but they can't reach "
        f"each other: mpi4py loaded {library}.\nUse the mpiexec of the MPI that mpi4py loads "
        "(with the mpich extra, the one beside python). Under Slurm use srun --mpi=pmi2, or "
        "--mpi=pmix for Open MPI."
    )


def _wait(request: Any) -> None:
    """MPI spins while it waits, which starves working ranks that share the core."""
    pause, began = _FIRST_PAUSE_SECONDS, time.monotonic()
    while not request.Test():
        time.sleep(pause)
        longer = min(_PAUSE_SHARE * (time.monotonic() - began), _LONGEST_PAUSE_SECONDS)
        pause = min(_PAUSE_GROWTH * pause, max(_USUAL_PAUSE_SECONDS, longer))


@functools.cache
def _patient_type() -> type:
    """A communicator that sleeps until all ranks have come, also when mpi-sppy calls it."""
    plain = load_mpi().Intracomm

    class Patient(plain):  # type: ignore[misc,valid-type]
        def Allreduce(self, *arguments: Any, **options: Any) -> None:
            _wait(self.Iallreduce(*arguments, **options))

        def Barrier(self) -> None:
            _wait(self.Ibarrier())

    def after_barrier(collective: Callable[..., Any]) -> Callable[..., Any]:
        def call(comm: Patient, *arguments: Any, **options: Any) -> Any:
            comm.Barrier()
            return collective(comm, *arguments, **options)

        return call

    for name in _BLOCKING:
        setattr(Patient, name, after_barrier(getattr(plain, name)))
    return Patient


@contextmanager
def _ignoring_stops() -> Iterator[None]:
    """If a sleeping rank left, the launcher would end the others before they had saved."""
    stops = signal.SIGINT, signal.SIGTERM, signal.SIGUSR1
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in stops}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def owner_of(item: int, ranks: int) -> int:
    """Items are dealt in turn, starting one rank on in each round to mix any pattern.

    Checkpoints are laid out by this rule, so a change to it is a change of their format.
    """
    return (item + item // ranks) % ranks


class Team:
    """Ranks that work together. All of them must call each method, in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm: Any = None if comm is None else _patient_type()(comm)
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.is_root = self.rank == 0

    @property
    def comm_for_libraries(self) -> Any:
        """A library takes None for all the ranks, also where this one works alone."""
        mpi = load_mpi()
        return mpi.COMM_SELF if mpi and self.comm is None else self.comm

    @staticmethod
    def world() -> "Team":
        mpi = load_mpi()
        return Team(mpi.COMM_WORLD if mpi else None)

    def owner(self, item: int) -> int:
        return owner_of(item, self.size)

    def share(self, count: int) -> list[int]:
        return [item for item in range(count) if self.owner(item) == self.rank]

    def all_gather(self, value: T) -> list[T]:
        return self.comm.allgather(value) if self.size > 1 else [value]

    def gather(self, value: T) -> list[T]:
        """Everyone's values on the root, and an empty list elsewhere."""
        return (self.comm.gather(value) or []) if self.size > 1 else [value]

    def broadcast(self, value: T, sender: int = 0) -> T:
        return self.comm.bcast(value, sender) if self.size > 1 else value

    def scatter(self, items: dict[int, T]) -> dict[int, T]:
        """The root's numbered items, each given to its owner."""
        if self.size == 1:
            return items
        return self.comm.scatter(self._by_owner(items) if self.is_root else None)

    def redeal(self, items: Mapping[int, T]) -> dict[int, T]:
        """Everyone's numbered items, each given to its owner, in the order of their numbers."""
        shares = self.comm.alltoall(self._by_owner(items)) if self.size > 1 else [items]
        own = {number: item for share in shares for number, item in share.items()}
        return {number: own[number] for number in sorted(own)}

    def _by_owner(self, items: Mapping[int, T]) -> list[dict[int, T]]:
        shares: list[dict[int, T]] = [{} for _ in range(self.size)]
        for number, item in items.items():
            shares[self.owner(number)][number] = item
        return shares

    def collect(self, items: Mapping[int, T]) -> dict[int, T]:
        """Everyone's numbered items on the root, and none elsewhere."""
        return {number: item for share in self.gather(items) for number, item in share.items()}

    def sum(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._reduce(values, "SUM")

    def add(self, value: T) -> T:
        """The sum of any objects that add, such as sparse matrices."""
        return self.comm.allreduce(value) if self.size > 1 else value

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
        # A reduction never spins, as gathering objects does while the slowest rank wakes.
        if self.maximum(np.array([failure is not None], float))[0]:
            raise next(reported for reported in self.all_gather(failure) if reported is not None)

    def on_root(self, work: Callable[[], T]) -> T:
        """Do `work` on the root, and give every rank its value or its failure."""
        with self.together():
            value = work() if self.is_root else None
        return self.broadcast(value)  # type: ignore[return-value]

    def run_on_first(self, count: int, work: Callable[["Team"], T]) -> T:
        """Do `work` with at most `count` ranks, while the spare ones sleep."""
        count = min(count, self._useful_ranks)
        if count >= self.size:
            return work(self)
        is_resting = self.rank >= count and self._useful_ranks < self.size
        with _ignoring_stops() if is_resting else nullcontext(), self.parted(count) as team:
            value = work(team) if self.rank < count else None
        return self.broadcast(value)  # type: ignore[return-value]

    @functools.cached_property
    def _useful_ranks(self) -> int:
        if not crowding.may_rest_ranks:
            return self.size
        count = crowding.useful_ranks(self.all_gather(crowding.own_placement()))
        if count < self.size and self.is_root:
            print(
                f"Note: the ranks outnumber the cores, so {count} of them will solve.", flush=True
            )
        return count

    @contextmanager
    def parted(self, count: int) -> Iterator["Team"]:
        """The first `count` ranks as one team, and the rest as another. They fail together."""
        comm = self.comm.Split(int(self.rank >= count), self.rank)
        with self.together():
            yield Team(comm)
        comm.Free()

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
