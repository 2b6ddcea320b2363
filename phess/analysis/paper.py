"""The paper's Table 3 in real units, beside a comparison on the bundled study."""

from phess.data.study import Study
from phess.inputs.load import PAPER_STUDY, load_study
from phess.results.comparison import Comparison, PaperRow

# 350 $/kW and 300 $/kWh over 15 years at 5%, over the paper's effective prices.
CAPITAL_PRICE_FACTOR = 100 * 0.05 / (1 - 1.05**-15) * 1000 / 365


def is_paper_study(study: Study) -> bool:
    """Its network, plants and prices, on any days."""
    paper = load_study(PAPER_STUDY)
    same_case = study.input_hashes["network.case"] == paper.input_hashes["network.case"]
    ours, theirs = study.settings, paper.settings
    is_wider = (
        ours.has_alternatives or ours.ties_days or ours.years or ours.operation.load_scale != 1
    )
    return (
        same_case and not is_wider and (ours.plant, ours.storage) == (theirs.plant, theirs.storage)
    )


def beside_the_paper(comparison: Comparison) -> tuple[PaperRow, ...]:
    def span(key: str) -> str:
        values = [getattr(scenario, key) for scenario in comparison.scenarios]
        return f"{min(values):,.0f} to {max(values):,.0f}"

    rows = [
        ("Single-day cost, $", "422,227 to 491,460", span("cost")),
        ("Single-day power, MW", "254 to 608", span("power_mw")),
        ("Single-day energy, MWh", "1,016 to 2,485", span("energy_mwh")),
        ("Mean single-day cost, $", "467,316", f"{comparison.wait_and_see:,.0f}"),
        ("Stochastic cost, $", "432,429", f"{comparison.stochastic:,.0f}"),
        ("Stochastic power, MW", "512", f"{comparison.total_power_mw:,.0f}"),
        ("Stochastic energy, MWh", "2,161", f"{comparison.total_energy_mwh:,.0f}"),
        ("Sites", "12", str(len(comparison.storage))),
    ]
    return tuple(PaperRow(*row) for row in rows)
