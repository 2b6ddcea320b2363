"""What a plan can build, and what ties its scenarios together: one file for each kind."""

from phess.model.asset import Asset
from phess.model.assets.demand_charges import DemandCharges
from phess.model.assets.emissions_cap import EmissionsCap
from phess.model.assets.firm_capacity import FirmCapacity
from phess.model.assets.new_plants import NewPlants
from phess.model.assets.storage import Storage
from phess.model.assets.upgrades import Upgrades

# The last three count what those before them emit, import and make firm.
ASSETS: tuple[type[Asset], ...] = (
    Storage,
    NewPlants,
    Upgrades,
    DemandCharges,
    EmissionsCap,
    FirmCapacity,
)
