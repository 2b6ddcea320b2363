"""Bad and doubtful values of years, new plants, upgrades, blocks and firm capacity."""

import pytest

from phess.cli.inspect import check_study
from phess.core.errors import InputError
from phess.inputs import build_years
from phess.inputs.load import load_study
from tests.analysis.test_whole_system import DAY, GROWTH, PEAKER, RIVALS, STORAGE
from tests.expansion.three_buses import TEN_YEARS, load, study_file

UPGRADE = TEN_YEARS | {"branch": 1, "cost_per_kw": 300}
AT_THE_GRID = TEN_YEARS | {"grid": 3, "cost_per_kw": 300}
GRID = {"bus": 3, "price": 80}


def years(**keys):
    return {"years": GROWTH["years"] | keys}


def storage(**keys):
    return years() | {"storage": STORAGE | keys}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (years(build=[2040, 2030]), "years.build: list each build year once, earliest first"),
        (years(build=[]), "years.build: list each"),
        (years(last=2035), "years: last is 2035, before the build year 2040"),
        (years(discount_rate=7), "years.discount_rate: .*for 7% write 0.07"),
        (storage(power_cost_per_kw={}), "storage.power_cost_per_kw: the table names no year"),
        (storage(power_cost_per_kw={1030: 9, 2040: 5}), "'1030' is no year"),
        (storage(power_cost_per_kw={2030: "9"}), "the value for 2030 is not a number"),
        (storage(power_cost_per_kw={2030: 9, 2060: -5}), "power_cost_per_kw: -5.0 is not allowed"),
        (storage(max_power_mw={2030: 9}), "storage.max_power_mw: this key takes no table by year"),
        ({"operation": GROWTH["operation"]}, r"load_scale: a table by year needs \[years\]"),
        ({"generator": {"row": 1, "last_year": 2030}}, r"generator row 1 has .* Add \[years\]"),
        (years() | {"generator": {"row": 1, "first_year": 2040, "last_year": 2030}}, "is after"),
        (years() | {"reliability": {"build_year": 2035}}, "build_year: .*one of 2030, 2040"),
        (storage(block_mw=60, max_power_mw=50), "block_mw is above max_power_mw"),
        (storage(block_mw=10, min_power_mw=12, max_power_mw=15), "block_mw: no whole number"),
        (storage(block_mwh=90, max_hours=2, max_power_mw=40), "block_mwh: no whole number"),
        ({"new_plant": PEAKER | {"block_mw": 30, "max_mw": 20}}, "block_mw is above max_mw"),
        ({"new_plant": [PEAKER, PEAKER]}, "new_plant.2.name: two new plants are called"),
        ({"new_plant": PEAKER | {"buses": [9]}}, "new_plant.1.buses: .* no bus 9"),
        ({"new_plant": PEAKER | {"profile": "sun"}}, "new_plant.1.profile: .* 'sun'"),
        ({"new_plant": PEAKER | {"cost_per_kw": 0}}, "give a price or max_mw"),
        ({"new_plant": PEAKER | {"buses": [3]}, "grid": GRID}, "new_plant.1.max_mw: .* selling"),
        ({"upgrade": UPGRADE | {"branch": 2}}, "upgrade.1.branch: branch 2 has no rating"),
        ({"upgrade": UPGRADE | {"branch": 7}}, "no branch 7 in service"),
        ({"upgrade": [UPGRADE, UPGRADE]}, "upgrade.2.branch: .* already"),
        ({"upgrade": UPGRADE | AT_THE_GRID}, "give either branch"),
        ({"upgrade": AT_THE_GRID}, "upgrade.1.grid: bus 3 has 0"),
        ({"upgrade": AT_THE_GRID, "grid": GRID}, "has no limit to raise"),
        (storage() | {"capacity": {"value_per_kw_year": 52}}, "is paid more .* max_power_mw"),
        (
            years() | {"grid": GRID | {"price": {2030: 50, 2040: 20}, "export_price": 30}},
            "grid.1.export_price: in 2040, it is above",
        ),
    ],
)
def test_refusals(tmp_path, keys, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        load(tmp_path, keys, DAY, rating=80)


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        (storage(power_cost_per_kw={2000: 9, 2010: 5}), "never changes"),
        (storage(fade_per_year=0.5), "For 0.5% write 0.005"),
        ({"storage": STORAGE | {"fade_per_year": 0.02}}, "changes nothing without several"),
        (years() | {"generator": {"row": 1, "last_year": 2020}}, "never run: generator row 1"),
        ({"new_plant": PEAKER | {"cost_per_kw": 900_000}}, "Is it per MW?"),
        ({"operation": {"load_scale": 110}}, "For 110% write 1.1"),
        ({"operation": {"max_emissions_t_per_year": 9}}, "no generator has a co2_t_per_mwh"),
        ({"operation": {"excess_emissions_cost_per_t": 9}}, "changes nothing without"),
        (RIVALS | {"capacity": {"required_mw": 5}}, "none of them is firm: peaker"),
    ],
)
def test_doubts(tmp_path, keys, notice):
    (only,) = load(tmp_path, keys, DAY).notices
    assert notice in only


def test_check_gives_each_years_values_and_the_size(tmp_path, capsys):
    keys = RIVALS | GROWTH | years(build=[2030, 2035, 2040]) | {"upgrade": UPGRADE}
    check_study(str(study_file(tmp_path, keys, DAY, rating=80)), [])
    said = capsys.readouterr().out
    assert "operation.load_scale: 1 in 2030; 1.1 in 2035; 1.2 in 2040" in said
    assert "Upgrade of branch 1, from bus 1 to bus 2, now 80 MVA" in said
    assert "1 scenario(s) × 3 build years × 2 step(s) = 6 power flow(s)" in said
    assert "decided once: 12 size(s)" in said


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("scenarios.step_minutes=1", r"step_minutes: 1,000 scenarios, .* need 0\.0691 GB"),
        (f"years={{build={[*range(2030, 2090)]}, last=2090, discount_rate=0}}", r"0\.0691 GB"),
        (f"years={{build={[*range(2030, 2131)]}, last=2200, discount_rate=0}}", "over the limit"),
    ],
)
def test_days_that_would_fill_the_memory_are_not_made(monkeypatch, key, message):
    monkeypatch.setattr(build_years, "memory_limits", lambda: [("", 5e7)])
    with pytest.raises(InputError, match=message):
        load_study(None, ["scenarios.count=1000", key])
