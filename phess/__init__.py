"""Size and site battery storage under uncertain wind and sun, with AC power flow."""

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "SolveError",
    "compare",
    "evaluate",
    "load_result",
    "load_study",
    "scenario_creator",
    "simulate_reliability",
    "solve",
    "sweep",
]

_HOMES = {
    "core.errors": ("InputError", "SolveError"),
    "api.analyses": ("compare", "evaluate", "sweep"),
    "api.outcomes": ("load_result",),
    "api.reliability": ("simulate_reliability",),
    "api.sizing": ("solve",),
    "api.studies": ("load_study",),
    # The last two are for mpisppy.generic_cylinders alone.
    "api.subproblems": ("scenario_creator", "inparser_adder", "get_mpisppy_helper_object"),
}

# Not from typing: Ctrl-C gives a traceback until the command line has started.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from phess.api.analyses import compare, evaluate, sweep
    from phess.api.outcomes import load_result
    from phess.api.reliability import simulate_reliability
    from phess.api.sizing import solve
    from phess.api.studies import load_study
    from phess.api.subproblems import scenario_creator
    from phess.core.errors import InputError, SolveError
else:

    def __getattr__(name: str) -> object:
        # On first use, so that the command line starts without Pyomo.
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                if home.startswith("api."):
                    import_module("phess.api.registration")
                return getattr(import_module(f"phess.{home}"), name)
        raise AttributeError(f"module 'phess' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
