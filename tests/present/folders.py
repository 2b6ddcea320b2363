"""Folders of results, written by hand from the documented formats, and a reader for the page."""

import copy
import json
from html.parser import HTMLParser
from pathlib import Path

from phess.present.report import write_report

NAME = "<b>x</b>"
OVERVIEW = json.loads((Path(__file__).parents[1] / "formats/v1/overview.json").read_text("utf-8"))
STUDY = OVERVIEW["study"]
CONVERGENCE = (
    "iteration,primal_residual,dual_residual,barrier,total_power_mw,total_energy_mwh,seconds\n"
    "0,0.5,inf,0.001,80,300,0.5\n1,0.05,0.2,0.001,55,210,0.7\n2,0,0.001,1e-6,50,200,0.9\n"
)
INDICES = ("lole_hours", "lolf", "eens_mwh", "saifi", "saidi_hours", "caidi_hours", "asai", "asui")


def costs(**changes):
    return {
        "hours": 24,
        "expected_cost": 97_000.0,
        "investment_cost": 2_000.0,
        "operating_cost": 95_000.0,
        "no_storage_cost": 100_000.0,
        "storage": [
            {"bus": 2, "power_mw": 10.0, "energy_mwh": 50.0},
            {"bus": 4, "power_mw": 40.0, "energy_mwh": 150.0},
        ],
        "total_power_mw": 50.0,
        "total_energy_mwh": 200.0,
        "scenarios": [
            {"name": NAME, "probability": 0.5, "cost": 111_000.0, "no_storage_cost": 110_000.0},
            {"name": "=1+1", "probability": 0.5, "cost": 83_000.0, "no_storage_cost": 90_000.0},
        ],
        **changes,
    }


def whole_system():
    """Keys of a result with years, a plant, upgrades, bills and carried energy."""
    year = {"weight": 4.0, "expected_cost": 97_000.0, "investment_cost": 2_000.0}
    year |= {"operating_cost": 95_000.0, "emissions_t": 10.0, "implied_carbon_price_per_t": 31.5}
    year |= {"firm_capacity_mw": 60.0, "capacity_shortfall_mw": 0.0}
    year |= {"total_power_mw": 50.0, "total_energy_mwh": 200.0}
    peak = {"peak_mw": 2.0, "charge": 20_000.0}
    peak |= {"no_storage_peak_mw": 3.0, "no_storage_charge": 30_000.0}
    bill = {"year": 2030, "energy_cost": 5_000.0, "no_storage_energy_cost": 5_500.0}
    store = {"bus": 4, "technology": NAME, "energy_mwh": 200.0, "level_mwh": [0, 150, 40]}
    return {
        "storage": [
            {"bus": 4, "power_mw": 50.0, "energy_mwh": 150.0, "year": 2030},
            {"bus": 4, "power_mw": 0.0, "energy_mwh": 50.0, "year": 2035},
        ],
        "new_plants": [
            {"name": NAME, "bus": 2, "mw": 70.0, "year": 2030},
            {"name": "=1+1", "bus": 3, "mw": 5.0, "year": 2035},
        ],
        "upgrades": [{"mw": 8.0, "branch": 6, "year": 2035}, {"mw": 2.0, "grid": 1, "year": 2030}],
        "years": [{"year": 2030, **year}, {"year": 2035, **year}],
        "present_cost": 283_240_000.0,
        "bills": [
            {"month": m, **bill, "peaks": [{"entry": k, **peak} for k in range(1, m % 3 + 1)]}
            for m in range(1, 13)
        ],
        "carried_energy": [{"year": 2030, **store}, {"year": 2035, **store}],
    }


def indices(mean, **extra):
    return {key: {"mean": mean, "low": mean - 0.1, "high": mean + 0.1, **extra} for key in INDICES}


def files():
    """One of each, all from the same study but for the evaluation's seed."""
    own = {"cost": 90_000.0, "power_mw": 30.0, "energy_mwh": 90.0}
    worst = {"name": NAME, "cost": 111_000.0, "no_storage_cost": 110_000.0, "saving": -1_000.0}
    columns = ("price_factor", "expected_cost", "total_power_mw", "total_energy_mwh")
    points = [(0.5, 95_500.0, 80.0, 350.0), (1, 97_000.0, 50.0, 200.0), (4, 100_000.0, 0, 0)]
    buses = [{"bus": 3, **indices(0.75)}]
    contents = {
        "result": costs(status="converged", method="ph", ranks=2, iterations=2, seconds=0.9)
        | {"lower_bound": 96_950.0, "gap": 50 / 97_000, "warnings": [], "notices": [NAME]},
        "overview": OVERVIEW,
        "evaluation": costs(saving={"mean": 3_000.0, "low": -500.0, "high": 6_500.0})
        | {"worst_days": [worst]},
        "comparison": {
            "stochastic": 97_000.0,
            "no_storage": 100_000.0,
            "wait_and_see": 96_200.0,
            "eev": 97_450.0,
            "evpi": 800.0,
            "vss": 450.0,
            "scenarios": [
                {"name": "=1+1", **own, "expected_cost": None},
                {"name": NAME, **own, "expected_cost": 97_700.0},
            ],
            "paper": [{"label": NAME, "paper": "512 MW", "ours": "50 MW"}],
        },
        "sweep": {
            "points": [dict(zip(columns, point, strict=True)) for point in points],
            "break_even_factor": 3.2,
            "no_storage_cost": 100_000.0,
            "daily_cost_per_mw": 10.0,
            "daily_cost_per_mwh": 7.5,
            "capital_price_factor": 26.4,
        },
        "reliability": {
            "years": 1000,
            "network": True,
            "plans": [
                {"name": "no storage", **indices(0.8), "buses": buses},
                {"name": NAME, **indices(0.5), "buses": buses},
            ],
            "differences": [
                {"plan": NAME, "against": "no storage", **indices(-0.3, significant=True)}
            ],
        },
    }
    contents = {
        name: copy.deepcopy({"format_version": 1, "study": STUDY, **content})
        for name, content in contents.items()
    }
    contents["evaluation"]["study"]["input_hashes"]["scenarios.file"] = "0" * 64
    return contents | {"convergence": CONVERGENCE}


def write(folder, contents):
    folder.mkdir(exist_ok=True)
    for name, content in contents.items():
        if name == "convergence":
            (folder / "convergence.csv").write_text(content)
        else:
            (folder / f"{name}.json").write_text(json.dumps(content))
    return write_report(folder)


class Page(HTMLParser):
    """`text` is by section, with "decision" for the first page."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.attributes, self._section = {}, [], [], None
        self.feed(path.read_text("utf-8"))
        self.text = {key: " ".join(text.split()) for key, text in self.text.items()}

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._section = dict(attributes).get("id", self._section)

    def handle_data(self, data):
        if self._section:
            self.text[self._section] = f"{self.text.get(self._section, '')} {data}"
