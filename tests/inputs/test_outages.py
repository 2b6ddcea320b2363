"""[[outage]] with "all"."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phess
from phess.cli.inspect import check_study
from phess.core.errors import InputError
from phess.inputs.bridges import splitting_branches
from phess.inputs.load import load_study
from phess.inputs.networks.islands import cut_off_by
from tests.present.folders import Page
from tests.studies import case_file

# A triangle with a spur to bus 4. Branch 5 and unit 3 are out of service.
GRID = """mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 110 1 1.1 0.9;
2 2 0 0 0 0 1 1 0 110 1 1.1 0.9;
3 1 30 0 0 0 1 1 0 110 1 1.1 0.9;
4 1 20 0 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
1 0 0 50 -50 1 100 1 100 0;
2 0 0 50 -50 1 100 1 100 0;
2 0 0 50 -50 1 100 0 100 0;
];
mpc.branch = [
1 2 0 0.05 0 0 0 0 0 0 1 -360 360;
2 3 0 0.05 0 0 0 0 0 0 1 -360 360;
3 1 0 0.05 0 0 0 0 0 0 1 -360 360;
3 4 0 0.05 0 0 0 0 0 0 1 -360 360;
1 4 0 0.05 0 0 0 0 0 0 0 -360 360;
];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 40 0; 2 0 0 2 5 0];
"""
BRANCHES = 'branch = "all"\nprobability = 0.01'
UNITS = 'generator = "All"\nprobability = 0.1'


def study_with(folder, *entries, grid=GRID):
    keys = "".join(f"[[outage]]\n{entry}\n" for entry in entries)
    return case_file(folder, grid, extra=f"[storage]\nbuses = []\n{keys}")


def chances(study):
    return dict(zip(study.scenarios.names, study.scenarios.probabilities, strict=True))


def test_every_element_in_service_is_out_in_turn(tmp_path):
    result = phess.solve(study_with(tmp_path, BRANCHES, UNITS))
    assert {one.element: one.probability for one in result.outages} == pytest.approx(
        {None: 0.77, "generator 1": 0.1, "generator 2": 0.1}
        | {f"branch {row}": 0.01 for row in (1, 2, 3)}
    )
    # The lines lose nothing, so 50 MW cost 10 $/MWh, or 40 with the first unit out.
    assert result.expected_cost == pytest.approx(50 * (0.9 * 10 + 0.1 * 40), rel=1e-5)
    result.save(tmp_path / "out")
    page = Page(tmp_path / "out" / "report.html").text
    assert "would split the network: 4." in page["inputs"]
    assert "Branch 1, 2 and 3 out in turn (3 in all), each at a prob" in page["inputs"]


def test_check_says_how_it_was_read(tmp_path, capsys):
    check_study(str(study_with(tmp_path, BRANCHES)), [])
    printed = capsys.readouterr().out
    assert "branch 1, 2, 3 out in turn (3 in all), each at a probability of 0.01\n" in printed
    assert "nothing out, at a probability of 0.97\n" in printed
    assert "Note: Outages of every branch: 3 of the 4 in service" in printed


def test_an_elements_own_entry_takes_the_place_of_all(tmp_path):
    own = "branch = 2\nprobability = 0.3", "branch = 3\nprobability = 0"
    assert chances(load_study(study_with(tmp_path, own[0], BRANCHES, own[1]))) == pytest.approx(
        {"only": 0.69, "only (branch 1 out)": 0.01, "only (branch 2 out)": 0.3}
    )


def test_one_entry_may_name_both_kinds_and_set_may_name_all(tmp_path):
    study = load_study(study_with(tmp_path, BRANCHES), ["outage.generator=all"])
    assert study.scenarios.probabilities == pytest.approx([0.95, *[0.01] * 5])


def test_a_radial_network_has_no_branch_to_lose(tmp_path):
    radial = GRID.replace("3 1 0 0.05 0 0 0 0 0 0 1", "3 1 0 0.05 0 0 0 0 0 0 0")
    study = load_study(study_with(tmp_path, BRANCHES, grid=radial))
    assert chances(study) == {"only": 1}
    assert any("split the network: 1, 2, 4." in notice for notice in study.notices)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (['branch = "all"\nprobability = 0.4'], r"sum to 1\.2, .* each element.* at most 1/3"),
        ([BRANCHES, BRANCHES], r'outage\.2\.branch: branch = "all" is listed twice'),
        ([BRANCHES, "branch = 4\nprobability = 0.1"], r"outage\.2\.branch: .* split the network"),
        (['branch = "every"\nprobability = 0.1'], r'outage\.1\.branch: .* or "all"\.$'),
        (["branch = [1, 2]\nprobability = 0.1"], r"outage\.1\.branch: write one row"),
        (["branch = 0\nprobability = 0.1"], r"outage\.1\.branch: 0 is not allowed"),
        (["branch = true\nprobability = 0.1"], "not true or false"),
        ([f"{BRANCHES}\ngenerator = 1"], "give either branch or generator"),
        (['branch = "all"'], r"outage\.1\.probability: this key is required"),
    ],
)
def test_refusals(tmp_path, entries, message):
    with pytest.raises(InputError, match=message):
        load_study(study_with(tmp_path, *entries))


@given(st.integers(0, 10**6), st.integers(0, 40))
def test_one_pass_finds_the_branches_that_removing_each_does(seed, count):
    network = load_study(None, ["scenarios.count=1"]).network
    picks = np.random.default_rng(seed).integers(0, len(network.branches), count)
    branches = tuple(replace(network.branches[k], row=row) for row, k in enumerate(picks, 1))
    network = replace(network, branches=branches)
    assert splitting_branches(network) == [b for b in branches if cut_off_by(network, b)]
