"""What phess needs to know of anything that can be built. CONTRIBUTING.md walks through one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from phess.data.study import Study
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder


@dataclass(frozen=True)
class Rated:
    """The part of a scenario that one rating holds down.

    A site's parts, with the network replaced by its prices, are the linear program that gives the
    site's worth. Variables and rows are those of the Pyomo model.
    """

    link: Label
    within: Sequence[Any] = ()  # the variables that lie between zero and the rating
    rows: Sequence[Any] = ()  # `… ≤ 0` or `… = 0`, on the site's own variables and ratings
    needed_by: Sequence[Any] = ()  # any other variables that are zero when the rating is
    # Where the link is a ceiling, such as a peak: the per-unit expressions that it must cover, and
    # a variable by which they may pass it, at a price, once an evaluation has fixed it.
    uses: Sequence[Any] = ()
    overrun: Sequence[Any] = ()


class Asset(Protocol):
    name: ClassVar[str]

    def __init__(self, study: Study) -> None: ...

    def add_to_master(self, master: MasterBuilder) -> None:
        """Its sites, planning variables, rows and links."""

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        """A Pyomo variable for each link, and its operation, which must be linear."""

    def rated_parts(self, model: Any) -> Iterable[Rated]:
        """What it can do at given prices."""

    def built(self, values: Mapping[Label, float]) -> Any:
        """Its result, from the planning variables."""
