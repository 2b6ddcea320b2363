"""With no losses and no branch limit, the AC model is the linear one that PyPSA solves."""

import numpy as np
import pytest

import phess
from tests.model.two_buses import grid, linear, unit

STUDY = """
network.case = "grid.m"
scenarios.file = "days.csv"
operation.carbon_price_per_t = {carbon}
load = [{{profile = "shops", buses = [2]}}]
plant = [{{kind = "solar", bus = 2, mw = 120}}]
generator = [{{row = 1, co2_t_per_mwh = 0.5}}, {{row = 2, profile = "wind"}}]
grid = [{{bus = 1, price = "tariff", export_price = 15, max_import_mw = 60, max_export_mw = 20}}]
existing_storage = [{{bus = 2, power_mw = 5, energy_mwh = 10, charge_efficiency = 0.85}}]
[[storage]]
name = "lithium"
buses = [2]
power_cost_per_kw = {power}
energy_cost_per_kwh = 150
lifetime_years = 15
discount_rate = 0.07
fixed_om_share = 0.025
max_power_mw = 12
max_hours = 2
cycling_cost_per_mwh = 2
[[storage]]
name = "flow"
buses = [1]
power_cost_per_mw_day = 90
energy_cost_per_mwh_day = {energy}
discharge_efficiency = 0.8
self_discharge_per_hour = 0.01
"""


# PyPSA's own use of linopy draws dozens of these, which would bury a failure in the log.
@pytest.mark.filterwarnings("ignore::FutureWarning:pypsa")
@pytest.mark.parametrize("seed", range(3))
def test_cost_and_plan(seed, tmp_path):
    from benchmarks.linear import solve_linear  # slow to import

    random = np.random.default_rng(seed)
    units = [unit(bus=2, p_max=50), unit(bus=2, p_max=80)]
    (tmp_path / "grid.m").write_text(grid(units, [linear(60), linear(0)]))
    rows = ["scenario,probability,hour,shops,wind,solar,tariff"]
    for day, odds in enumerate(random.dirichlet([4] * 3)):
        for hour in range(8):
            sun = max(np.sin(hour * np.pi / 4), 0) * random.random()
            values = random.uniform(0.4, 1.2), random.random(), sun, random.uniform(20, 200)
            rows.append(",".join(map(str, (day, odds, hour, *values))))
    (tmp_path / "days.csv").write_text("\n".join(rows))
    prices = zip(
        ("carbon", "power", "energy"), random.uniform([0, 50, 10], [100, 150, 30]), strict=True
    )
    (tmp_path / "study.toml").write_text(STUDY.format(**dict(prices)))
    study = phess.load_study(tmp_path / "study.toml")
    (cost, plan), whole, hedged = (
        solve_linear(study),
        phess.solve(study, method="ef"),
        phess.solve(study),
    )
    assert plan.total_power_mw > 5
    assert whole.expected_cost == pytest.approx(cost, rel=1e-5)
    assert [(s.technology, s.power_mw, s.energy_mwh) for s in whole.storage] == [
        (s.technology, pytest.approx(s.power_mw, rel=0.01), pytest.approx(s.energy_mwh, rel=0.01))
        for s in sorted(plan.sites, key=lambda site: site.bus)
    ]
    assert hedged.lower_bound <= cost == pytest.approx(hedged.expected_cost, rel=2e-4)


YEARS = """
network.case = "grid.m"
scenarios.file = "days.csv"
years = {build = [2030, 2040], last = 2049, discount_rate = 0.05}
capacity.required_mw = {2030 = 0, 2040 = 40}
generator = [{row = 1, co2_t_per_mwh = 0.5}, {row = 2, co2_t_per_mwh = 1, last_year = 2035}]
[operation]
load_scale = {2030 = 1, 2040 = 1.2}
max_emissions_t_per_year = {2030 = 500_000, 2040 = 200_000}
[storage]
buses = [2]
power_cost_per_kw = 150
energy_cost_per_kwh = {2030 = 150, 2040 = 80}
lifetime_years = 15
discount_rate = 0.07
fade_per_year = 0.02
[[new_plant]]
name = "solar"
buses = [2]
profile = "solar"
cost_per_kw = {2030 = 6000, 2040 = 5000}
lifetime_years = 30
discount_rate = 0.07
capacity_credit = 0.1
co2_t_per_mwh = 0.02
"""


@pytest.mark.filterwarnings("ignore::FutureWarning:pypsa")
def test_a_plan_over_two_build_years(tmp_path):
    from benchmarks.linear import solve_linear

    units = [unit(bus=2, p_max=150), unit(bus=2, p_max=60)]
    (tmp_path / "grid.m").write_text(grid(units, [linear(60), linear(20)]))
    hours = enumerate(zip((0.5, 0.7, 0.9, 1.2), (0, 0.9, 0.8, 0), strict=True))
    rows = "".join(f"only,{hour},{load},{sun}\n" for hour, (load, sun) in hours)
    (tmp_path / "days.csv").write_text(f"scenario,hour,load,solar\n{rows}")
    (tmp_path / "study.toml").write_text(YEARS)
    study = phess.load_study(tmp_path / "study.toml", ["solver.bound=false"])
    (cost, plan), whole = solve_linear(study), phess.solve(study, method="ef")
    assert plan.sites and plan.new_plants and whole.years[-1].implied_carbon_price_per_t > 1
    assert whole.expected_cost == pytest.approx(cost, rel=1e-5)
    assert phess.evaluate(study, plan).expected_cost == pytest.approx(cost, rel=1e-4)
