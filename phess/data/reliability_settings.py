"""The keys of [reliability]."""

from typing import Annotated

from pydantic import Field

from phess.data.fields import Name, PositiveFraction, Section, Whole


class ReliabilitySettings(Section):
    case: Name | None = None
    outages: Name | None = None
    load: Name | None = None
    customers: Name | None = None
    years: Annotated[Whole, Field(ge=1)] = 1000
    build_year: Whole | None = None  # whose system is simulated; None: the last
    network: bool = True
    precision: PositiveFraction | None = None  # half the width of EENS's interval, over EENS
