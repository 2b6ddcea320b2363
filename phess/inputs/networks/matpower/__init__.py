"""Find a network file, and read it as MATPOWER's tables. `assemble` makes the network of them."""

from phess.inputs.networks.matpower.formats import pandapower_case_file, read_case_file
from phess.inputs.networks.matpower.locate import locate_case

__all__ = ["locate_case", "pandapower_case_file", "read_case_file"]
