"""A study from Python's own values is the study from its files."""

import copy
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import phess
from phess.analysis.unseen import scenario_digests
from phess.results.identity import differences, study_record
from tests.reliability.systems import OUTAGES
from tests.studies import five_bus_file


@pytest.fixture
def path(tmp_path):
    return five_bus_file(tmp_path)


def test_a_dictionary_is_read_as_the_file_is_and_left_unchanged(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    keys = tomllib.loads(path.read_text())
    keys["plant"][0] |= {"bus": np.int64(2), "profile": None}
    before = copy.deepcopy(keys)
    study = phess.load_study(keys, ["plant.2.mw=7"])
    assert not list(differences(study_record(phess.load_study(path, "plant.2.mw=7")), study))
    assert keys == before
    with pytest.raises(phess.InputError, match=r"dictionary: storage\.max_site: .*'max_sites'"):
        phess.load_study(keys | {"storage": {"max_site": 1}})
    with pytest.raises(phess.InputError, match="The study is a Study"):
        phess.load_study(study)
    assert repr(phess.load_study(path, None)).endswith("5 candidates, 3 scenarios of 8 hours>")


def test_overrides_keep_their_types(path):
    odd = path.with_name('1e3 "é" \\n.csv')
    odd.write_text(path.with_name("days.csv").read_text())
    overrides = {
        "storage": {"buses": range(2, 4), "reactive": False},
        "plant.1.mw": np.float64(0.5),
        "scenarios.file": odd,
        "scenarios.seasons": {"a b": (1, 2)},
    }
    settings = phess.load_study(path, overrides).settings
    assert (settings.storage.buses, settings.storage.reactive) == ((2, 3), False)
    assert (settings.storage.power_cost_per_mw_day, settings.plant[0].mw) == (10, 0.5)
    assert (settings.scenarios.file, settings.scenarios.seasons) == (str(odd), {"a b": (1, 2)})
    with pytest.raises(phess.InputError, match=r"storage\.max_sites is None"):
        phess.load_study(path, {"storage.max_sites": None})


def test_a_frame_gives_the_tables_scenarios_and_gets_its_checks(path):
    frame = pd.read_csv(path.with_name("days.csv"), float_precision="round_trip")
    from_file = phess.load_study(path).scenarios
    path.with_name("days.csv").unlink()
    study = phess.load_study(path, scenarios=frame.set_index(["scenario", "hour"]))
    assert scenario_digests(study.scenarios) == scenario_digests(from_file)
    assert np.array_equal(study.scenarios.load, from_file.load)
    assert study.scenarios.probabilities == pytest.approx([0.5, 0.3, 0.2])
    assert study_record(study) == study_record(phess.load_study(path, scenarios=frame))
    frame.loc[3, "wind"] = np.nan
    with pytest.raises(phess.InputError, match=r"DataFrame \(its first row is row 2\).*row 5"):
        phess.load_study(path, scenarios=frame)
    with pytest.raises(phess.InputError, match="Give a pandas DataFrame"):
        phess.load_study(path, scenarios=[1])


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_a_pandapower_network_is_its_saved_file(path, monkeypatch):
    pp = pytest.importorskip("pandapower", reason="the networks extra is not installed")
    monkeypatch.chdir(path.parent)
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20, index=[2, 3])
    pp.create_gen(net, 2, 0, slack=True, min_p_mw=0, max_p_mw=9, controllable=True)
    pp.create_poly_cost(net, 0, "gen", 30)
    pp.create_line(net, 2, 3, 3, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_load(net, 3, 4, 1)
    pp.to_json(net, "net.json")
    path.with_name("outages.csv").write_text(OUTAGES + "branch,1,,,500,10\n")
    keys = tomllib.loads(path.read_text()) | {"reliability": {"outages": "outages.csv", "years": 2}}
    saved = phess.load_study(keys, {"network.case": "net.json"})
    given = [
        phess.load_study(keys | {"network": {"case": net}}),
        phess.load_study(path, network=net),
        phess.load_study(path, {"network.case": net}),
        phess.load_study(net, {"storage": keys["storage"]}),
    ]
    assert all(replace(study.network, name="net") == saved.network for study in given)
    assert len({study.input_hashes["network.case"] for study in given}) == 1
    net.load.p_mw *= 2
    assert phess.load_study(path, network=net).input_hashes != given[1].input_hashes
    ours, theirs = (phess.simulate_reliability(study, []) for study in (given[0], saved))
    assert ours.plans == theirs.plans and ours.plans[0].eens_mwh.mean > 0
    with pytest.raises(phess.InputError, match="Give a pandapower network"):
        phess.load_study(path, network="net.json")
