import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.data.plan import Site
from phess.inputs.plan_file import plan_in
from phess.results.file import read_json

SITE = '{"bus": 4, "power_mw": 5, "energy_mwh": 20}'


def read_plan(path, buses):
    return plan_in(read_json(path), str(path), buses, ["storage"])


def test_a_plan_needs_only_its_storage(tmp_path):
    (tmp_path / "plan.json").write_text(f'{{"storage": [{SITE}]}}', encoding="utf-16")
    assert read_plan(tmp_path / "plan.json", {4}).sites == (Site(4, 5, 20, "storage"),)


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
        ('{"format_version": 2, "storage": []}', "Upgrade"),
    ],
)
def test_a_bad_plan_is_refused_by_place(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=f"(?s)plan.json.*{message}"):
        read_plan(tmp_path / "plan.json", {4})


keys = st.sampled_from(["storage", "bus", "power_mw", "energy_mwh", "format_version"])
atoms = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=3))


@given(st.recursive(atoms, lambda inner: st.lists(inner) | st.dictionaries(keys, inner)))
def test_any_json_gives_a_plan_or_a_refusal(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(json.dumps(content))
    with suppress(InputError):
        assert all(site.bus in (0, 1) for site in read_plan(path, {0, 1}).sites)
