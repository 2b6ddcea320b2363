"""A key in the wrong section is offered as a question."""

import pytest

from phess.core.errors import InputError
from phess.inputs.key_meanings import KEY_MEANINGS
from phess.inputs.load import load_study
from phess.inputs.study_file import _SECTION_KEYS


def test_every_key_has_its_meaning():
    assert {name: set(keys) for name, keys in KEY_MEANINGS.items()} == {
        name: set(keys) for name, keys in _SECTION_KEYS.items()
    }


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("network.years=5", r"Did you mean years in \[reliability\], which sets .* simulates\? If"),
        ("storage.years=5", r"Did you mean 'lifetime_years'\? Or years in \[reliability\], which"),
        ("solver.commit=true", r"\[\[generator\]\], .* one unit .*; or commit in \[operation\], "),
        ("solver.reactive=true", r"reactive in \[storage\] or \[\[existing_storage\]\], which"),
        ("scenarios.time_zone=UTC", r"time_zone in a table such as \[history\.load\]"),
        ("count=3", r"count: unknown key\. Did you mean count in \[scenarios\], which sets the"),
    ],
)
def test_a_key_of_another_section_is_a_question(override, message):
    with pytest.raises(InputError, match=message):
        load_study(None, [override])
