"""The first page warns when other days belie the planned saving, here of 3,000 $."""

import pytest

from tests.present.folders import Page, files, write


def first_page(folder, low, high, change=lambda evaluation: None):
    contents = files()
    interval = {"mean": (low + high) / 2, "low": low, "high": high}
    contents["evaluation"] |= {"scenarios_seen": 0, "saving": interval, "unseen_saving": interval}
    change(contents["evaluation"])
    return Page(write(folder, contents)).text["decision"]


@pytest.mark.parametrize(
    ("low", "high", "word"), [(1e3, 2e3, "overstate"), (4e3, 5e3, "understate")]
)
def test_an_interval_that_leaves_out_the_planned_saving(tmp_path, low, high, word):
    page = first_page(tmp_path, low, high)
    assert "The planned saving of 3,000 $ lies outside the 95% interval" in page
    assert f"{low:,.0f} to {high:,.0f} $" in page and word in page


def test_no_warning_where_it_holds_or_the_two_do_not_compare(tmp_path):
    def other_plan(evaluation):
        evaluation["storage"].pop()

    def other_network(evaluation):
        evaluation["study"]["input_hashes"]["network.case"] = "0"

    assert "planned saving" not in first_page(tmp_path, 2e3, 4e3)
    for change in (other_plan, other_network):
        assert "planned saving" not in first_page(tmp_path, 1e3, 2e3, change)
