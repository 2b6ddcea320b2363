import copy
import json
import sys
from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.data.network import PiecewiseCost, PolynomialCost
from phess.inputs.networks.matpower import pandapower_case_file, read_case_file
from tests.inputs.networks.power_flow import network_of, solve
from tests.inputs.networks.reading import read_case

pp = pytest.importorskip("pandapower", reason="the networks extra is not installed")
examples = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module")
def feeder():
    """Made up, with a 150° transformer, indices out of order, and a switch of each kind."""
    net = pp.create_empty_network()
    for index, kv in ((40, 110), (0, 20), (7, 20), (3, 20), (5, 20)):
        pp.create_bus(net, kv, name=f"Bus {index}", index=index)
    pp.create_ext_grid(net, 40, vm_pu=1.02)
    pp.create_transformer(net, 40, 0, "25 MVA 110/20 kV", tap_pos=-2)
    for start, end in ((0, 7), (7, 3), (0, 5)):
        pp.create_line(net, start, end, 3, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_switch(net, 5, 3, "b")
    pp.create_switch(net, 5, 2, "l", closed=False)
    pp.create_load(net, 5, 4, 1, scaling=0.5)
    pp.create_load(net, 7, 3, 1)
    pp.create_sgen(net, 7, 1.5, name="PV")
    return net


@pytest.fixture
def net(feeder):
    return copy.deepcopy(feeder)


def saved(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    return tmp_path / "net.json"


def assert_same_power_flow(case, net):
    right = (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).dropna()
    start = net.res_bus.va_degree.to_dict()
    for row in reversed(case.rows("branch")):
        near, far, shift = row.whole("F_BUS"), row.whole("T_BUS"), row.raw("SHIFT")
        if near in case.internal_buses:
            start[near] = start.get(far, 0) + shift
        elif far in case.internal_buses:
            start[far] = start[near] - shift
    voltages, _ = solve(case, start)
    ours = [voltages[case.merged_buses.get(bus, bus)] for bus in right.index]
    assert ours == pytest.approx(right.to_numpy(), abs=1e-7)
    assert "solved state: matches" in case.readings[1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: examples.create_cigre_network_mv(with_der="all"),
        examples.mv_oberrhein,
        examples.example_multivoltage,  # with a trafo3w, an impedance and extended wards
    ],
    ids=["cigre", "oberrhein", "multivoltage"],
)
def test_pandapower_s_examples_match_its_power_flow(make, tmp_path, monkeypatch):
    for module in ("mv_oberrhein", "create_examples"):  # theirs would wait for Numba to compile
        monkeypatch.setattr(
            sys.modules[f"pandapower.networks.{module}"], "runpp", lambda *a, **k: 0
        )
    net = make()
    pp.runpp(net, numba=False)
    assert_same_power_flow(read_case_file(saved(net, tmp_path)), net)


@settings(max_examples=10)
@given(
    st.integers(-9, 9), st.sampled_from([0, 150, -30]), st.sets(st.integers(0, 4)), st.booleans()
)
def test_any_switching_matches_its_power_flow(feeder, tap, shift, changed, has_impedance):
    net = copy.deepcopy(feeder)
    net.trafo[["tap_pos", "shift_degree"]] = float(tap), float(shift)
    net.switch["closed"] ^= net.switch.index.isin(changed)
    net.switch.loc[0, "z_ohm"] = 0.1 * has_impedance
    net.line.loc[1, "in_service"] = 2 not in changed
    net.bus.loc[3, "in_service"] = 3 not in changed
    net.line["g_us_per_km"] = 5.0 * (4 in changed)
    pp.runpp(net, numba=False)
    assert_same_power_flow(pandapower_case_file(net), net)


@pytest.mark.parametrize(
    "option",
    [
        {"consider_line_temperature": True},
        {"trafo_model": "pi"},
        {"trafo3w_losses": "lv"},
        {"switch_rx_ratio": 0.5},
        {"neglect_open_switch_branches": True},
        {"enforce_p_lims": True},
        {"enforce_q_lims": True},
    ],
    ids=lambda option: next(iter(option)),
)
def test_options_saved_with_the_network_are_followed(net, tmp_path, option):
    net.line[["temperature_degree_celsius", "alpha"]] = 80.0, 0.004
    net.switch.loc[0, "z_ohm"] = 0.5
    net.trafo["i0_percent"] = 3.0
    net.sgen[["max_p_mw", "min_q_mvar"]] = 1.0, 0.2
    buses = pp.create_buses(net, 2, [20, 10])
    pp.create_transformer3w(net, 40, *buses, "63/25/38 MVA 110/20/10 kV")
    pp.runpp(net, numba=False)
    without = net.res_bus.vm_pu.copy()
    pp.set_user_pf_options(net, **option)
    pp.runpp(net, numba=False)
    assert abs(net.res_bus.vm_pu - without).max() > 1e-6
    assert_same_power_flow(read_case_file(saved(net, tmp_path)), net)


def test_options_and_temperatures_that_are_not_used_are_named(net):
    net.line["temperature_degree_celsius"] = [20, 80, np.nan]
    pp.set_user_pf_options(net, tdpf=True, calculate_voltage_angles=False)
    notices = " ".join(pandapower_case_file(net).notices)
    for text in ("temperature of net.line: 1.", "tdpf", "phase shift of: net.trafo 0."):
        assert text in notices


def test_what_feeds_in_is_a_unit_and_no_load(net):
    pp.create_asymmetric_sgen(net, 5, 9, in_service=False)
    pp.create_asymmetric_sgen(net, 5, 0.2, 0.4, 0.6, 0.1, scaling=0.5)
    pp.create_asymmetric_load(net, 0, 0.1, 0.2)
    pp.create_ward(net, 7, -0.7, 0.1, 0.2, 0.1)
    pp.create_ward(net, 7, 0.25, 0, 0, 0)
    pp.create_xward(net, 0, -0.3, 0, 0, 0, 1, 20, 1.0)
    pp.runpp(net, numba=False)
    case = pandapower_case_file(net)
    assert_same_power_flow(case, net)
    network = network_of(case)
    loads = {bus.number: bus.load_mw for bus in network.buses if bus.load_mw}
    assert loads == pytest.approx({0: 0.3, 3: 2, 7: 3.25})
    units = [(u.row, u.bus, u.p_min_mw, u.p_max_mw, u.q_max_mvar) for u in network.generators[3:]]
    right = [(5, 3, 0.6, 0.6, 0.05), (6, 7, 0.7, 0.7, -0.1), (7, 0, 0.3, 0.3, 0)]
    assert np.array(units) == pytest.approx(np.array(right))
    assert "qs_mvar of net.ward: 1." in " ".join(case.notices)


def test_a_unit_s_voltage_limits_narrow_its_bus_s(net):
    pp.create_gen(net, 5, 0, max_p_mw=1, min_vm_pu=0.97, max_vm_pu=1.2)
    pp.create_gen(net, 3, 0, max_p_mw=1, max_vm_pu=1.04)
    pp.create_gen(net, 3, 0, min_vm_pu=1.0, max_vm_pu=1.0, in_service=False)
    net.gen["controllable"] = True
    bus = network_of(pandapower_case_file(net)).buses[1]
    assert (bus.number, bus.vm_min_pu, bus.vm_max_pu) == (3, 0.97, 1.04)
    net.gen.loc[1, "max_vm_pu"] = 0.95
    with pytest.raises(InputError, match=r"net\.gen 1: no voltage lies within .* 0\.97 to 1\.1"):
        pandapower_case_file(net)


def test_what_pandapower_fills_in_for_no_limit_is_none(net):
    bus = pp.create_bus(net, 20, min_vm_pu=0.95, max_vm_pu=1.05)
    other = pp.create_bus(net, 20)
    pp.create_line(net, 7, bus, 1, "NAYY 4x50 SE", max_loading_percent=80)
    pp.create_line(net, 7, other, 1, "NAYY 4x50 SE", max_loading_percent=0)
    assert list(net.bus.loc[other, ["min_vm_pu", "max_vm_pu"]]) == [0, 2]
    case = pandapower_case_file(net)
    limits = {b.number: (b.vm_min_pu, b.vm_max_pu) for b in network_of(case).buses}
    assert (limits[bus], limits[other]) == ((0.95, 1.05), (0.9, 1.1))
    assert "net.line 2, net.line 4" in " ".join(case.notices)


def test_a_voltage_that_is_not_held_is_named(net):
    pp.create_gen(net, 7, 1, min_q_mvar=-1, max_q_mvar=1, controllable=False)
    assert "to that value. Generator row: 2." in " ".join(pandapower_case_file(net).notices)


@pytest.mark.parametrize("create", ["create_gen", "create_sgen"])
def test_a_capability_curve_gives_the_limits_at_the_set_point(net, tmp_path, create):
    limits = {"min_q_mvar": -9, "max_q_mvar": 9, "max_p_mw": 4, "controllable": True}
    curve = {"id_q_capability_characteristic": 3, "curve_style": "straightLineYValues"}
    getattr(pp, create)(net, 7, 1, name="curved", **limits, **curve)
    net["q_capability_curve_table"] = pd.DataFrame(
        {"id_q_capability_curve": 3, "p_mw": [0, 4], "q_min_mvar": [-2, 0], "q_max_mvar": [3, 1]}
    )
    assert "Ignored that of net." in " ".join(pandapower_case_file(net).notices)
    pp.control.util.auxiliary.create_q_capability_characteristics_object(net)
    case = read_case_file(saved(net, tmp_path))
    (unit,) = [unit for unit in network_of(case).generators if unit.p_max_mw == 4]
    assert (unit.q_min_mvar, unit.q_max_mvar) == (-1.5, 2.5)
    assert "stay the same at any other output" in " ".join(case.notices)


def test_indices_and_names_are_kept_and_the_net_is_unchanged(net, feeder):
    case = pandapower_case_file(net)
    network = network_of(case)
    loads = {bus.number: bus.load_mw for bus in network.buses}
    assert loads == {0: 0, 3: 2, 7: 3, 40: 0, 41: 0}
    assert (case.merged_buses, case.internal_buses, case.bus_names[7]) == ({5: 3}, {41}, "Bus 7")
    assert pp.toolbox.nets_equal(net, feeder)
    assert "none in the file" in case.readings[1]


def test_units_keep_their_rows_limits_and_costs(net, tmp_path):
    pp.create_gen(net, 7, 1, in_service=False)
    unit = pp.create_gen(net, 5, 1, max_p_mw=2, min_q_mvar=-1, max_q_mvar=1, controllable=True)
    pp.create_storage(net, 7, 0.5, 2)
    pp.create_poly_cost(net, 0, "ext_grid", 50, cp2_eur_per_mw2=0.1, cq1_eur_per_mvar=2)
    pp.create_pwl_cost(net, unit, "gen", [[0, 1, 20], [1, 2, 30]])
    network = read_case(saved(net, tmp_path))
    assert [(u.row, u.bus, u.p_min_mw, u.p_max_mw, u.cost) for u in network.generators] == [
        (1, 40, -inf, inf, PolynomialCost((0, 50, 0.1))),
        (3, 3, 0, 2, PiecewiseCost((20, 30), (0, -10))),
        (4, 7, 1.5, 1.5, PolynomialCost((0,))),
        (5, 7, -0.5, -0.5, PolynomialCost((0,))),
    ]
    assert network.generators[0].reactive_cost == PolynomialCost((0, 2))
    grid = network.buses[network.places[40]]
    assert grid.vm_min_pu == grid.vm_max_pu == 1.02


def test_a_branch_has_pandapower_s_limit(net):
    assert {b.rate_mva for b in network_of(pandapower_case_file(net)).branches} == {inf}
    net.line["max_loading_percent"] = [50, np.nan, 100]
    net.trafo["max_loading_percent"] = 80.0
    case, full = pandapower_case_file(net), 3**0.5 * 20 * 0.362
    assert [b.rate_mva for b in network_of(case).branches] == pytest.approx(
        [full / 2, inf, full, 20]
    )
    assert "Those with none: net.line 1." in " ".join(case.notices)


@pytest.mark.parametrize("p_mw", [1.0, -1.0])
def test_a_dc_line_sends_the_way_of_its_set_point(net, p_mw):
    pp.create_dcline(net, 0, 7, p_mw, 2, 0.01, 1.0, 1.0, max_p_mw=3)
    pp.runpp(net, numba=False)
    case = pandapower_case_file(net)
    (line,) = network_of(case).dc_lines
    assert (line.from_bus, line.p_max_mw, line.loss_share) == (0 if p_mw > 0 else 7, 3, 0.02)
    assert "matches" in case.readings[1]


def test_a_change_since_the_power_flow_is_found(net):
    pp.runpp(net, numba=False)
    net.load.loc[1, "p_mw"] += 0.01
    assert "by up to 0.01 MVA, at bus 7." in pandapower_case_file(net).notices[-1]


def test_a_power_flow_without_phase_shifts_still_matches(net):
    pp.runpp(net, numba=False, calculate_voltage_angles=False)
    case = pandapower_case_file(net)
    assert "matches" in case.readings[1]
    assert network_of(case).branches[-1].shift_deg == 150


def test_what_is_left_out_is_named(net, tmp_path):
    pp.create_svc(net, 7, 1, -10, 1.0, 145)
    pp.control.ContinuousTapControl(net, 0, 1.0)
    net.load.loc[1, "const_z_p_percent"] = 30.0
    notices = " ".join(read_case_file(saved(net, tmp_path)).notices)
    assert all(text in notices for text in ("net.svc", "net.controller", "net.load: 1"))


def test_a_module_that_the_file_names_is_not_imported(net, tmp_path, monkeypatch):
    (tmp_path / "my_control.py").write_text("class ContinuousTapControl: pass")
    monkeypatch.syspath_prepend(tmp_path)
    expected = network_of(pandapower_case_file(net)).branches
    module = type(pp.control.ContinuousTapControl(net, 0, 1.0)).__module__
    path = saved(net, tmp_path)
    path.write_text(path.read_text().replace(module, "my_control"), encoding="utf-16")
    assert network_of(read_case_file(path)).branches == expected
    assert "my_control" not in sys.modules


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("load", "bus", 9, "net.load 0: its bus is 9, which is not in net.bus"),
        ("load", "p_mw", np.nan, "bus 3 .*PD .* is NaN"),
        ("sgen", "p_mw", np.nan, "net.sgen 0 PV .* is NaN"),
        ("line", "length_km", 0, r"net.line 0 \(branch row 1\): the branch has no impedance"),
        ("ext_grid", "in_service", False, "No reference bus"),
    ],
)
def test_refusals(net, table, column, value, message):
    net[table].loc[0, column] = value
    with pytest.raises(InputError, match=message):
        network_of(pandapower_case_file(net))


def test_a_series_compensator_is_refused(net):
    pp.create_tcsc(net, 0, 7, 1, -10, 1, 145)
    with pytest.raises(InputError, match=r"net\.tcsc 0: the model has no series"):
        pandapower_case_file(net)


def test_a_damaged_file_is_refused(net, tmp_path):
    path = saved(net, tmp_path)
    document = json.loads(path.read_text())
    path.write_text(path.read_text()[:5000])
    with pytest.raises(InputError, match=r"line \d+: the JSON is damaged or cut short"):
        read_case_file(path)
    document["_object"]["bus"]["_object"] = "{"
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="pandapower can't load it"):
        read_case_file(path)
