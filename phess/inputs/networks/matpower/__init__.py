"""Read a case: a network file → MATPOWER's tables → the network in service."""

from pathlib import Path

from phess.data.network import Network
from phess.inputs.networks.matpower.assemble import assemble_network
from phess.inputs.networks.matpower.formats import pandapower_case_file, read_case_file
from phess.inputs.networks.matpower.locate import locate_case

__all__ = ["locate_case", "pandapower_case_file", "read_case", "read_case_file"]


def read_case(path: Path) -> Network:
    """The in-service network of a case file. Raises InputError for what it can't read rightly."""
    return assemble_network(read_case_file(path))
