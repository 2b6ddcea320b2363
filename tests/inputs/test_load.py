import hashlib
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.data.settings import Settings
from phess.inputs.load import PAPER_STUDY, load_study

ROOT = Path(__file__).resolve().parents[2]
CAPITAL = ROOT / "scenarios" / "paper_capital_prices.toml"
PAPER = PAPER_STUDY.read_text(encoding="utf-8")
KEYS = [
    f"{section}.1.{key}" if section == "plant" else f"{section}.{key}"
    for section, keys in load_study().settings.model_dump().items()
    for key in (keys[0] if section == "plant" else keys or ())
]


def test_the_bundled_study_is_the_papers():
    study = pickle.loads(pickle.dumps(load_study()))
    assert [(p.bus, p.mw, p.profile, p.power_factor) for p in study.settings.plant] == [
        *((bus, mw, "wind", 0.95) for bus, mw in ((21, 100), (19, 150), (8, 200))),
        *((bus, 60, "solar", 0.95) for bus in (3, 10, 14)),
    ]
    assert [site.bus for site in study.candidates] == list(range(1, 25))
    assert sorted(study.scenarios.seasons) == ["summer"] * 5 + ["winter"] * 5
    assert study.scenarios.load[:, 17].tolist() == [1] * 10
    assert study.settings == load_study(ROOT / "scenarios" / "paper.toml").settings
    assert Settings.model_validate_json(study.settings.model_dump_json()) == study.settings


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("scenarios.count=2", True),
        ("storage.power_cost_per_mw_day=9", False),
        ("storage.buses=[]", False),
    ],
)
def test_price_notice_only_while_the_prices_hold(override, said):
    assert any("26 times" in notice for notice in load_study(None, [override]).notices) == said


@pytest.mark.parametrize("path", sorted(ROOT.glob("scenarios/*.toml")), ids=lambda path: path.stem)
def test_examples_load_with_nothing_to_warn_of_but_the_papers_prices(path):
    at_the_papers_prices = "power_cost_per_mw_day = 3.5\n" in path.read_text()
    assert load_study(path).notices == load_study().notices * at_the_papers_prices


def test_reference_studies_agree_with_pandas(shared):
    for path in shared.glob("studies/*.toml"):
        study = load_study(path)
        file = path.parent / study.settings.scenarios.file
        frame = pd.read_csv(file)
        assert study.scenarios.names == tuple(frame.scenario.unique())
        np.testing.assert_allclose(study.scenarios.profiles["wind"].ravel(), frame.wind)
        assert study.input_hashes["scenarios.file"] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_capital_prices_are_annualised():
    storage = load_study(CAPITAL).settings.storage
    present_value_of_a_dollar_a_year = sum(1.05**-year for year in range(1, 16))
    assert storage.daily_cost_per_mw * 365 * present_value_of_a_dollar_a_year == pytest.approx(
        350e3
    )
    assert storage.daily_cost_per_mwh == pytest.approx(79.2, abs=0.05)
    storage = load_study(CAPITAL, ["storage.discount_rate=0"]).settings.storage
    assert storage.daily_cost_per_mw == pytest.approx(350e3 / 15 / 365)


def test_no_plants_no_storage_and_one_hour(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "t.csv").write_text("scenario,hour,load\npeak,0,1\n")
    (tmp_path / "s.toml").write_text(
        "network.case = 'rts24_lumped'\nstorage.buses = []\nscenarios.file = 'data\\t.csv'\n",
        encoding="utf-16",
    )
    study = load_study(tmp_path / "s.toml")
    assert (study.scenarios.load.tolist(), study.scenarios.profiles) == ([[1]], {})
    assert (study.candidates, study.settings.storage.daily_cost_per_mw) == ((), 0)


def test_overrides():
    overrides = [
        "plant.2.mw = 7",
        "plant[3].kind=Solar",
        "storage.buses=3,8",
        "storage.reactive=False",
        "storage.power_cost_per_mw_day=1",
        "storage.energy_cost_per_mwh_day=0",
        "storage.max_hours=4",
        "scenarios.seasons.spring=[4]",
        "weibull.shape=2",
    ]
    settings = load_study(CAPITAL, overrides).settings
    assert (settings.plant[1].mw, settings.plant[2].profile) == (7, "solar")
    assert (settings.storage.buses, settings.storage.reactive) == ((3, 8), False)
    assert (settings.storage.daily_cost_per_mw, settings.storage.daily_cost_per_mwh) == (1, 0)
    assert list(settings.scenarios.seasons) == ["winter", "summer", "spring"]
    assert settings.weibull.shape == (2,) * 12


def test_a_path_by_set_is_tried_in_the_working_directory_first(tmp_path, monkeypatch):
    small, override = ROOT / "scenarios" / "small.toml", "scenarios.file=small_days.csv"
    monkeypatch.chdir(tmp_path)
    assert len(load_study(small, [override]).scenarios) == 3
    Path("small_days.csv").write_text("scenario,hour,load,wind,solar\nhere,1,1,0,0\n")
    assert load_study(small, [override]).scenarios.names == ("here",)
    assert len(load_study(small).scenarios) == 3
    assert "not used: scenarios.count" in load_study(small, ["scenarios.count=5"]).notices[0]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("storage.charge_efficiency=95", "--set storage.charge_efficiency: .*for 95% write 0.95"),
        ("storage.charge_eficiency=0.9", "Did you mean 'charge_efficiency'"),
        ("scenario.count=3", "Did you mean 'scenarios'"),
        ("solver.seed=3", r"Did you mean seed in \[scenarios\], which sets the seed of"),
        ("storage.buses=[3, 99]", "storage.buses: .* no bus 99"),
        ("storage.buses=[3, 3]", "bus 3 is listed twice"),
        ("plant.2.bus=0", "plant.2.bus: .* no bus 0"),
        ("plant.7.bus=1", "has 6 plant"),
        ("plant.1.mw=true", "not true or false"),
        ("plant.1.mw=nan", "finite"),
        ("plant.1.kind=hydro", "'wind' or 'solar'"),
        ("plant.1.profile=Load", "another meaning"),
        ("plant.1.profile=solar", "sampled as solar"),
        ("storage.max_power_mw=inf", "finite"),
        ("storage.power_cost_per_mw_day=0", "set max_power_mw"),
        ("storage.energy_cost_per_mwh_day=0", "set max_energy_mwh"),
        ("storage.power_cost_per_kw=350", "lack energy_cost_per_kwh"),
        ("storage={}", "no prices"),
        ("storage={min_hours=4, max_hours=2}", "min_hours is above"),
        ("storage={lifetime_years=4, power_cost_per_mw_day=2}", "two price forms"),
        ("scenarios.count=100001", "limit is 100,000"),
        ("scenarios.seasons={winter=[13]}", "scenarios.seasons.winter: 13"),
        ("scenarios.file=lost.csv", "scenarios.file: there is no file"),
        ("network.case=lost.m", "network.case: .*not found"),
        ("wind_curve.rated_m_per_s=12", "must rise"),
        ("weibull.shape=[1, 2]", "12 for its months"),
        ("scenarios.count", "section.key=value"),
    ],
)
def test_refusals(override, message):
    with pytest.raises(InputError, match=message):
        load_study(None, [override])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mw = 150", "MW = 150", r"plant\.2\.MW: unknown key. Did you mean 'mw'\?$"),
        ("mw = 150", "", r"plant\.2\.mw: this key is required"),
        ("= 3.5", "= 3,5", r"line \d+: .*\nWrite numbers as 1234.5"),
        ('"wind"', "“wind”", "straight quotation marks"),
        ('"wind"', "wind", "Put text in quotation marks"),
        ('"rts24_lumped"', r'"C:\data\grid.m"', "forward slashes"),
        ("[[plant]]", "[plant]", "double brackets"),
        ("count = 10", "count = 10\ncount = 3", "key once"),
    ],
)
def test_mistakes_in_the_file(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(PAPER.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"(?s)s\.toml: .*{message}"):
        load_study(tmp_path / "s.toml")


@given(
    st.sampled_from([*KEYS, *Settings.model_fields]) | st.text("plant.1[]mw", max_size=9),
    st.sampled_from(["0", "-1", "1e308", "1e-320", "[]", "[[1]]", "{}", "{a=1}", "2020-01-01"])
    | st.text(max_size=4),
)
def test_any_override_gives_a_study_or_a_refusal(key, value):
    try:
        study = load_study(CAPITAL, [f"{key}={value}"])
    except InputError as error:
        assert len(str(error).splitlines()) <= 4
    else:
        assert all(np.isfinite(values).all() for values in study.scenarios.profiles.values())
        assert np.isfinite(study.settings.storage.daily_cost_per_mw)


def test_every_key_is_documented():
    def named(page):
        return set(re.findall(r"`(\w+)`", (ROOT / "docs" / page).read_text(encoding="utf-8")))

    pages = {"HistorySource": "history.md", "ReliabilitySettings": "reliability.md"}
    for section, schema in Settings.model_json_schema()["$defs"].items():
        assert set(schema["properties"]) <= named(pages.get(section, "study-file.md")), section


def test_check_mentions_site_limits_and_risk():
    keys = ["storage.max_sites=2", "storage.min_power_mw=5", "risk.cvar_weight=0.5"]
    said = "\n".join(load_study(None, keys).readings)
    assert re.search(r"(?s)at least 5 MW.*at most 2 site.*0\.5 .* worst 10%", said)


def test_a_key_settles_the_decimal_mark(tmp_path):
    (tmp_path / "days.csv").write_text("scenario;hour;load;wind;solar\na;1;1.025;0;0\n")
    keys = [f"scenarios.file={tmp_path / 'days.csv'}"]
    with pytest.raises(InputError, match=r"scenarios\.decimal"):
        load_study(None, keys)
    assert load_study(None, [*keys, "scenarios.decimal=."]).scenarios.load.tolist() == [[1.025]]


def test_loading_imports_nothing_heavy():
    code = (
        "import sys; from phess.inputs.load import load_study; load_study();"
        "print({'pandas', 'pvlib', 'scipy.stats', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
