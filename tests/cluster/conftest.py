import os

import pytest

from tests.cluster.mock_cluster import MockCluster
from tests.studies import five_bus_file, phess, read_json


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """A light study, and its result from one uninterrupted process."""
    folder = tmp_path_factory.mktemp("solved")
    study = five_bus_file(folder)
    phess("run", study, "--out", folder / "out")
    return study, read_json(folder / "out/result.json")


@pytest.fixture(scope="session")
def open_mpi():
    """Open MPI's launcher, and the variables that make mpi4py load its library."""
    if not os.environ.get("PHESS_TEST_OPENMPI"):
        pytest.skip("set PHESS_TEST_OPENMPI=1 to run under Debian's Open MPI")
    return "mpiexec.openmpi", {
        "MPI4PY_LIBMPI": "libmpi.so.40",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }


@pytest.fixture
def cluster(tmp_path_factory):
    return MockCluster(tmp_path_factory.mktemp("cluster"))
