"""Tell a network file's format, and read it or say how to convert it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phess.core.errors import InputError
from phess.core.text import decode, read_bytes, read_text
from phess.inputs.networks.matpower.m_file import read_m_file
from phess.inputs.networks.matpower.tables import CaseFile, refusal

_READ = "phess reads MATPOWER (.m, .mat), PSS/E RAW (.raw) and pandapower (.json)"
_EXPORT = "Export it from there as PSS/E RAW, revision 33"
_POWERIO = (
    'With the `networks` extra, convert it by\n  python -c "import powerio; '
    'powerio.emit(powerio.parse({file!r}), {format!r}, {converted!r})"\nand name that file'
)
_TO_JSON = "Load it with pandapower.{}, and save it with pandapower.to_json"
_BALANCED = (
    "phess needs a balanced equivalent: enter the lines' positive-sequence impedances and the "
    "three-phase loads in a MATPOWER case or a pandapower network"
)
# What each format is and how to convert it, where "psse" and "matpower" mean through powerio.
_OTHER_FORMATS = {
    (".dss",): ("an OpenDSS circuit", _BALANCED),
    (".glm",): ("a GridLAB-D model", _BALANCED),
    (".sxst", ".sxsto"): ("a CYME study", _BALANCED),
    (".pwb", ".aux"): ("a PowerWorld case", "psse"),
    (".epc",): ("a PSLF case", "psse"),
    (".rawx",): ("a PSS/E RAWX file", "psse"),
    (".xiidm", ".iidm", ".jiidm"): ("a PowSyBl network", "psse"),
    (".uct", ".ucte"): ("a UCTE-DEF file", "psse"),
    (".cdf", ".cf"): ("an IEEE Common Data Format file", "psse"),
    (".sav",): ("a saved case of PSS/E or PSLF", _EXPORT),
    (".dgs", ".pfd", ".dz"): ("a PowerFactory file", _EXPORT),
    (".sin",): ("a PSS SINCAL network", _EXPORT),
    (".xml", ".rdf", ".zip"): (
        "XML or an archive, such as a CIM or CGMES model",
        "Unpack a case that is zipped. For CGMES: "
        + _TO_JSON.format("converter.cim.cim2pp.from_cim.from_cim"),
    ),
    (".nc", ".h5"): (
        "a PyPSA network, or other NetCDF or HDF5",
        "Write it out with PyPSA's export_to_csv_folder, and name that folder for the next step",
    ),
    (".p", ".pkl", ".pickle"): ("a Python pickle", _TO_JSON.format("from_pickle")),
    (".py",): (
        "Python, such as a PYPOWER case",
        "Run it, and save the case by scipy.io.savemat('case.mat', dict(mpc=ppc))",
    ),
    (".xlsx", ".xls", ".ods", ".csv"): (
        "a spreadsheet",
        "Put its rows in the tables of a .m file. If pandapower wrote it: "
        + _TO_JSON.format("from_excel"),
    ),
}
_OTHER_JSON = {
    "per_unit": "a PowerModels case",
    "elements": "an Egret model",
}  # by a key at the top
_RAW_START = re.compile(r"\s*(@!.*\s*)*[01]\s*[, ]\s*\d[\d.]*\s*[,/ \n]")


def read_case_file(path: Path) -> CaseFile:
    """Any network that phess reads, as MATPOWER's tables."""
    suffix = path.suffix.lower()
    for suffixes, (kind, remedy) in _OTHER_FORMATS.items():
        if suffix in suffixes:
            raise other_format(path, kind, remedy)
    content = read_bytes(path)
    if suffix == ".mat" or content.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        from phess.inputs.networks.matpower.mat_file import read_mat_file  # SciPy is slow to import

        return read_mat_file(content, path)
    if suffix not in (".m", ".raw", ".json"):
        try:
            decode(content, path)
        except InputError:
            raise other_format(path, "not text", "Export the network as one of those") from None
    text = read_text(path)
    if suffix == ".json" or text.lstrip().startswith("{"):
        return _read_json(text, path)
    if suffix == ".raw" or _RAW_START.match(text[:2000]):
        with _needs_extra(path, "PSS/E RAW"):
            from phess.inputs.networks.converted.psse import read_raw_file
        return read_raw_file(text, path)
    if suffix != ".m" and not re.search(r"\bbus\s*=", text):
        raise other_format(path, "text of some other kind", "Export the network as one of those")
    return read_m_file(text, path)


def pandapower_case_file(net: Any, name: str = "the pandapower network") -> CaseFile:
    """A pandapower network in memory, as MATPOWER's tables. It is left unchanged."""
    from phess.inputs.networks.converted.pandapower_net import convert_net

    return convert_net(net, Path(name))


def other_format(path: Path, kind: str, remedy: str) -> InputError:
    if suffix := {"psse": ".raw", "matpower": ".m"}.get(remedy):
        converted = path.with_name(f"{path.stem}_converted{suffix}")
        remedy = _POWERIO.format(file=str(path), format=remedy, converted=str(converted))
    return refusal(path, "", f"this is {kind}, and {_READ}", remedy)


def _read_json(text: str, path: Path) -> CaseFile:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = f"line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        cause = f"the JSON is damaged or cut short ({getattr(error, 'msg', error)})"
        raise refusal(path, place, cause, "Save it again with pandapower.to_json") from None
    keys = document if isinstance(document, dict) else {}
    if keys.get("_class") == "pandapowerNet" or {"bus", "ext_grid"} <= keys.keys():
        with _needs_extra(path, "pandapower"):
            from phess.inputs.networks.converted.pandapower_file import read_pandapower_file
        return read_pandapower_file(document, path)
    for key, kind in _OTHER_JSON.items():
        if key in keys:
            raise other_format(path, kind, "matpower")
    raise other_format(path, "JSON that pandapower didn't write", "Export it as one of those")


@contextmanager
def _needs_extra(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise refusal(
            path,
            "",
            f"reading a {kind} file needs {error.name}, which is not installed",
            'Install the `networks` extra: pip install ".[networks]" in the phess folder',
        ) from None
