"""Size and site battery storage under uncertain wind and sun, with AC power flow."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phess.api import load_study, scenario_creator, solve

__version__ = "0.1.0"
__all__ = ["load_study", "scenario_creator", "solve"]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line starts without Pyomo.
    if name in __all__:
        from phess import api

        return getattr(api, name)
    raise AttributeError(f"module 'phess' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
