"""Read a .mat case: one struct, or the tables as separate variables."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from phess.inputs.networks.matpower.mat_layout import check_layout
from phess.inputs.networks.matpower.tables import (
    COLUMNS,
    DATA_FIELDS,
    MAX_BUSES,
    TOO_MANY_BUSES,
    CaseFile,
    Matrix,
    refusal,
)

_SAVE_AGAIN = "Save it again with save('case.mat', 'mpc', '-v7'), or as a .m file with savecase"


def read_mat_file(content: bytes, path: Path) -> CaseFile:
    fields = _case_fields(_variables(content, path), path)
    if np.shape(fields.get("bus", ()))[:1] > (MAX_BUSES,):
        raise refusal(path, "bus", *TOO_MANY_BUSES)
    order = fields.get("order")
    if isinstance(order, dict) and _text(order.get("state", "")) == "i":
        raise refusal(
            path, "order", "the case is in internal numbering", "Apply int2ext before saving it"
        )
    base_mva = _matrix(fields["baseMVA"], "baseMVA", path).rows if "baseMVA" in fields else ()
    case = CaseFile(
        path,
        _text(fields["version"]).removesuffix(".0") if "version" in fields else None,
        base_mva[0][0] if np.size(base_mva) == 1 else None,
        {name: _matrix(fields[name], name, path) for name in COLUMNS if name in fields},
        {
            name: ""
            for name, value in fields.items()
            if name not in DATA_FIELDS and 0 not in np.shape(value)
        },
    )
    names = np.ravel(fields.get("bus_name", ()))
    return case.with_bus_names([_text(name) for name in names])


def _variables(content: bytes, path: Path) -> dict[str, Any]:
    if content.startswith((b"# Created by Octave", b"Octave-1", b"\x89HDF")):
        raise refusal(path, "", "this is Octave's own format, not a MAT file", _SAVE_AGAIN)
    try:
        if content.startswith(b"MATLAB 7.3"):
            from phess.inputs.networks.matpower.mat_hdf5 import read_variables

            return read_variables(content)
        check_layout(content)
        with warnings.catch_warnings(action="ignore"):
            variables = scipy.io.loadmat(io.BytesIO(content))
        return {name: _unpacked(v) for name, v in variables.items() if not name.startswith("__")}
    except Exception:  # neither SciPy nor h5py has one class for a damaged file
        raise refusal(path, "", "this is not a MAT file, or it is damaged", _SAVE_AGAIN) from None


def _unpacked(value: Any) -> Any:
    """A struct as a dictionary."""
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names:
        return {name: _unpacked(value[name].item()) for name in value.dtype.names}
    return value


def _case_fields(variables: dict[str, Any], path: Path) -> dict[str, Any]:
    cases = [name for name, v in variables.items() if isinstance(v, dict) and "bus" in v]
    if not cases:
        return variables
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(
            path, "", f"it holds several cases ({', '.join(cases)})", "Name the one to use mpc"
        )
    return variables["mpc" if "mpc" in cases else cases[0]]


def _text(value: Any) -> str:
    return "".join(str(item) for item in np.ravel(value)).strip()


def _matrix(value: Any, name: str, path: Path) -> Matrix:
    array = value.toarray() if scipy.sparse.issparse(value) else np.asarray(value)
    if array.size == 0:
        return Matrix(())
    if array.ndim != 2 or array.dtype.kind not in "biufc" or np.any(array.imag):
        raise refusal(path, name, "it is not a matrix of real numbers", "Save it as one")
    return Matrix(array.real.astype(float).tolist())
