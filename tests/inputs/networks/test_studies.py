"""Converted networks, and cases without costs, from the study file to the result."""

import pytest

import phess
from phess.core.errors import InputError

STUDY = """
[network]
case = "{case}"
[storage]
power_cost_per_mw_day = 1e4
energy_cost_per_mwh_day = 1e4
[scenarios]
file = "hour.csv"
"""


def study_of(folder, case, more="", overrides=()):
    (folder / "hour.csv").write_text("scenario,hour,load\na,1,1\n")
    (folder / "study.toml").write_text(STUDY.format(case=case.as_posix()) + more)
    return phess.load_study(folder / "study.toml", overrides)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("data/case4gs.m", "2 1 0 318 none"),
        ("lib/t/t_case9_save2psse.raw", "2 machine 1 at bus 2 2 bus 2 10 300 none"),
    ],
)
def test_units_without_a_cost_are_listed_and_the_advice_works(tmp_path, matpower, name, unit):
    if name.endswith("raw"):
        pytest.importorskip("powerio", reason="the networks extra is not installed")
    priced = "[[generator]]\nrow = 1\ncost_per_mwh = 20\n[[generator]]\nrow = 2\np_max_mw = {}\n"
    priced = priced.format(unit.split()[-2])
    with pytest.raises(InputError, match="no generator costs for row 2") as caught:
        study_of(tmp_path, matpower / name, priced)
    listed = [" ".join(line.split()) for line in str(caught.value).splitlines()[2:-1]]
    assert listed[0] == unit
    rows = "".join(f"{line.split()[0]},35\n" for line in listed)
    (tmp_path / "units.csv").write_text("row,cost_per_mwh\n" + rows)
    study = study_of(tmp_path, matpower / name, priced, ["network.generators=units.csv"])
    assert unit.replace("none", "35 $/MWh") in [" ".join(line.split()) for line in study.readings]


@pytest.fixture(scope="module")
def cigre(tmp_path_factory):
    pp = pytest.importorskip("pandapower", reason="the networks extra is not installed")
    net = pytest.importorskip("pandapower.networks").create_cigre_network_mv(with_der="all")
    pp.create_switch(net, 14, pp.create_bus(net, 20), "b")
    pp.runpp(net, numba=False)
    path = tmp_path_factory.mktemp("cigre") / "cigre.json"
    pp.to_json(net, str(path))
    return path, net.res_ext_grid.p_mw.sum()


def test_a_study_buys_what_pandapower_s_power_flow_imports(tmp_path, cigre):
    path, import_mw = cigre
    study = study_of(tmp_path, path, "[[generator]]\nrow = 1\ncost_per_mwh = 50\n")
    assert [candidate.bus for candidate in study.candidates] == list(range(15))
    study = study_of(tmp_path, path, "[[grid]]\nbus = 0\nprice = 50\n", ["storage.buses=[]"])
    assert phess.solve(study).expected_cost == pytest.approx(50 * import_mw, rel=1e-6)


def test_buses_go_by_the_file_s_numbers_and_names(tmp_path, cigre):
    grid = "[[grid]]\nbus = 0\nprice = 50\n"
    study = study_of(tmp_path, cigre[0], grid, ["storage.buses=[14]"])
    assert "Storage: may be built at bus 14 (Bus 14)" in study.readings
    with pytest.raises(InputError, match="closed switches join bus 15 to bus 14"):
        study_of(tmp_path, cigre[0], grid, ["storage.buses=[15]"])


def test_a_unit_s_voltage_limits_cost_what_pandapower_s_optimal_power_flow_finds(tmp_path):
    pp = pytest.importorskip("pandapower", reason="the networks extra is not installed")
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.05, 0.3, 0, 2, max_loading_percent=100)
    pp.create_load(net, 1, 150, 10)
    limits = {"min_p_mw": 0, "max_p_mw": 300, "min_q_mvar": -100, "max_q_mvar": 100}
    limits |= {"min_vm_pu": 0.99, "max_vm_pu": 1.01, "controllable": True}
    for bus, price in enumerate((10, 80)):
        pp.create_poly_cost(net, pp.create_gen(net, bus, 0, slack=not bus, **limits), "gen", price)
    pp.to_json(net, str(tmp_path / "net.json"))
    pp.runopp(net, numba=False)
    study = study_of(tmp_path, tmp_path / "net.json", overrides=["storage.buses=[]"])
    assert phess.solve(study).expected_cost == pytest.approx(net.res_cost, rel=1e-5)
