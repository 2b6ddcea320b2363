import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.inputs.plan_file import PLAN_KEYS, plan_in
from phess.results.file import read_json
from tests.analysis.test_whole_system import DAY, GROWTH, RIVALS
from tests.expansion.three_buses import load
from tests.inputs.test_expansion_keys import UPGRADE
from tests.studies import five_bus

SITE = '{"bus": 4, "power_mw": 5, "energy_mwh": 20}'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return five_bus(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def whole_system(tmp_path_factory):
    keys = RIVALS | GROWTH | {"upgrade": UPGRADE}
    return load(tmp_path_factory.mktemp("system"), keys, DAY, rating=80)


def read_plan(path, study):
    return plan_in(read_json(path), str(path), study)


def test_a_plan_needs_only_its_storage(tmp_path, study):
    (tmp_path / "plan.json").write_text(f'{{"storage": [{SITE}]}}', encoding="utf-16")
    assert read_plan(tmp_path / "plan.json", study).sites == (Site(4, 5, 20, "storage"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1: not valid JSON"),
        ("[]", "no list under the key storage"),
        (f'{{"storage": [{SITE}, {SITE}]}}', "entry 2: bus 4 is listed twice"),
        (f'{{"storage": [{SITE.replace("4", "9")}]}}', "no bus 9"),
        (f'{{"storage": [{SITE.replace("5", "-5")}]}}', "power_mw is -5"),
        (f'{{"storage": [{SITE.replace("20", "NaN")}]}}', "energy_mwh is NaN"),
        (f'{{"storage": [{SITE.replace("_mwh", "")}]}}', "energy_mwh is missing"),
        (f'{{"storage": [{SITE[:-1]}, "year": 2030}}]}}', r"The study has no \[years\]"),
        ('{"new_plants": [{"name": "a", "bus": 4, "mw": 1}]}', r"Add a \[\[new_plant\]\]"),
        ('{"format_version": 2, "storage": []}', "Upgrade"),
    ],
)
def test_a_bad_plan_is_refused_by_place(tmp_path, study, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=f"(?s)plan.json.*{message}"):
        read_plan(tmp_path / "plan.json", study)


PLANT, LINE = {"bus": 2, "mw": 5, "year": 2030}, {"branch": 1, "mw": 7, "year": 2040}


def test_a_plan_needs_no_storage(whole_system):
    content = {"new_plants": [PLANT, PLANT | {"year": 2040}], "upgrades": [LINE]}
    plants = NewPlant("peaker", 2, 5, 2030), NewPlant("peaker", 2, 5, 2040)
    assert plan_in(content, "", whole_system) == Plan((), plants, (Upgrade(7, 1, None, 2040),))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"storage": [], "new_plant": [PLANT]}, "Did you mean new_plants"),
        ({"storage": [], "Upgrades": [LINE]}, "Did you mean upgrades"),
        ({"new_plants": PLANT}, "no list under the key new_plants"),
        ({"new_plants": [PLANT | {"year": None}]}, "entry 1: year is missing.*2030, 2040"),
        ({"new_plants": [PLANT | {"year": 2035}]}, "2035 is no build year"),
        ({"new_plants": [PLANT | {"name": "gas"}]}, 'no new plant "gas".*"peaker"'),
        ({"new_plants": [PLANT, PLANT]}, "entry 2: .* in 2030 is listed twice"),
        ({"upgrades": [LINE | {"grid": 3}]}, "either branch or grid"),
        ({"upgrades": [LINE | {"branch": 2}]}, "no upgrade with branch = 2"),
    ],
)
def test_bad_plants_upgrades_and_years(whole_system, content, message):
    with pytest.raises(InputError, match=f"(?s)plan.json.*{message}"):
        plan_in(content, "plan.json", whole_system)


keys = st.sampled_from([*PLAN_KEYS, *PLANT, *LINE, "power_mw", "energy_mwh", "format_version"])
atoms = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=3))


@given(st.recursive(atoms, lambda inner: st.lists(inner) | st.dictionaries(keys, inner)))
def test_any_json_gives_a_plan_or_a_refusal(tmp_path_factory, whole_system, content):
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(json.dumps(content))
    with suppress(InputError):
        assert all(site.bus in (1, 2, 3) for site in read_plan(path, whole_system).sites)
