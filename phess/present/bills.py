"""Each month's peak and bill, with nothing new and with the plan."""

from collections.abc import Sequence

from phess.core.figures import figure
from phess.present.schedule import Lines
from phess.results.expansion import Bill

# Not from `calendar`, whose names follow the locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def bill_note(bills: Sequence[Bill]) -> str:
    return (
        "Before is with nothing new, and after is with the plan. A bill is for a twelfth of a\n"
        "year: purchases less sales, and demand charges. It leaves out the investment."
    ) + "\nEach demand charge has its own peak, and its number in the study." * _has_several(bills)


def _has_several(bills: Sequence[Bill]) -> bool:
    return any(peak.entry > 1 for bill in bills for peak in bill.peaks)


def month_name(bill: Bill) -> str:
    return _MONTHS[(bill.month - 1) % 12]


def bill_lines(bills: Sequence[Bill]) -> Lines:
    """A row for each month, and a further one for each of its demand charges after the first."""
    peaks = [peak for bill in bills for peak in bill.peaks]
    is_numbered = _has_several(bills)
    most_mw = max((peak.peak_mw for peak in peaks), default=0)
    most = max(abs(bill.total) for bill in bills)

    def mw(value: float | None) -> str:
        return "" if value is None else figure(value, most_mw, decimals=1, digits=3)

    rows = []
    for bill in bills:
        before, after = bill.no_storage_total, bill.total
        sums = before, after, None if before is None else before - after
        dollars = ["" if value is None else figure(value, most, decimals=0) for value in sums]
        first, *rest = [
            [*[str(peak.entry)] * is_numbered, mw(peak.no_storage_peak_mw), mw(peak.peak_mw)]
            for peak in bill.peaks
        ] or [[""] * (2 + is_numbered)]
        rows.append([f"{month_name(bill)} {bill.year or ''}".strip(), *first, *dollars])
        rows += (["", *cells, "", "", ""] for cells in rest)
    heading = ["Month", *["Charge no."] * is_numbered, "Peak before, MW", "After, MW"]
    return [*heading, "Bill before, $", "After, $", "Saving, $"], rows
