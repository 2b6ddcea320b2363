import json
from pathlib import Path

from phess.results.reliability import INDICES
from tests.reliability.systems import OUTAGES, two_bus_file
from tests.studies import phess, read_json, read_rows

SAMPLE = Path(__file__).resolve().parents[1] / "formats" / "v1" / "reliability.json"


def plan_file(path, bus):
    path.write_text(json.dumps({"storage": [{"bus": bus, "power_mw": 100, "energy_mwh": 400}]}))
    return path


def test_any_rank_count_gives_the_same_files(tmp_path):
    arguments = ["reliability", "--set", "reliability.years=70"]
    for name in ("a", "b"):
        arguments += ["--plan", plan_file(tmp_path / f"{name}.json", 8)]
    done = phess(*arguments, "--out", tmp_path / "three", ranks=3)
    phess(*arguments, "--out", tmp_path / "one")
    result = read_json(tmp_path / "one" / "reliability.json")
    assert result == read_json(tmp_path / "three" / "reliability.json")
    assert done.stdout.count("Year 70 of 70") == 1 and "not significant" in done.stdout

    assert result["plans"][0]["name"] == "no storage"
    saved, _, between_twins = (one["eens_mwh"] for one in result["differences"])
    assert saved["significant"] and saved["high"] < 0
    assert abs(between_twins["mean"]) < 1e-9 and not between_twins["significant"]
    rows = read_rows(tmp_path / "one" / "reliability.csv")
    assert len(rows) == len(INDICES) * (3 + 3 + 3 * 17)
    assert float(rows[0]["mean"]) == result["plans"][0]["lole_hours"]["mean"]

    sample = read_json(SAMPLE)
    assert sample.keys() <= result.keys()
    for key in ("plans", "differences"):
        assert sample[key][0].keys() <= result[key][0].keys()


def test_a_system_that_never_sheds_has_no_caidi(tmp_path):
    study = two_bus_file(tmp_path, outages=OUTAGES + "branch,1,,,1e15,1\n")
    done = phess("reliability", study, "--set", "reliability.years=1", "--out", tmp_path)
    (plan,) = read_json(tmp_path / "reliability.json")["plans"]
    assert plan["caidi_hours"] == {"mean": None, "low": None, "high": None}
    assert plan["asai"]["mean"] == 1 and "shed in 0 of 1 years" in done.stdout


def test_bad_input_is_reported_once_and_before_any_solve(tmp_path):
    case = "network.case=pglib_opf_case30_ieee"
    done = phess("reliability", "--set", case, "--out", tmp_path, ranks=2, code=2)
    assert done.stderr.count("reliability.outages is missing") == 1
    assert "iteration" not in done.stdout and not list(tmp_path.glob("*.json"))
