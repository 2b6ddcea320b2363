import cmath
import math
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.inputs.networks.matpower import read_case_file
from tests.inputs.networks.power_flow import network_of, solve

powerio = pytest.importorskip("powerio", reason="the networks extra is not installed")

LATER_SECTIONS = (
    "AREA,TWO-TERMINAL DC,VSC DC LINE,IMPEDANCE CORRECTION,MULTI-TERMINAL DC,MULTI-SECTION LINE,"
    "ZONE,INTER-AREA TRANSFER,OWNER,FACTS DEVICE,SWITCHED SHUNT,GNE DEVICE"
)
# Made up. The tests check line numbers in messages.
RAW = """\
0, 100.0, 33, 0, 1, 50.0 / a comment
Four buses

101,'NORTH, 1/2  ',230.0,3,1,1,1,1.02,0.0,1.06,0.94
205,'ST JOHN''S',230.0,1,2,1,1,1.0,0.0
7,'MÜHLE',110.0,1,2,1,1,1.0,0.0
30,'TERTIARY',20.0,1,2,1,1,1.0,0.0
0 / END OF BUS DATA, BEGIN LOAD DATA
7,'1',1,1,1,60.0,20.0,0,0,0,0
7,'2',0,1,1,500.0,0.0,0,0,0,0
30,'1',1,1,1,5.0,1.0,0,0,0,0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
7,'1',1,0.0,8.0
7,'2',0,0.0,99.0
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
101,'G1',65.0,10.0,80.0,-40.0,1.02,0,100,0,1,0,0,1,1,100,150.0,10.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
101,205,'1',0.01,0.1,0.02,120.0,130,140,0.001,0.0,0.0,-0.05,1
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
205,7,0,'1',1,1,1,0.002,-0.01,2,'T1',1
0,0.1,100
1.05,0,0,90
0.95,0
205,7,30,'1',1,2,1,0,0,2,'T2',1
0.005,0.1,50,0.002,0.04,20,0.003,0.03,10,1.0,0.0
1.1,0,0,50
1.0,0,0,20
1.0,0,30,10
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
""" + "".join(
    f"0 / END OF {ended} DATA, BEGIN {begun} DATA\n"
    for ended, begun in zip(LATER_SECTIONS.split(","), LATER_SECTIONS.split(",")[1:], strict=False)
)
CASES = Path(__file__).with_name("cases")
CHANGES = {"0, 100.0, 33": "1, 100.0, 33"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("raw") / "grid.raw"

    def read(changes=None, text=RAW, encoding="utf-8"):
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new)
        path.write_bytes(text.encode(encoding))
        return read_case_file(path)

    return read


def adding(section, lines):
    return {f"BEGIN {section} DATA\n": f"BEGIN {section} DATA\n{lines}\n"}


def wind(mode, factor):
    return {"150.0,10.0": f"150.0,10.0,1,1,0,1,0,1,0,1,{mode},{factor}"}


def dc_line(control, bridge_ohm=0):
    converter = "{},2,20,5,{},10,230,1,1,1.5,0.5,0.00625,0,0,0,'1',0"
    ends = [converter.format(bus, bridge_ohm) for bus in (101, 205)]
    return adding("TWO-TERMINAL DC", "\n".join([f"'DC',{control}", *ends]))


def test_numbers_names_and_limits_are_the_files(read):
    case = read()
    network = network_of(case)
    assert [bus.number for bus in network.buses] == [101, 205, 7, 30, 206]
    assert case.internal_buses == {206}
    assert (case.bus_names[101], case.bus_names[7]) == ("NORTH, 1/2", "MÜHLE")
    assert (network.buses[0].vm_min_pu, network.buses[0].vm_max_pu) == (0.94, 1.06)
    assert (network.buses[2].load_mw, network.buses[2].shunt_mvar) == (60, 8)
    (unit,) = network.generators
    assert (unit.p_min_mw, unit.p_max_mw, unit.q_min_mvar, unit.q_max_mvar) == (10, 150, -40, 80)
    assert [branch.rate_mva for branch in network.branches] == [120, 90, 50, 20, 10]


def test_the_network_obeys_psse_s_own_circuits(read):
    """Currents from the circuits of PSS/E's manual, with an ideal transformer at each winding."""
    v, _ = solve(read(), {30: 30})
    line = (v[101] - v[205]) / (0.01 + 0.1j)
    two = (v[205] / 1.05 - v[7] / 0.95) / 0.1j
    z12, z23, z31 = 0.01 + 0.2j, 0.01 + 0.2j, 0.03 + 0.3j
    shift = cmath.rect(1, math.radians(30))
    first = (v[205] / 1.1 - v[206]) / ((z12 + z31 - z23) / 2)
    second = (v[7] - v[206]) / ((z12 + z23 - z31) / 2)
    third = (v[30] / shift - v[206]) / ((z23 + z31 - z12) / 2)
    to_earth = (0.01j - 0.05j + 0.002 - 0.01j) * v[205]
    assert line == pytest.approx(to_earth + two / 1.05 + first / 1.1)
    assert v[7] * (two / 0.95 - second - 0.08j * v[7]).conjugate() == pytest.approx(0.6 + 0.2j)
    assert -v[30] * (third * shift).conjugate() == pytest.approx(0.05 + 0.01j)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: re.sub(r"(?m)^0 /.*", "0", text),
        lambda text: re.sub(r", BEGIN.*", "", text),
        lambda text: text.replace("BEGIN BRANCH", "Begin non-transformer branch"),
        lambda text: text.replace("\n", "\r\n") + "Q\r\nnotes\r\n",
        lambda text: text.partition("0 / END OF AREA")[0] + "q",
        lambda text: re.sub(r"(?<=[\d']),(?=[-\d'])", "\t", text),
        lambda text: "@!IC,SBASE,REV\n" + text.replace("DATA\n", "DATA\n@! I, J\n\n"),
        lambda text: text.replace("101,205,", "101,-205,"),
        lambda text: (
            text.replace("1,1,1,0.002", "2,1,1,0.002")
            .replace("1.05,0,", "241.5,0,")
            .replace("0.95,0\n", "104.5,0\n")
        ),
    ],
)
def test_other_ways_to_write_the_same_case(read, save):
    assert save(RAW) != RAW
    saved, expected = read(text=save(RAW)), read()
    for table in ("bus", "gen", "branch"):
        for row, right in zip(saved.rows(table), expected.rows(table), strict=True):
            assert row.values == pytest.approx(right.values, nan_ok=True)


def test_revision_32_has_no_voltage_limits(read):
    assert network_of(read({"100.0, 33": "100.0, 32"})) == network_of(read({",1.06,0.94": ""}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read(encoding=encoding).bus_names == read().bus_names


@pytest.mark.parametrize("revision", ["psse", "psse34", "psse35"])
@pytest.mark.parametrize("comments", [True, False])
def test_each_revision_gives_the_matpower_case(read, matpower, revision, comments):
    source = matpower / "data/case30.m"
    text = powerio.emit(powerio.parse(source), revision).text
    text = text if comments else re.sub(r"(?m)^0 /.*", "0", text)
    converted, expected = network_of(read(text=text)), network_of(read_case_file(source))
    assert converted.branches == expected.branches
    for ours, right in zip(converted.buses, expected.buses, strict=True):
        assert (ours.load_mw, ours.shunt_mvar) == pytest.approx((right.load_mw, right.shunt_mvar))
    assert [u.p_max_mw for u in converted.generators] == [u.p_max_mw for u in expected.generators]


def solved(read):
    """The case with its power flow written in, to PSS/E's usual digits."""
    case = read()
    v, losses_mw = solve(case, {30: 30})
    text = RAW
    for bus in (205, 7, 30):
        state = f"{abs(v[bus]):.5f},{math.degrees(cmath.phase(v[bus])):.4f}"
        text = re.sub(rf"(?m)^({bus},'[A-Z].*),1.0,0.0$", rf"\1,{state}", text)
    sent = 100 * v[101] * ((v[101] - v[205]) / (0.01 + 0.1j) + (0.001 + 0.01j) * v[101]).conjugate()
    return text.replace("65.0,10.0", f"{sent.real:.3f},{sent.imag:.3f}"), losses_mw


def test_a_solved_state_is_checked(read):
    text, losses_mw = solved(read)
    case = read(text=text)
    assert "solved state: matches" in case.readings[1]
    assert float(case.readings[1].split()[-2]) == pytest.approx(losses_mw, abs=1e-3)
    assert not any("match" in notice for notice in case.notices)
    assert (
        f"none in the file; at the written dispatch branches and shunts lose {losses_mw:.5g}"
        in (read().readings[1])
    )


@pytest.mark.parametrize(
    ("name", "load_mw"), [("3w-magnetising", 70), ("dc-voltage-end", 900), ("ic1-whole", 40)]
)
def test_files_solved_elsewhere_match_and_lose_what_is_not_consumed(name, load_mw):
    case = read_case_file(CASES / f"{name}.raw")
    assert "solved state: matches" in case.readings[1]
    in_links = sum(row.raw("PF") - row.raw("PT") for row in case.rows("dcline"))
    lost_mw = float(case.readings[1].split()[-2]) + in_links
    assert lost_mw == pytest.approx(case.rows("gen")[0].raw("PG") - load_mw, abs=1e-3)


def test_a_wind_machine_saved_with_no_reactive_limits():
    (unit,) = network_of(read_case_file(CASES / "wind-mode.raw")).generators
    assert (unit.q_min_mvar, unit.q_max_mvar) == pytest.approx((-16.434, 16.434), abs=1e-3)


def test_what_is_left_out_is_named_and_shows_in_the_solved_state(read):
    statcom = adding("FACTS DEVICE", "'S',7,0,1,0,0,1.0,50") | {"7,'1',1,0.0,8.0\n": ""}
    notices = " ".join(read(statcom, solved(read)[0]).notices)
    assert (
        "Left out the FACTS devices, which the model lacks. Their lines in the file: 38" in notices
    )
    assert re.search(r"out of balance by up to [67]\.\d+ MVA, at bus 7\.", notices)


def test_a_machine_netted_with_the_load_is_not_counted_twice(read):
    netted = adding("LOAD", "205,'99',1,1,1,-9.0,0.0") | adding("GENERATOR", "205,'W',9.0,0.0")
    case = read(netted)
    assert [unit.bus for unit in network_of(case).generators] == [101]
    assert "in_service = true for generator row: 1." in " ".join(case.notices)


def test_limits_left_out_are_psse_s_defaults(read):
    case = read({",80.0,-40.0,1.02,0,100,0,1,0,0,1,1,100,150.0,10.0": ""})
    (unit,) = network_of(case).generators
    assert (unit.p_min_mw, unit.p_max_mw, unit.q_min_mvar, unit.q_max_mvar) == (
        0,
        9999,
        -9999,
        9999,
    )
    assert "Give p_max_mw for generator row: 1." in " ".join(case.notices)


def test_a_load_that_varies_with_voltage_is_taken_at_the_files(read):
    case = read({"5.0,1.0,0,0,0,0": "5.0,1.0,10,2,20,-4", "20.0,1,2,1,1,1.0": "20.0,1,2,1,1,0.9"})
    bus = network_of(case).buses[3]
    assert (bus.load_mw, bus.load_mvar) == pytest.approx((5 + 9 + 16.2, 1 + 1.8 + 3.24))


@pytest.mark.parametrize(("status", "rows"), [(0, []), (2, [3, 5]), (3, [3, 4]), (4, [4, 5])])
def test_a_winding_out_of_service(read, status, rows):
    branches = network_of(read({"'T2',1": f"'T2',{status}"})).branches
    assert [branch.row for branch in branches] == [1, 2, *rows]


def test_the_isolated_bus_of_an_open_winding_need_not_be_saved(read):
    opened = {"'T2',1": "'T2',3", "30,'1',1,1,1,5.0,1.0,0,0,0,0\n": ""}
    saved = network_of(read(opened | {"20.0,1,2,1,1,1.0": "20.0,4,2,1,1,1.0"}))
    unsaved = network_of(read(opened | {"30,'TERTIARY',20.0,1,2,1,1,1.0,0.0\n": ""}))
    assert (unsaved.buses, unsaved.branches) == (saved.buses, saved.branches)


def test_ties_switched_shunts_and_dc_lines(read):
    changes = dc_line("1,10,100,500") | {"0.01,0.1,0.02": "0,0,0.02"}
    case = read(changes | adding("SWITCHED SHUNT", "30,1,0,1,1.05,0.95,0,100,'',3.0,2,3.0"))
    network = network_of(case)
    (line,) = network.dc_lines
    ka = 0.199206339  # 100 MW at 500 kV and the line's drop
    assert (line.p_max_mw, line.loss_share) == pytest.approx((100, ka**2 * 10 / 100))
    assert (network.branches[0].x_pu, network.buses[3].shunt_mvar) == (1e-4, 3)
    assert all(word in " ".join(case.notices) for word in ("BINIT", "no impedance", "schedule"))
    assert "branches and shunts lose" in read(dc_line("1,10,100,500")).readings[1]


@pytest.mark.parametrize(
    ("control", "bridge_ohm", "sent", "received"),
    [
        # 2 kA through 10 ohms, from 520 kV to 500 kV, scheduled in each way.
        ("1,10,1040,500", 0, 1040, 1000),
        ("1,10,1040,520,0,10", 0, 1040, 1000),
        ("1,10,1040,510,0,5", 0, 1040, 1000),
        ("1,10,-1000,500", 0, 1040, 1000),
        ("1,10,-1000,520,0,10", 0, 1040, 1000),
        ("2,10,2000,500", 0, 1040, 1000),
        ("2,10,2000,520,0,10", 0, 1040, 1000),
        ("1,10,1000,500,501", 0, 1040, 1000),  # below VCMOD
        ("1,10,1040,500", 0.25, 1044, 996),  # two bridges at each end
        ("1,0,1000,0", 0, 1000, 1000),
    ],
)
def test_a_dc_line_holds_its_voltage_where_rcomp_says(read, control, bridge_ohm, sent, received):
    (line,) = network_of(read(dc_line(control, bridge_ohm))).dc_lines
    assert (line.p_max_mw, line.p_max_mw * (1 - line.loss_share)) == pytest.approx((sent, received))


@pytest.mark.parametrize("mode", ["0", ""])
def test_a_dc_line_is_blocked_unless_it_has_a_mode(read, mode):
    assert not network_of(read(dc_line(f"{mode},10,100,500"))).dc_lines


@pytest.mark.parametrize(
    ("mode", "factor", "limits"),
    [
        (0, 0.8, (-40, 80)),
        (1, 0.8, (-40, 80)),
        (2, 0.8, (-48.75, 48.75)),  # three quarters of 65 MW
        (2, -0.8, (-48.75, 48.75)),
        (2, "", (0, 0)),
        (3, 0.8, (48.75, 48.75)),
        (3, -0.8, (-48.75, -48.75)),
    ],
)
@pytest.mark.parametrize("revision", [33, 34, 35])
def test_a_wind_machine_s_reactive_limits(read, revision, mode, factor, limits):
    changes = wind(mode, factor) | {"100.0, 33": f"100.0, {revision}", "0 / END OF GEN": "Q\n"}
    if revision == 35:  # which adds NREG and BASLOD
        changes |= {"1.02,0,100": "1.02,0,0,100", "150.0,10.0,": "150.0,10.0,0,"}
    case = read(changes)
    unit = case.rows("gen")[0]
    assert (unit.raw("QMIN"), unit.raw("QMAX")) == pytest.approx(limits)
    assert ("WMOD" in " ".join(case.notices)) == (mode > 1)


@pytest.mark.parametrize(
    ("codes", "shunt"),
    [("1,2,1,0.003,-0.02", "0.3,-2"), ("1,2,2,300000,0.01", "0.3,-0.4")],  # 0.5 MVA at no load
)
@pytest.mark.parametrize("status", [1, 2, 4])
def test_three_winding_magnetising_is_at_the_first_bus(read, codes, shunt, status):
    switched = {"'T2',1": f"'T2',{status}"}
    ours = network_of(read(switched | {"1,2,1,0,0": codes}))
    right = network_of(
        read(switched | adding("FIXED SHUNT", f"205,'1',{int(status != 4)},{shunt}"))
    )
    assert ours.branches == right.branches
    for bus, expected in zip(ours.buses, right.buses, strict=True):
        assert (bus.shunt_mw, bus.shunt_mvar) == pytest.approx(
            (expected.shunt_mw, expected.shunt_mvar)
        )


@pytest.mark.parametrize(
    ("line", "blank", "whole"),
    [
        ("1.05,0,0,90", ",0,0,90", "1,0,0,90"),
        ("1.05,0,0,90", "  , , , 90", "1,0,0,90"),
        ("0.95,0", ",0", "1,0"),
        ("0.95,0", ",", "1,0"),
        ("0.95,0", "", "1,0"),
        ("0,0.1,100", ",0.1", "0,0.1,100"),
        ("1.1,0,0,50", ",,,50", "1,0,0,50"),
        ("1.0,0,30,10", "", "1,0,0,0"),
        ("0.95,0", "\n0.95,0", "0.95,0"),
    ],
)
def test_a_transformer_s_blank_values_are_psse_s_defaults(read, line, blank, whole):
    ours, right = (network_of(read({f"\n{line}\n": f"\n{new}\n"})) for new in (blank, whole))
    assert ours == right


def test_a_blank_winding_voltage_in_kv_is_the_bus_s(read):
    in_kv = {"1,1,1,0.002": "2,1,1,0.002", "1.05,0,0,90": ",0,0,90", "0.95,0\n": ",0\n"}
    assert network_of(read(in_kv)).branches[1].tap == 1


@pytest.mark.parametrize("name", ["'North'", ""])
def test_a_short_branch_record_of_revision_34(read, name):
    short = {"120.0,130,140,0.001,0.0,0.0,-0.05,1": f"{name},120,130,140,150,160"}
    case = read(short | {"100.0, 33": "100.0, 34", "0 / END OF BRANCH": "Q\n"})
    (line,) = case.rows("branch")
    assert [line.raw(column) for column in ("RATE_A", "BR_B", "BR_STATUS")] == [120, 0.02, 1]


def test_a_whole_network_marked_as_changes_is_read_with_a_notice(read):
    case = read(CHANGES)
    assert network_of(case).branches == network_of(read()).branches
    assert "read as a whole network" in case.notices[0]


@given(st.floats(0.8, 1.2), st.floats(-40, 40))
def test_impedance_correction_tables(read, tap, shift):
    """One by ratio on the two-winding transformer, and one by angle on a winding of the other."""
    tap, shift = round(tap, 4), round(shift, 2)
    tables = adding("IMPEDANCE CORRECTION", "1,0.9,0.5,1.1,1.5\n2,-30,2.0,0,1.0,30,2.0")

    def branches(first, second):
        windings = {
            "1.05,0,0,90": f"{tap},0,0,90,0,0,1,0,1.1,0.9,1.1,0.9,33,{first}",
            "1.0,0,30,10": f"1.0,0,{shift},10,0,0,3,0,30,-30,1.1,0.9,33,{second}",
        }
        return [complex(b.r_pu, b.x_pu) for b in network_of(read(windings | tables)).branches]

    factors = [1, min(max(1 + 5 * (tap - 1), 0.5), 1.5), 1, 1, min(1 + abs(shift) / 30, 2)]
    expected = [z * factor for z, factor in zip(branches(0, 0), factors, strict=True)]
    assert branches(1, 2) == pytest.approx(expected)


def test_the_power_flow_starts_from_the_taps(read):
    """A star's leg of no impedance behind a tap carries an enormous current at a flat start."""
    star = "0.005,0.1,50,0.002,0.04,20,0.003,0.03,10"
    case = read({star: "0.01,0.2,100,0.01,0.2,100,0.02,0.4,100", "1.0,0,0,20": "1.25,0,0,20"})
    # The same transformer, with that tap moved to the other windings.
    z = f"{0.01 * 1.25**2},{0.2 * 1.25**2},100"
    moved = {"1.1,0,0,50": "0.88,0,0,50", "1.0,0,30,10": "0.8,0,30,10"}
    same = read({star: f"{z},{z},{0.02 * 1.25**2},{0.4 * 1.25**2},100"} | moved)
    assert float(case.readings[1].split()[-2]) == pytest.approx(solve(same, {30: 30})[1], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"100.0, 33": "100.0, 30"}, "line 1: this PSS/E RAW file is of revision 30.*psse2mpc"),
        ({", 33, 0, 1, 50.0": ""}, "line 1: .* states no revision"),
        (CHANGES | {"230.0,3": "230.0,2"}, "changes to another case .* no swing bus"),
        (CHANGES | {"30,'1',1": "31,'1',1"}, "changes to another case .* no bus 31"),
        (CHANGES | {"0 / END OF BUS": "Q\n"}, "changes to another case .* no branch"),
        (wind(2, 95), r"line 16 \(generator data\): WMOD is 2, but WPF is 95"),
        (wind("two", 1), r"line 16 .*value 27, 'two', is not a number"),
        (dc_line("1,10,100,1.0"), r"line 31 \(two-terminal dc data\): at 1 kV the line can't"),
        (dc_line("2,10,100,0"), "at 0 kV the line can't"),
        (dc_line("1,10,-900,100,0,10"), "at 100 kV the line can't"),
        ({"60.0,20.0": "6O.0,20.0"}, r"line 9 \(load data\): value 6, '6O.0', is not a number"),
        ({"30,'1',1": "31,'1',1"}, r"line 11 \(load data\): the bus data have no bus 31"),
        ({"30,'TERTIARY'": "7,'TERTIARY'"}, "line 7 .*bus 7 is given twice"),
        ({"150.0,10.0": "5.0,10.0"}, r"machine G1 at bus 101 \(gen row 1\): no value lies"),
    ],
)
def test_refusals(read, changes, message):
    with pytest.raises(InputError, match=f"(?s)grid.raw.*{message}"):
        network_of(read(changes))


@given(st.integers(1, len(RAW)))
def test_a_file_cut_short_is_read_whole_or_refused(read, length):
    expected = network_of(read())
    with suppress(InputError):
        assert network_of(read(text=RAW[:length])) == expected


@given(
    st.integers(0, len(RAW)),
    st.integers(0, 4),
    st.sampled_from(
        [*",'\"/ \n0-.Q@", "", "1e308", "nan", "\n0\n", "1e-320", "99999999999999999999"]
    ),
)
def test_any_damage_gives_a_sound_network_or_a_refusal(read, at, length, fragment):
    with suppress(InputError):
        network = network_of(read(text=RAW[:at] + fragment + RAW[at + length :]))
        assert all(line.to_bus in network.places for line in network.branches)
        assert "=nan" not in repr(network)


@pytest.mark.parametrize("name", ["RTS-GMLC.RAW", "pandapower_net.json"])
def test_rts_gmlc_has_its_published_losses(shared, name):
    case = read_case_file(shared / "data/rts_gmlc" / name)
    assert case.readings[1].endswith("lose 153.97 MW")
    assert "abel" in [name.lower() for name in case.bus_names.values()]
    if name.endswith("RAW"):
        assert solve(case)[1] == pytest.approx(153.97, abs=0.005)
