"""Area loads, unit profiles, connections and several stores, worked by hand."""

import json
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from phess.core.errors import InputError
from phess.data.plan import Plan, Site
from phess.inputs.load import load_study
from phess.reliability.grid import Grid
from phess.reliability.indices import EENS, LOLE, SAIDI
from phess.reliability.inputs import read_inputs
from phess.reliability.network_operation import ScreeningOperator
from phess.reliability.sharing import Fleet
from phess.reliability.simulation import Simulation
from tests.reliability.systems import COSTS, OUTAGES, TWO_BUS, fleet, hourly, system_of, year_of
from tests.studies import phess, read_json

with_and_without_network = pytest.mark.parametrize("network", ["true", "false"])
NO_STORAGE = "[storage]\nbuses = []\n"
TOWN = '[[load]]\nprofile = "town"\nbuses = [2]\n'
WINDY = '[[generator]]\nrow = 2\nin_service = true\np_max_mw = 40\nprofile = "wind"\n'
STORES = """
[[existing_storage]]
bus = 2
power_mw = 10
energy_mwh = 10
discharge_efficiency = 0.5
[[storage]]
name = "lithium"
buses = []
discharge_efficiency = 0.9
[[storage]]
name = "flow"
buses = []
discharge_efficiency = 0.6
"""


def write(folder, keys, days=None, year=None, outages="branch,1,1,2,1e12,1\n"):
    """Loads of 40 and 60 MW, a unit of 150 MW beside the first, and a line of 100 MW."""
    (folder / "grid.m").write_text(TWO_BUS + COSTS)
    (folder / "outages.csv").write_text(OUTAGES + outages)
    text = f'[network]\ncase = "grid.m"\n{keys}\n[reliability]\noutages = "outages.csv"\n'
    if year:
        (folder / "year.csv").write_text(year)
        text += 'load = "year.csv"\n'
    if days:
        (folder / "days.csv").write_text(days)
        text += '[scenarios]\nfile = "days.csv"\n'
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def one_year(path, network, plans=()):
    inputs = read_inputs(load_study(path, [f"reliability.network={network}"]))
    return Simulation(inputs.system, inputs.weather, [Plan(), *plans]).simulate(range(1))


@with_and_without_network
def test_each_bus_follows_its_own_load(tmp_path, network):
    """Hour 1 asks for 120 + 60 MW, a sixth too much. Hour 2 asks for 160 + 0 MW."""
    days = "scenario,hour,load,town\nd,1,3,1\nd,2,4,0\nd,3,1,1\n"
    tally = one_year(write(tmp_path, NO_STORAGE + TOWN, days), network)
    by_bus = tally.by_bus[0].sums / (8760 / 3)
    assert by_bus[:, EENS] == pytest.approx([20 + 10, 10])
    assert by_bus[:, SAIDI] == pytest.approx([1 / 6 + 1 / 16, 1 / 6])


def test_the_load_table_needs_every_load_profile(tmp_path):
    days = "scenario,hour,load,town\nd,1,1,1\n"
    path = write(tmp_path, NO_STORAGE + TOWN, days, "hour,town,load\n1,2,0\n2,1,1\n")
    assert one_year(path, "true").whole.sums[[LOLE, EENS]] == pytest.approx([1, 120 - 100])
    with pytest.raises(InputError, match=r"year\.csv.*town"):
        one_year(write(tmp_path, NO_STORAGE + TOWN, days, "hour,load\n1,1\n"), "true")


@with_and_without_network
@pytest.mark.parametrize(("rates", "shed"), [("1e12,1", 10 + 0), ("1e-9,1e12", 20 + 20)])
def test_a_unit_gives_its_available_share_until_it_fails(tmp_path, network, rates, shed):
    """The load is 170 MW, and the second unit has 10 MW and then 30 MW."""
    days = "scenario,hour,load,wind\nd,1,1,0.25\nd,2,1,0.75\n"
    year, outages = "hour,load\n1,1.7\n2,1.7\n", f"generator,2,2,,{rates}\n"
    tally = one_year(write(tmp_path, NO_STORAGE + WINDY, days, year, outages), network)
    assert tally.whole.sums[EENS] == pytest.approx(shed)


def test_a_units_wind_is_sampled_like_a_plants(tmp_path):
    plant = '[[plant]]\nkind = "wind"\nbus = 2\nmw = 40\n'
    year = "hour,load\n" + "".join(f"{hour},1.7\n" for hour in range(48))
    of_unit, of_plant = (
        one_year(write(tmp_path, NO_STORAGE + keys, year=year), "true").whole.sums[EENS]
        for keys in (WINDY, plant)
    )
    assert 0 < of_unit < 48 * 20 and of_unit == pytest.approx(of_plant)


@with_and_without_network
@pytest.mark.parametrize(("limit", "shed"), [("max_import_mw = 70", 30 + 90), ("", 0)])
def test_a_connection_replaces_the_units_at_its_bus(tmp_path, network, limit, shed):
    keys = f"{NO_STORAGE}[[grid]]\nbus = 1\nprice = 50\n{limit}\n"
    path = write(tmp_path, keys, year="hour,load\n1,1\n2,1.6\n", outages="gen,1,1,,1e-9,1e12\n")
    assert one_year(path, network).whole.sums[EENS] == pytest.approx(shed)


def test_outage_copies_and_prices_are_not_weather(tmp_path):
    keys = NO_STORAGE + WINDY + '[[grid]]\nbus = 1\nprice = "tariff"\n'
    days = "scenario,hour,load,wind,tariff\na,1,1,0,50\nb,1,1,1,90\n"
    plain, copied = (
        next(read_inputs(load_study(write(tmp_path, keys + more, days))).weather.draw(range(1)))
        for more in ("", "[[outage]]\ngenerator = 2\nprobability = 0.3\n")
    )
    assert copied.keys() == {"load", "wind"} and (copied["wind"] == plain["wind"]).all()


@with_and_without_network
def test_each_store_has_its_own_efficiency(tmp_path, network):
    """Three hours lack 10 MW each. Stores of 10 MWh give 5 (existing), 9 and 6 MWh."""
    path = write(tmp_path, STORES, year="hour,load\n1,1.6\n2,1.6\n3,1.6\n")
    lithium, flow = Site(2, 10, 10, "lithium"), Site(2, 10, 10, "flow")
    tally = one_year(path, network, [Plan((lithium,)), Plan((flow,)), Plan((lithium, flow))])
    assert tally.whole.sums.reshape(4, -1)[:, EENS] == pytest.approx([25, 16, 19, 10])


def test_the_command_reads_a_plan_of_several_technologies(tmp_path):
    path = write(tmp_path, STORES, year="hour,load\n1,1.6\n2,1.6\n3,1.6\n")
    sites = [
        {"bus": 2, "power_mw": 10, "energy_mwh": 10, "technology": n} for n in ("lithium", "flow")
    ]
    (tmp_path / "plan.json").write_text(json.dumps({"storage": sites}))
    phess("reliability", path, "--plan", "plan.json", "--set", "reliability.years=2", cwd=tmp_path)
    plans = read_json(tmp_path / "results" / "reliability.json")["plans"]
    assert [plan["eens_mwh"]["mean"] for plan in plans] == pytest.approx([25, 10])


def test_charging_evens_out_how_long_the_sites_last():
    """A MWh drawn gives back 1 MWh from the first site, and 0.25 MWh from the second."""
    sites = Fleet(np.zeros(2, int), np.full(2, 10.0), np.full(2, 99.0), *np.array([[1, 0.5]] * 2))
    assert sites.charging(np.zeros(2)).split(10) == pytest.approx([2, 8])


def test_less_load_in_one_place_can_overload_a_branch():
    """The 10 MW tie of a triangle takes a third of the difference between its two loads."""
    lines = [(0, 1, 0.1, inf), (0, 2, 0.1, inf), (1, 2, 0.1, 10)]
    system = system_of([0, 90, 90], [(0, 500)], lines)
    buses = (*system.network.buses[:2], replace(system.network.buses[2], load_profile="mill"))
    system = replace(system, network=replace(system.network, buses=buses))
    year = year_of(system, [1, 1], profiles={"mill": np.array([1.0, 0.0])})
    (shedding,) = ScreeningOperator(Grid(system), [fleet()]).operate(year)
    assert hourly(shedding, year)[:, 1] == pytest.approx([0, 60])


def test_changes_to_units_are_refused_on_a_case_of_other_rows():
    carbon = ["generator=[{row = 1, co2_t_per_mwh = 1}]"]
    assert read_inputs(load_study(None, carbon)).system.network.name == "rts79"
    with pytest.raises(InputError, match=r"generator row 1 of rts24_lumped, and rts79 has other"):
        read_inputs(load_study(None, ["generator=[{row = 1, in_service = false}]"]))
