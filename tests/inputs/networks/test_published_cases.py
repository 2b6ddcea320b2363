"""Cases from the MATPOWER and PGLib distributions, against their published figures."""

from math import inf
from pathlib import Path

import pytest
from pypower.case300 import case300

from phess.core.errors import InputError
from phess.data.network import DcLine, PiecewiseCost, PolynomialCost
from phess.inputs.load import load_study
from phess.inputs.networks.matpower import locate_case
from tests.inputs.networks.reading import read_case
from tests.studies import case_file


@pytest.mark.parametrize(
    ("name", "buses", "load_mw", "islands"),
    [
        ("case9", 9, 315, 1),
        ("case16ci", 16, 28.7, 3),
        ("case33bw", 33, 3.715, 1),
        ("case69", 69, 3.8021, 1),
        ("case118", 118, 4242, 1),
        ("case141", 141, 11.9446, 1),
        ("case_RTS_GMLC", 73, 8550, 1),
    ],
)
def test_totals(matpower, name, buses, load_mw, islands):
    network = read_case(matpower / f"data/{name}.m")
    assert len(network.buses) == buses
    assert sum(bus.load_mw for bus in network.buses) == pytest.approx(load_mw, rel=1e-5)
    assert sum(bus.is_reference for bus in network.buses) == islands


def test_case33bw_is_radial_and_per_unit(matpower):
    branches = read_case(matpower / "data/case33bw.m").branches
    assert len(branches) == 32
    assert branches[0].r_pu == pytest.approx(0.0922 / (12.66**2 / 10))


def test_case141_splits_apparent_power_at_its_power_factor(matpower):
    bus = read_case(matpower / "data/case141.m").buses[7]  # 75 kVA
    assert (bus.load_mw, bus.load_mvar) == pytest.approx((0.06375, 0.0395087))


def test_case300_agrees_with_pypower(matpower):
    network, tables = read_case(matpower / "data/case300.m"), case300()
    assert [[b.number, b.load_mw, b.load_mvar] for b in network.buses] == (
        tables["bus"][:, [0, 2, 3]].tolist()
    )
    assert [[b.from_bus, b.to_bus, b.r_pu, b.x_pu, b.b_pu] for b in network.branches] == (
        tables["branch"][:, :5].tolist()
    )


def test_piecewise_and_reactive_costs(matpower):
    piecewise = read_case(matpower / "data/case30pwl.m").generators[0]
    assert piecewise.cost == PiecewiseCost((12, 36, 76), (0, -288, -1728))
    reactive = read_case(matpower / "data/case9Q.m").generators[0]
    assert reactive.reactive_cost == PolynomialCost((0, 0, 0.2))


def test_rts_gmlc_has_a_dc_line_and_a_rounded_cost(matpower):
    network = read_case(matpower / "data/case_RTS_GMLC.m")
    assert network.dc_lines == (DcLine(1, 113, 316, -100, 100, -inf, inf, -inf, inf, 0, 0, None),)
    assert any("rounding" in notice for notice in network.notices)


@pytest.mark.parametrize("name", ["case4gs", "case533mt_hi"])
def test_power_flow_cases_are_refused_for_want_of_costs(matpower, name, tmp_path):
    with pytest.raises(InputError, match="no generator costs"):
        load_study(case_file(tmp_path, matpower / f"data/{name}.m"))


@pytest.mark.parametrize("name", ["rts24_lumped", "pglib_opf_case24_ieee_rts"])
def test_reliability_test_system(name):
    network = read_case(locate_case(name, Path()))
    assert sum(bus.load_mw for bus in network.buses) == 2850
