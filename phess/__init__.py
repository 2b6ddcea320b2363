"""Size and site battery storage under uncertain wind and sun, with AC power flow."""

__version__ = "0.1.0"
