"""The variables of a MAT file of version 7.3, which is HDF5."""

import io
from typing import Any

import h5py
import numpy as np
import scipy.sparse

from phess.core.text import MAX_FILE_BYTES

_DEPTH = 3  # as far as mpc.order.state; what lies deeper is only known to hold something


def read_variables(content: bytes) -> dict[str, Any]:
    """Structs as dictionaries, and the rest as SciPy reads older versions."""
    with h5py.File(io.BytesIO(content)) as file:
        return _struct(file, file, _DEPTH)


def _struct(group: h5py.Group, file: h5py.File, depth: int) -> dict[str, Any]:
    return {
        name: _value(group[name], file, depth - 1)
        for name in group
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    }


def _value(item: h5py.Group | h5py.Dataset, file: h5py.File, depth: int) -> Any:
    if item.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))
    if "MATLAB_sparse" in item.attrs:
        starts = _array(item["jc"])
        shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
        if "data" not in item:
            return scipy.sparse.csc_array(shape)
        matrix = scipy.sparse.csc_array((_array(item["data"]), _array(item["ir"]), starts), shape)
        matrix.check_format()
        return matrix
    if isinstance(item, h5py.Group):
        return _struct(item, file, depth) if depth else {}
    array = _array(item).T  # MATLAB stores columns first
    kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str)
    if kind == "char":
        return np.array(["".join(map(chr, row)) for row in array.reshape(len(array), -1)])
    if kind == "cell" and depth:
        cells = np.empty(array.size, object)
        for k, reference in enumerate(array.flat):
            cells[k] = _value(file[reference], file, 0)
        return cells
    return array


def _array(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.nbytes > MAX_FILE_BYTES or dataset.external or dataset.is_virtual:
        raise ValueError("the array is too large, or lies in another file")
    return np.asarray(dataset[()])
