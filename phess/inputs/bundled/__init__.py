"""The cases, tables and study that ship with phess. SOURCES.md gives their origins."""

from pathlib import Path

BUNDLED_FOLDER = Path(__file__).resolve().parent
PAPER_PRICE_NOTICE = (
    "The paper's effective prices, 3.5 $/MW-day and 3 $/MWh-day, are about 26 times below its "
    "capital cost (350 $/kW, 300 $/kWh) annualised over 15 years at 5%."
)
