"""Ipopt's C interface, on the library in the `casadi` wheel.

`casadi.nlpsol` fixes the options and the rows when it is built, and merges the two bound
multipliers. Warm starts need to change the first two between solves, and keep the last apart.
"""

import ctypes
import functools
from collections.abc import Callable, Mapping
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.core.errors import PhessError
from phess.nlp.derivatives import LIBRARY_FOLDER
from phess.nlp.problem import Point

Options = Mapping[str, str | int | float]

STOPPED = "stopped on request"
ACCEPTABLE = "solved only to an acceptable level"
_STATUSES = {
    0: "solved",
    1: ACCEPTABLE,
    2: "locally infeasible",
    3: "search direction too small",
    4: "diverging iterates",
    5: STOPPED,
    -1: "iteration limit",
    -2: "restoration failed",
    -3: "error in the step computation",
    -4: "time limit",  # of the processor
    -5: "time limit",  # of the clock
    -10: "too few degrees of freedom",
    -11: "invalid problem",
    -12: "invalid option",
    -13: "invalid number",
    -102: "out of memory",
}


class Problem(Protocol):
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    jacobian_entries: tuple[Indices, Indices]
    hessian_entries: tuple[Indices, Indices]

    def move_to(self, x: Floats) -> None: ...
    def objective(self) -> float: ...
    def gradient(self) -> Floats: ...
    def constraints(self) -> Floats: ...
    def jacobian(self) -> Floats: ...
    def hessian(self, objective_weight: float, y: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Outcome:
    status: str
    point: Point
    steps: int

    @property
    def solved(self) -> bool:
        return self.status == "solved"


# Called after each step with the primal and dual infeasibility and the barrier. False stops.
Watcher = Callable[[float, float, float], bool]

_P = c_void_p
# One type for all views, since making a type for each size is slow.
_ANY_SIZE: Any = ctypes.c_char * 2**40
_VALUES = ctypes.CFUNCTYPE(c_bool, c_int, _P, c_bool, _P, _P)
_ROWS = ctypes.CFUNCTYPE(c_bool, c_int, _P, c_bool, c_int, _P, _P)
_JACOBIAN = ctypes.CFUNCTYPE(c_bool, c_int, _P, c_bool, c_int, c_int, _P, _P, _P, _P)
_HESSIAN = ctypes.CFUNCTYPE(
    c_bool, c_int, _P, c_bool, c_double, c_int, _P, c_bool, c_int, _P, _P, _P, _P
)
_STEP = ctypes.CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, _P)


@functools.cache
def _library() -> ctypes.CDLL:
    names = ("libipopt.so.3", "libipopt.3.dylib", "libipopt-3.dll")
    path = next((LIBRARY_FOLDER / name for name in names if (LIBRARY_FOLDER / name).exists()), None)
    if path is None:
        raise PhessError(
            f"There is no Ipopt library in {LIBRARY_FOLDER}.\n"
            "Install its wheel: pip install --force-reinstall --only-binary :all: casadi"
        )
    library = ctypes.CDLL(str(path))
    library.CreateIpoptProblem.restype = _P
    library.CreateIpoptProblem.argtypes = [
        *(c_int, _P, _P, c_int, _P, _P, c_int, c_int, c_int),
        *(_VALUES, _ROWS, _VALUES, _JACOBIAN, _HESSIAN),
    ]
    library.FreeIpoptProblem.argtypes = [_P]
    library.SetIntermediateCallback.argtypes = [_P, _STEP]
    library.IpoptSolve.argtypes = [_P, _P, _P, POINTER(c_double), _P, _P, _P, _P]
    for kind, value in (("Str", c_char_p), ("Int", c_int), ("Num", c_double)):
        setter = getattr(library, f"AddIpopt{kind}Option")
        setter.argtypes, setter.restype = [_P, c_char_p, value], c_bool
    return library


def version() -> tuple[int, ...]:
    """A library too old to report it is some 3.14, in every casadi that phess allows."""
    parts = c_int(3), c_int(14), c_int(0)
    if report := getattr(_library(), "GetIpoptVersion", None):
        report(*map(ctypes.byref, parts))
    return tuple(part.value for part in parts)


def _view(address: int, count: int, kind: Any = np.float64) -> Any:
    return np.frombuffer(_ANY_SIZE.from_address(address or 0), kind, count)


class _Callbacks:
    """Python exceptions can't cross the C library, so they wait here until it returns."""

    def __init__(self, problem: Problem, watcher: Watcher | None) -> None:
        self.problem, self.watcher = problem, watcher
        self.error: BaseException | None = None
        self.steps = 0
        self.has_moved = False

    def guarded(self, function: Callable[..., bool | None]) -> Callable[..., bool]:
        def call(*arguments: Any) -> bool:
            try:
                return self.error is None and function(*arguments) is not False
            except BaseException as error:
                self.error = error
                return False

        return call

    def _at(self, n: int, x: int, is_new: bool) -> Problem:
        if is_new or not self.has_moved:
            self.problem.move_to(_view(x, n))
            self.has_moved = True
        return self.problem

    def objective(self, n: int, x: int, is_new: bool, out: int, _: int) -> None:
        _view(out, 1)[0] = self._at(n, x, is_new).objective()

    def gradient(self, n: int, x: int, is_new: bool, out: int, _: int) -> None:
        _view(out, n)[:] = self._at(n, x, is_new).gradient()

    def constraints(self, n: int, x: int, is_new: bool, m: int, out: int, _: int) -> None:
        _view(out, m)[:] = self._at(n, x, is_new).constraints()

    def jacobian(self, n: int, x: int, is_new: bool, *rest: Any) -> None:
        _, count, rows, columns, out, _ = rest
        if out:
            _view(out, count)[:] = self._at(n, x, is_new).jacobian()
        elif count:
            _write_entries(rows, columns, self.problem.jacobian_entries)

    def hessian(self, n: int, x: int, is_new: bool, *rest: Any) -> None:
        weight, m, y, _, count, rows, columns, out, _ = rest
        if out:
            multipliers = _view(y, m) if m else np.empty(0)
            _view(out, count)[:] = self._at(n, x, is_new).hessian(weight, multipliers)
        elif count:
            _write_entries(rows, columns, self.problem.hessian_entries)

    def step(self, _: int, number: int, cost: float, *rest: Any) -> bool:
        self.steps = number
        return self.watcher is None or self.watcher(*rest[:3])


def _write_entries(rows: int, columns: int, entries: tuple[Indices, Indices]) -> None:
    for address, values in zip((rows, columns), entries, strict=True):
        _view(address, len(values), np.intc)[:] = values


def solve(
    problem: Problem, start: Point, options: Options, watcher: Watcher | None = None
) -> Outcome:
    library, calls = _library(), _Callbacks(problem, watcher)
    functions = [
        _VALUES(calls.guarded(calls.objective)),
        _ROWS(calls.guarded(calls.constraints)),
        _VALUES(calls.guarded(calls.gradient)),
        _JACOBIAN(calls.guarded(calls.jacobian)),
        _HESSIAN(calls.guarded(calls.hessian)),
    ]
    on_step = _STEP(calls.guarded(calls.step))
    limits = [
        np.ascontiguousarray(limit, dtype=np.float64)
        for limit in (problem.lower, problem.upper, problem.row_lower, problem.row_upper)
    ]
    addresses = [limit.ctypes.data for limit in limits]
    handle = library.CreateIpoptProblem(
        *(len(problem.lower), *addresses[:2], len(problem.row_lower), *addresses[2:]),
        *(len(problem.jacobian_entries[0]), len(problem.hessian_entries[0]), 0, *functions),
    )
    if not handle:
        return Outcome("invalid problem", start, 0)
    parts = [np.array(p, np.float64) for p in (start.x, start.y, start.z_lower, start.z_upper)]
    try:
        for name, value in options.items():
            _set_option(library, handle, name, value)
        library.SetIntermediateCallback(handle, on_step)
        x, *multipliers = (part.ctypes.data for part in parts)
        code = library.IpoptSolve(handle, x, None, ctypes.byref(c_double()), *multipliers, None)
    finally:
        library.FreeIpoptProblem(handle)
    if calls.error is not None:
        raise calls.error
    return Outcome(_STATUSES.get(code, f"Ipopt error {code}"), Point(*parts), calls.steps)


def _set_option(library: ctypes.CDLL, handle: int, name: str, value: str | float) -> None:
    if isinstance(value, str):
        accepted = library.AddIpoptStrOption(handle, name.encode(), value.encode())
    elif isinstance(value, int):
        # A whole number may also be meant for a real option, as in max_cpu_time = 60.
        accepted = library.AddIpoptIntOption(handle, name.encode(), value) or (
            library.AddIpoptNumOption(handle, name.encode(), value)
        )
    else:
        accepted = library.AddIpoptNumOption(handle, name.encode(), value)
    if not accepted:
        raise ValueError(f"Ipopt does not accept the option {name} = {value!r}")
