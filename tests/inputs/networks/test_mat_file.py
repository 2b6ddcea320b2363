from contextlib import suppress
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypower.case9 import case9
from scipy.io import savemat
from scipy.sparse import csc_matrix

from phess.core.errors import InputError
from phess.inputs.networks.matpower import read_case_file
from tests.inputs.networks.reading import read_case


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("mat") / "case9.mat"


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("struct", ["mpc", "results", None])
def test_a_mat_file_reads_as_its_m_file(path, matpower, struct, compress):
    fields = case9() | {"bus_name": np.array(["a", "b"], dtype=object), "A": np.zeros((0, 0))}
    savemat(path, {struct: fields} if struct else fields, do_compression=compress)
    expected = read_case(matpower / "data/case9.m")
    assert replace(read_case(path), notices=()) == expected


def test_tables_of_one_row_and_of_integers(path):
    fields = case9()
    fields |= {"gen": fields["gen"][:1].astype(np.int16), "gencost": fields["gencost"][:1]}
    savemat(path, {"mpc": fields})
    (generator,) = read_case(path).generators
    assert (generator.p_max_mw, generator.cost.coefficients) == (250, (150, 5, 0.11))


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"x": 1}, "found no bus, gen, branch, baseMVA"),
        ({"a": case9(), "b": case9()}, r"several cases \(a, b\)"),
        ({"mpc": case9() | {"A": csc_matrix(np.eye(2))}}, "user constraints"),
        ({"mpc": case9() | {"gen": "none"}}, "gen: it is not a matrix"),
        ({"mpc": case9() | {"bus": np.ones((20_001, 1))}}, "20,000 buses"),
        ({"mpc": case9() | {"bus": case9()["bus"] * np.nan}}, "bus row 1: BUS_I"),
        ({"mpc": case9() | {"order": {"state": "i"}}}, "int2ext"),
    ],
)
def test_refusals(path, variables, cause):
    savemat(path, variables)
    with pytest.raises(InputError, match=cause):
        read_case(path)


def save_73(path, variables):
    """As MATLAB's save -v7.3 lays a file out."""

    def write(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(item, field, inner)
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            references = [write(cells, str(len(cells)), cell).ref for cell in value]
            item, kind = group.create_dataset(name, data=[references], dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, csc_matrix):
            item, kind = group.create_group(name), "double"
            item.update(data=value.data, ir=value.indices, jc=value.indptr)
            item.attrs["MATLAB_sparse"] = value.shape[0]
        elif isinstance(value, str):
            item, kind = (
                group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])),
                "char",
            )
        elif np.size(value):
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        else:
            item, kind = group.create_dataset(name, data=np.uint64([0, 0])), "double"
            item.attrs["MATLAB_empty"] = 1
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("struct", ["mpc", None])
def test_version_73_reads_as_the_older_ones(path, struct):
    fields = case9() | {"A": np.zeros((0, 0))}
    fields |= {"gen": fields["gen"][:1], "gencost": csc_matrix(fields["gencost"][:1])}
    savemat(path, {"mpc": fields})
    expected = read_case(path)
    fields["bus_name"] = [f"Zürich {number}" for number in range(1, 10)]
    save_73(path, {struct: fields} if struct else fields)
    assert read_case(path) == expected
    assert read_case_file(path).bus_names[9] == "Zürich 9"


@pytest.mark.parametrize(
    ("extra", "cause"),
    [({"order": {"state": "i"}}, "int2ext"), ({"A": csc_matrix(np.eye(2))}, "user constraints")],
)
def test_version_73_is_refused_as_the_older_ones(path, extra, cause):
    save_73(path, {"mpc": case9() | extra})
    with pytest.raises(InputError, match=cause):
        read_case(path)


@pytest.mark.parametrize(
    ("start", "cause"), [(b"MATLAB 7.3 MAT-file", "damaged"), (b"# Created by Octave", "Octave's")]
)
def test_what_is_no_mat_file_is_refused_with_the_remedy(path, start, cause):
    path.write_bytes(start.ljust(512))
    with pytest.raises(InputError, match=f"(?s){cause}.*-v7"):
        read_case(path)


@given(st.floats(0, 1), st.binary(max_size=4))
def test_a_file_cut_short_is_read_whole_or_refused(path, share, ending):
    savemat(path, {"mpc": case9()}, do_compression=True)
    expected, content = read_case(path), path.read_bytes()
    path.write_bytes(content[: int(share * len(content))] + ending)
    with suppress(InputError):
        assert read_case(path) == expected


@pytest.mark.parametrize(("offset", "value"), [(17, 8), (48, 0), (48, 14), (48, 200)])
def test_damage_that_would_crash_scipy_is_refused(path, offset, value):
    savemat(path, {"bus": np.ones((2, 2)), "gen": np.ones((2, 2))})
    content = bytearray(path.read_bytes())
    content[128 + offset] = value  # the first array's complex flag, or the type of its data
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_case(path)
