"""Size and site battery storage under uncertain wind and sun, with AC power flow."""

# Not from typing: Ctrl-C gives a traceback until the command line has started.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from phess.api.sizing import solve
    from phess.api.subproblems import scenario_creator
    from phess.inputs.load import load_study

__version__ = "0.1.0"
__all__ = ["load_study", "scenario_creator", "solve"]

_HOMES = {
    "load_study": "inputs.load",
    "scenario_creator": "api.subproblems",
    "solve": "api.sizing",
    # For mpisppy.generic_cylinders alone.
    "inparser_adder": "api.subproblems",
    "get_mpisppy_helper_object": "api.subproblems",
}


def __getattr__(name: str) -> object:
    # On first use, so that the command line starts without Pyomo.
    if name not in _HOMES:
        raise AttributeError(f"module 'phess' has no attribute {name!r}")
    from importlib import import_module

    import_module("phess.api.registration")
    return getattr(import_module(f"phess.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
