"""MATPOWER's conventions for the tables."""

from math import inf

import pytest

from phess.data.network import Branch, Bus, DcLine, Generator, Network, PolynomialCost
from phess.inputs.networks.islands import settle_supply


def extra_bus(number, kind=1, load_mw=0):
    return f"{number} {kind} {load_mw} 0 0 0 1 1 0 10 1 1.1 0.9;\n"


def before(table, rows):
    """Changes that add rows at the top of a table."""
    return {f"mpc.{table} = [\n": f"mpc.{table} = [\n{rows}"}


def references(network):
    return [bus.number for bus in network.buses if bus.is_reference]


def test_every_column(case):
    assert case.read() == Network(
        name="three",
        base_mva=50,
        buses=(
            Bus(900001, 0, 0, 0, 0, 0.9, 1.1, is_reference=True),
            Bus(7, 60, 20, 1, 5, 0.95, 1.05, is_reference=False),
            Bus(30, -4, -1, 0, 0, 0.9, 1.1, is_reference=False),
        ),
        generators=(
            Generator(1, 900001, 10, 200, -30, 40, inf, PolynomialCost((100, 20, 0.5)), None),
            Generator(2, 30, 0, 80, -inf, inf, inf, PolynomialCost((0, 35)), None),
        ),
        branches=(
            Branch(1, 900001, 7, 0.01, 0.1, 0.02, 1, 0, 90, -30, 30),
            Branch(2, 7, 30, 0.02, 0.2, 0, 0.98, -3, inf, -inf, inf),
        ),
    )


def test_ramp_is_twice_ramp_30(case):
    network = case.read({"200 10;": "200 10 0 0 0 0 0 0 1 2 15 4 0;"})
    assert [unit.ramp_mw_per_hour for unit in network.generators] == [30, inf]


@pytest.mark.parametrize(
    ("written", "limits"),
    [
        ("0 0", (-inf, inf)),
        ("-Inf Inf", (-inf, inf)),
        ("-360 20", (-inf, 20)),
        ("-20 400", (-20, inf)),
        ("0 20", (0, 20)),
        ("-360 0", (-inf, 0)),
    ],
)
def test_angle_limits(case, written, limits):
    network = case.read({"-30 30": written})
    assert (network.branches[0].angle_min_deg, network.branches[0].angle_max_deg) == limits
    assert bool(network.notices) == (0 in limits)


def test_branches_may_lack_angle_limits(case):
    assert case.read({" -30 30": "", " -360 360": ""}) == case.read({"-30 30": "0 0"})


def test_parallel_branches_stay_apart(case):
    network = case.read(before("branch", "7 900001 0 0.3 0 Inf 0 0 0 0 1 0 0;\n"))
    assert [(line.x_pu, line.rate_mva) for line in network.branches[:2]] == [(0.3, inf), (0.1, 90)]


def test_out_of_service_rows_are_skipped_unchecked_and_costs_stay_in_step(case):
    network = case.read(
        before("gen", "7 0 0 0 0 1 100 -1 5 NaN;\n")
        | before("branch", "7 99 0 0 0 0 0 0 0 0 0 0 0;\n")
        | before("gencost", "9 0 0 0 0 0 0;\n")
        | {"35 0 0;": "35 0 0; 2 0 0 1 1 0 0; 2 0 0 2 2 0 0; 2 0 0 3 3 0 0"}
    )
    assert [line.row for line in network.branches] == [2, 3]
    assert [(g.row, g.cost.coefficients, g.reactive_cost) for g in network.generators] == [
        (2, (100, 20, 0.5), PolynomialCost((0, 2))),
        (3, (0, 35), PolynomialCost((0, 0, 3))),
    ]


def test_an_isolated_bus_takes_what_hangs_on_it(case):
    dc_line = "mpc.dcline = [7 30 1 0 0 0 0 1 1 0 9 0 0 0 0 0 0];"
    network = case.read({"30 2 -4": "30 4 12.5"}, then=dc_line)
    assert [bus.number for bus in network.buses] == [900001, 7]
    assert (len(network.generators), len(network.branches), network.dc_lines) == (1, 1, ())
    assert "12.5 MW" in network.notices[0]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"-3 1 -360": "-3 0 -360"}, [900001, 30]),
        ({"7 1 60": "7 3 60"}, [900001]),
        ({"900001 3": "900001 2", "1 80 0": "1 800 0"}, [30]),
    ],
)
def test_one_reference_in_each_island(case, changes, expected):
    network = case.read(changes)
    assert references(network) == expected
    assert any("reference" in notice for notice in network.notices)


def test_an_island_with_nothing_on_it_is_dropped(case):
    network = case.read(
        before("bus", extra_bus(1, kind=3) + extra_bus(2) + extra_bus(3))
        | before("branch", "1 2 0 0.1 0.1 0 0 0 0 0 1 0 0;\n")
    )
    assert network.buses == case.read().buses
    assert [line.row for line in network.branches] == [2, 3]
    assert network.notices[0].endswith("1, 2, 3.")


def test_load_that_is_cut_off_stays_with_a_notice(case):
    network = case.read(before("bus", extra_bus(1, load_mw=8)))
    assert references(network) == [1, 900001]
    dead = settle_supply(network, ())
    assert "8 MW" in dead.notices[-1]
    assert [bus.number for bus in dead.buses if bus.is_dead] == [1]
    assert not any(bus.is_dead for bus in settle_supply(network, {1}).buses)


def test_dc_lines(case):
    tables = """mpc.dcline = [
            7 30 0 0 0 0 0 1 1   0 10  0 0  0 0 0 0
            7  1 1 0 0 0 0 1 1   2 50 -1 2 -3 4 1 0.02
            7 30 1 0 0 0 0 1 1 -41 50  0 0  0 0 1 0.2];
        mpc.dclinecost = [2 0 0 2 9 0; 2 0 0 2 7.3 0; 2 0 0 1 0 0];"""
    network = case.read(before("bus", extra_bus(1)), then=tables)
    assert network.dc_lines == (
        DcLine(2, 7, 1, 2, 50, -1, 2, -3, 4, 1, 0.02, PolynomialCost((0, 7.3))),
        # At p = −50 the far end gets −50 − 1 + 10 = −41 MW, its limit.
        DcLine(3, 7, 30, -50, 50, 0, 0, 0, 0, 1, 0.2, PolynomialCost((0,))),
    )
    assert references(network) == [1, 900001]


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"200 10;": "200 10 0 200 -30 40 -10 20 0 0 0 0 0;"}, "Capability curves"),
        ({"1 80 0": "1 0 -20"}, "Dispatchable loads"),
        ({"mpc.gen =": "mpc.reserves.req = [60; 20];\nmpc.gen ="}, "reserves"),
        ({"2 35 0 0": "2 0 35 4"}, "NCOST"),
    ],
)
def test_what_is_ignored_leaves_a_notice(case, changes, notice):
    (found,) = case.read(changes).notices
    assert notice in found


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7 1 60", "7 1 NaN", "line 6 (bus row 2): PD (column 3) is NaN"),
        ("7 1 60", "7 5 60", "BUS_TYPE (column 2) is 5"),
        ("7 1 60", "7.5 1 60", "BUS_I (column 1) is 7.5"),
        ("30 2 -4", "7 2 -4", "bus 7 is also in row 2"),
        ("1.05 0.95", "0.95 1.05", "VMIN = 1.05 and VMAX = 0.95"),
        ("1.05 0.95", "0 0", "VMAX (column 12) is 0"),
        ("1.05 0.95", "105 95", "VMIN (column 13) is 95"),
        ("200 10", "5 10", "line 10 (gen row 1): no value lies between PMIN = 10 and PMAX = 5"),
        ("Inf -Inf", "Inf Inf", "QMIN = inf"),
        (" 30 0 0 Inf", " 31 0 0 Inf", "GEN_BUS (column 1) is 31"),
        ("7 30 0.02", "7 31 0.02", "T_BUS (column 2) is 31"),
        ("7 30 0.02", "7 7 0.02", "both ends"),
        ("0.02 0.2", "0 0", "line 15 (branch row 2): the branch has no impedance"),
        ("0.02 90", "0.02 -90", "RATE_A (column 6) is -90"),
        ("0.98", "-0.98", "TAP"),
        ("-30 30", "30 -30", "ANGMIN"),
        ("= 50", "= 0", "baseMVA is 0"),
        ("mpc.baseMVA", "mpc.basemva", "found no baseMVA"),
        ("mpc.branch", "mpc.lines", "found no branch"),
        ("'2'", "'3'", "version '3'"),
        ("2 0 0 2 35 0 0;", "", "1 rows for 2 generators"),
        ("mpc.gen =", "mpc.A = sparse(1, 2, 1);\nmpc.gen =", "line 9: the field A adds user"),
        ("mpc.gen =", "mpc.busdc = [1 2];\nmpc.gen =", "DC grid"),
    ],
)
def test_refusals_name_place_and_cause(case, old, new, message):
    assert message in case.refusal({old: new})
