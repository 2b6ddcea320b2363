"""Where the Pyomo model's parts are, among the columns and rows of the compiled one."""

from dataclasses import dataclass
from typing import Any

from phess.core.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class Component:
    """A Pyomo component's columns or rows, as [key, step] where it has steps."""

    keys: list[Any]
    places: Indices


@dataclass(frozen=True, eq=False)
class LinkParts:
    """Columns or rows, each with the link of the rating that it belongs to."""

    places: Indices
    link: Indices

    def of(self, links: Mask) -> Indices:
        return self.places[links[self.link]]
