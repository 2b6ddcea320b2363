"""Read MATPOWER cases: a .m or .mat file → its tables → the network in service."""

from pathlib import Path

from phess.core.text import read_bytes, read_text
from phess.data.network import Network
from phess.inputs.networks.matpower.assemble import assemble_network
from phess.inputs.networks.matpower.locate import locate_case
from phess.inputs.networks.matpower.m_file import read_m_file
from phess.inputs.networks.matpower.tables import CaseFile, refusal

__all__ = ["locate_case", "read_case", "read_case_file"]

_OTHER_FORMATS = (".raw", ".rawx", ".epc", ".pwb", ".aux", ".dgs", ".json", ".csv", ".xlsx")


def read_case(path: Path) -> Network:
    """The in-service network of a case file. Raises InputError for what it can't read rightly."""
    return assemble_network(read_case_file(path))


def read_case_file(path: Path) -> CaseFile:
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise refusal(
            path,
            "",
            f"a {suffix} file is not a MATPOWER case",
            "Export the network as .m or .mat (MATPOWER's psse2mpc converts PSS/E files)",
        )
    if suffix == ".mat":
        from phess.inputs.networks.matpower.mat_file import read_mat_file  # SciPy is slow to import

        return read_mat_file(read_bytes(path), path)
    return read_m_file(read_text(path), path)
