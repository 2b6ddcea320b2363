import re
import shutil
import sys
from pathlib import Path

import pytest

import phess
from phess.core.errors import InputError
from phess.inputs.networks.matpower import locate_case, read_case_file
from tests.inputs.networks.power_flow import solve

CASES = Path(__file__).parent / "cases"


def test_a_function_with_several_outputs():
    result = phess.solve(phess.load_study(CASES / "several-outputs/study.toml"))
    assert result.expected_cost == pytest.approx(1606.58, abs=0.005)


def test_opendss_is_named():
    with pytest.raises(InputError, match=r"(?s)Master\.dss: this is an OpenDSS circuit.*balanced"):
        phess.load_study(CASES / "other-formats/study.toml")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("grid.SAV", b"\0\1\2", "saved case of PSS/E"),
        ("grid.pfd", b"\0\1\2", "PowerFactory"),
        ("grid.zip", b"PK\3\4\0", "CGMES"),
        ("grid.p", b"\x80\2\0", "from_pickle"),
        ("grid.bin", b"\0\1\2\3\xff" * 9, "not text"),
        ("grid.txt", b"Bus 1 feeds bus 2", "text of some other kind"),
        ("grid.json", b"[1, 2]", "JSON that pandapower didn't write"),
    ],
)
def test_other_formats_are_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        read_case_file(tmp_path / name)
    assert "phess reads MATPOWER" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("grid.aux", "powerworld"),
        ("grid.epc", "pslf"),
        ("grid.rawx", "psse-rawx"),
        ("grid.xiidm", "xiidm"),
        ("grid.json", "powermodels-json"),
        ("grid.json", "egret-json"),
        ("grid", "pypsa-csv"),
    ],
)
def test_following_the_advice_gives_the_same_network(tmp_path, matpower, name, kind):
    powerio = pytest.importorskip("powerio", reason="the networks extra is not installed")
    source = matpower / "data/case9.m"
    powerio.emit(powerio.parse(source), kind, tmp_path / name)
    with pytest.raises(InputError) as caught:
        read_case_file(locate_case(name, tmp_path))
    exec(re.search(r'python -c "(.*)"', str(caught.value))[1], {})
    (converted,) = tmp_path.glob("grid_converted.*")
    assert solve(read_case_file(converted))[1] == pytest.approx(solve(read_case_file(source))[1])


def test_a_case_is_known_by_its_content(tmp_path, matpower):
    pytest.importorskip("powerio", reason="the networks extra is not installed")
    for source in (matpower / "lib/t/t_case9_save2psse.raw", matpower / "data/case9.m"):
        copied = shutil.copy(source, tmp_path / "grid.txt")
        assert read_case_file(copied).tables == read_case_file(source).tables


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "powerio", None)
    monkeypatch.delitem(sys.modules, "phess.inputs.networks.converted.psse", raising=False)
    (tmp_path / "grid.raw").write_text("0, 100.0, 33")
    with pytest.raises(InputError, match=r"(?s)needs powerio.*`networks` extra"):
        read_case_file(tmp_path / "grid.raw")
