"""The network as the models see it: in-service elements only, in MW, MVAr and degrees."""

import cmath
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Indices

LOAD = "load"  # the profile of every bus that is given no other


@dataclass(frozen=True)
class Bus:
    number: int  # as in the case file
    load_mw: float
    load_mvar: float
    shunt_mw: float  # drawn at 1 p.u.
    shunt_mvar: float  # injected at 1 p.u.
    vm_min_pu: float
    vm_max_pu: float
    is_reference: bool  # exactly one in each island
    is_dead: bool = False  # its island has no supply, so it has no voltage
    weak_island: int = 0  # from 1, where only plants supply the island's shunts or line charging
    area: int = 1
    load_profile: str = LOAD  # the factor that its P and Q follow
    name: str = field(default="", compare=False)
    is_internal: bool = False  # inside an element, such as a star point: nothing can be built there


@dataclass(frozen=True)
class PolynomialCost:
    """$/h for an output in MW or MVAr; `coefficients[k]` multiplies the k-th power."""

    coefficients: tuple[float, ...]


@dataclass(frozen=True)
class PiecewiseCost:
    """A convex cost in $/h: the largest of slope × output + intercept."""

    slopes: tuple[float, ...]
    intercepts: tuple[float, ...]
    no_load: float | None = None  # if given, this is added, and alone shrinks for a unit partly on


Cost = PolynomialCost | PiecewiseCost
MISSING_COST = PolynomialCost(())  # the file has none, so the study must give one


@dataclass(frozen=True)
class Generator:
    row: int  # in the case's generator table, from 1
    bus: int
    p_min_mw: float  # any of the four limits may be infinite
    p_max_mw: float
    q_min_mvar: float
    q_max_mvar: float
    ramp_mw_per_hour: float  # infinite where there is no limit
    cost: Cost
    reactive_cost: Cost | None
    start_cost: float = 0.0
    name: str = ""
    profile: str | None = None  # the share of its limits that is available
    commit: bool = False  # it may start and stop
    min_up_hours: float = 1
    min_down_hours: float = 1
    co2_t_per_mwh: float = 0.0
    reserve_mw: float = math.inf
    first_year: int | None = None
    last_year: int | None = None

    def has_ramp_limit(self, step_hours: float = 1.0) -> bool:
        span = self.p_max_mw - self.p_min_mw
        return self.profile is None and self.ramp_mw_per_hour * step_hours < span


@dataclass(frozen=True)
class Branch:
    row: int  # in the case's branch table, from 1
    from_bus: int
    to_bus: int
    r_pu: float
    x_pu: float
    b_pu: float  # total line charging
    tap: float  # 1 for a line
    shift_deg: float
    rate_mva: float  # infinite where there is no limit, as are the angle limits
    angle_min_deg: float
    angle_max_deg: float

    @property
    def admittances(self) -> tuple[tuple[complex, complex], tuple[complex, complex]]:
        """MATPOWER's π-model: at each end, the current per volt there and at the other end."""
        series = 1 / complex(self.r_pu, self.x_pu)
        own = series + 0.5j * self.b_pu
        ratio = cmath.rect(self.tap, math.radians(self.shift_deg))
        return (own / self.tap**2, -series / ratio.conjugate()), (own, -series / ratio)

    @property
    def charging_pu(self) -> tuple[float, float]:
        """The part of each end's own susceptance that is line charging."""
        return self.b_pu / 2 / self.tap**2, self.b_pu / 2


@dataclass(frozen=True)
class DcLine:
    """Takes p at `from_bus` and delivers p − loss_mw − loss_share × p at `to_bus`."""

    row: int
    from_bus: int
    to_bus: int
    p_min_mw: float
    p_max_mw: float
    q_from_min_mvar: float  # reactive limits are on injections into the buses
    q_from_max_mvar: float
    q_to_min_mvar: float
    q_to_max_mvar: float
    loss_mw: float
    loss_share: float
    cost: Cost | None  # of p


@dataclass(frozen=True)
class Network:
    name: str
    base_mva: float
    buses: tuple[Bus, ...]  # in the file's order
    generators: tuple[Generator, ...]
    branches: tuple[Branch, ...]
    dc_lines: tuple[DcLine, ...] = ()
    notices: tuple[str, ...] = ()  # what the reader left out or converted
    rebased_by: float = 1.0  # `base_mva` over the case's own

    @property
    def places(self) -> dict[int, int]:
        """Each bus number's place in `buses`."""
        return {bus.number: k for k, bus in enumerate(self.buses)}

    def bus_label(self, number: int) -> str:
        """With its name, if the file gives one."""
        name = next((bus.name for bus in self.buses if bus.number == number), "")
        return f"{number} ({name})" if name else str(number)

    @cached_property
    def branch_ends(self) -> Indices:
        """The places of the buses, as [branch, from or to]."""
        place = self.places
        ends = [(place[branch.from_bus], place[branch.to_bus]) for branch in self.branches]
        return np.array(ends, np.intp).reshape(-1, 2)

    @cached_property
    def branch_admittances(self) -> NDArray[np.complex128]:
        """As [branch, from or to, own or mutual]."""
        return np.array([b.admittances for b in self.branches], complex).reshape(-1, 2, 2)
