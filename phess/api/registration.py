"""Importing this registers the Pyomo solver. The commands don't, as it loads all of Pyomo."""

from phess.nlp.pyomo_plugin import register_ipopt

register_ipopt()
