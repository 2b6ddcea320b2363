"""The network as the models see it: in-service elements only, in MW, MVAr and degrees."""

import cmath
import math
from dataclasses import dataclass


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


@dataclass(frozen=True)
class PolynomialCost:
    """$/h for an output in MW or MVAr; `coefficients[k]` multiplies the k-th power."""

    coefficients: tuple[float, ...]


@dataclass(frozen=True)
class PiecewiseCost:
    """A convex cost in $/h: the largest of slope × output + intercept."""

    slopes: tuple[float, ...]
    intercepts: tuple[float, ...]


Cost = PolynomialCost | PiecewiseCost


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
