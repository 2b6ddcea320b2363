"""The build years of a study, and the values that a scenario has by its year."""

from dataclasses import dataclass
from typing import Protocol

from phess.data.settings import Settings


@dataclass(frozen=True, eq=False)
class BuildYear:
    year: int | None  # None in a study without [years]
    weight: float  # the discounted number of years that it stands for
    settings: Settings  # with every table by year read at this one


class HasServiceYears(Protocol):
    @property
    def first_year(self) -> int | None: ...

    @property
    def last_year(self) -> int | None: ...


def is_in_service(element: HasServiceYears, year: int | None) -> bool:
    return year is None or (element.first_year or year) <= year <= (element.last_year or year)


def stands(built: int | None, year: int | None, lifetime_years: float | None) -> bool:
    """With no lifetime, what is built stands to the end."""
    if built is None or year is None:
        return True
    return built <= year and (lifetime_years is None or year < built + lifetime_years)


def yearly_key(section: str, entry: int | str | None, key: str) -> str:
    """In `ScenarioSet.yearly`. A unit's entry is its row, and that of anything new its name."""
    return f"{section}.{key}" if entry is None else f"{section}.{entry}.{key}"


PRESENT = "present"  # as a key: the share of an element's size that is there
