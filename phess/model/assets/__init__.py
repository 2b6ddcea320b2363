"""Everything that a plan can build, one file for each kind."""

from phess.model.asset import Asset
from phess.model.assets.storage import Storage

ASSETS: tuple[type[Asset], ...] = (Storage,)
