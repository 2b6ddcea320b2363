"""The one check that every series passes once it is read, whatever its file.

What can't be right is refused, and what is merely unlikely draws a notice. Each names the key that
settles it, and is silent once that key is set.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.core.errors import InputError
from phess.data.settings import Settings
from phess.inputs.history.meters import is_running_total
from phess.inputs.history.periods import Periods
from phess.inputs.history.quantities import UNNAMED_POWER, Column, largest_factor
from phess.inputs.history.request import Request
from phess.inputs.history.stamps import DAY, Mask, Minutes
from phess.inputs.history.stated_units import unit_remedy
from phess.inputs.tables.table import Table, matching_columns, quoted

_LARGEST_WEATHER = {"speed": 75.0, "irradiance": 2000.0}  # m/s and W/m², above any record
_WINDIEST_MEAN = 15  # m/s: the best wind farms see about 12, so more is likely in km/h or mph
_DIMMEST_PEAK = 5  # W/m²: any daylight gives more, and full sun in kW/m² less
_LEAST_OUTPUT = 0.02  # of the capacity: a dull week gives more, and MW over kW less
_MOST_OVER_CAPACITY = 10  # a load may outgrow its capacity, but not as kW do MW
_SENSOR_OFFSET = 0.05  # of the range: sensors and idle plants read a little below zero
_LEAST_MEAN_PRICE = 2  # $/MWh: no market averages less, and no tariff more per kWh
_MOST_LOW_PRICE = 1500  # $/MWh: over any tariff, and what 1.5 cents are if taken for dollars
_LOW_PRICES = 0.25  # the quantile that is judged, which days of scarcity don't move
_LOST_LOAD_OVER_PRICE = 7  # about the default price of lost load over _MOST_LOW_PRICE
# A gap in the sorted hours that sets the highest apart: its least ratio, and the most of the hours
# and of the days that may lie above it. The narrower the gap, the rarer they must be.
_SPIKES = ((1.5, 0.001, 1.0), (1.75, 0.025, 0.5), (2.5, 0.1, 0.5), (10.0, 0.1, 1.0))
_OTHER_PREFIX = 100  # between days' peaks: far over any season, and well under kW to MW
_LEVEL_JUMP = 1.6  # between days' means: more than a weekend makes, and under a step halved
_ROWS_NAMED = 5
_EXPORT = re.compile(
    r"(?<![^\0]) *(surplus|export|generation|injecti|feed.?in|einspeis|teruglever)[^\0]*", re.I
)


@dataclass(frozen=True, eq=False)
class Measured:
    """A column's periods that have a value, in the order of time."""

    table: Table
    request: Request
    column: Column
    rows: Indices
    starts: Minutes
    lengths: Minutes
    rates: Floats  # in m/s, W/m², shares, units of power or per MWh

    @property
    def place(self) -> str:
        return f"{self.table.source}: column {self.column.label}"

    def error(self, wrong: Mask, problem: str) -> InputError:
        """At the first of these periods; `problem` follows the cell's text."""
        row, name = int(self.rows[wrong].min()), self.column.channel.columns[0]
        cell = quoted(self.table.cells(name)[row].strip())
        return self.table.error(row, name, f"{cell} {problem}")


def check_plausible(series: Measured, periods: Periods, settings: Settings) -> list[str]:
    """The notices. Faults that would also trip a later test come first."""
    return [
        *_running_total(series),
        *_change_of_step(series, periods),
        *_exports(series),
        *_assumed_unit(series),
        *_range(series),
        *_scale(series),
        *_price(series, settings.operation.lost_load_cost_per_mwh),
    ]


def _running_total(series: Measured) -> Iterator[str]:
    column, key = series.column, f"{series.request.key}.cumulative"
    readings, said = column.values[series.rows], series.request.source.cumulative
    if said is None and column.unit.quantity != "price" and is_running_total(readings):
        finding = (
            f"{series.place} hardly ever falls, as a meter's running total does. If it is one, "
            f"set {key} = true to take its differences; if not, set {key} = false."
        )
        if column.unit.is_energy or column.unit == UNNAMED_POWER:
            raise InputError(finding)
        yield finding


def _change_of_step(series: Measured, periods: Periods) -> Iterator[str]:
    """Energy in a period changes with its length, and power doesn't."""
    unit, key = series.column.unit, series.request.key
    if unit.is_energy and (sparse := np.isin(series.rows, periods.sparse_rows)).any():
        raise series.error(
            sparse,
            "is among rows over an hour apart, so its energy can't be placed in an hour. Remove "
            "those rows, or download them by the hour.",
        )
    if len(periods.steps) < 2 or unit.quantity == "price" or series.request.source.unit:
        return
    fine, coarse = min(periods.steps), max(periods.steps)
    sides = [series.rates[series.lengths == step] for step in (fine, coarse)]
    if not all(side.sum() > 0 for side in sides):
        return
    changes = np.isin(series.lengths, (fine, coarse))
    changes &= series.lengths != series.lengths[changes][0]
    finding = (
        f"{series.place}: the step changes between {coarse} and {fine} minutes at row "
        f"{series.table.row_numbers[series.rows[changes][0]]}"
    )
    # What the ratio would be if energy had been taken for power, or power for energy.
    ratio, misread = sides[0].mean() / sides[1].mean(), coarse / fine
    jumps = (ratio if unit.is_energy else 1 / ratio) > max(_LEVEL_JUMP, misread**0.5)
    remedy = f'Set {key}.unit, such as "kWh" for energy in each period or "kW" for mean power.'
    if jumps and unit.quantity == "power":
        finding += f", and read in {unit.name} the level changes with it. {remedy}"
        if unit == UNNAMED_POWER:
            raise InputError(finding)
        yield finding
    elif unit == UNNAMED_POWER or (jumps and series.column.is_assumed):
        yield f"{finding}, and the values were read in {unit.name}. {remedy}"


def _exports(series: Measured) -> Iterator[str]:
    """A meter's rows for power given to the grid have no sign, and look like load."""
    table, request = series.table, series.request
    picked = [name for name, labels in request.source.where.items() if "*" not in labels]
    for header, cells in zip(table.headers, table.columns, strict=True):
        found = _EXPORT.search(cells) if request.kind == "load" else None
        if found and not any(matching_columns([header], name) for name in picked):
            yield (
                f"{table.source}: column {quoted(header)} marks rows as {quoted(found[0])}, and "
                f"they were read as load. Pick the rows of the load in {request.key}.where."
            )


def _assumed_unit(series: Measured) -> Iterator[str]:
    """Nothing states the unit, so the values must suit the one that was taken."""
    if not series.column.is_assumed:
        return
    quantity, rates, request = series.column.unit.quantity, series.rates, series.request
    place, key = series.place, f"{request.key}.unit"
    if quantity == "speed":
        mean = rates[rates <= _LARGEST_WEATHER["speed"]].sum() / len(rates)
        if mean > _WINDIEST_MEAN:
            raise InputError(
                f"{place} has no unit, and its mean of {mean:.3g} is implausible in m/s. Set "
                f'{key} to "km/h", "mph" or "knots", or to "m/s" if that is right.'
            )
        yield f"{place} was read in m/s. For another unit set {key}."
    elif quantity == "irradiance" and 0 < rates.max() < _DIMMEST_PEAK:
        raise InputError(f"{place} is too small for W/m². Set {key}.")
    elif quantity == "price":
        if np.abs(rates).mean() < _least_price(series):
            raise InputError(f"{place} has no unit of price. Set {unit_remedy(request)}")
        yield (
            f"{place} has no unit, and was read as a price per MWh. To be sure, set "
            f"{unit_remedy(request)}"
        )
    elif quantity == "share" and request.kind == "load":
        yield (
            f"{place} has no unit, and was read as factors of the case's load, up to "
            f'{rates.max():.3g}. If it is power or energy, set {key}, such as "kW" or "kWh".'
        )


def _range(series: Measured) -> Iterator[str]:
    unit, capacity = series.column.unit, series.column.channel.capacity
    request, rates, is_load = series.request, series.rates, series.request.kind == "load"
    if unit.quantity == "price":
        return
    high, key = _LARGEST_WEATHER.get(unit.quantity, largest_factor(request.kind)), "unit"
    if unit.quantity == "power":
        high, key = (_MOST_OVER_CAPACITY if is_load else high) * (capacity or np.inf), "capacity"
    low = 0 if is_load or unit.quantity == "speed" else -_SENSOR_OFFSET * high
    if is_load and np.count_nonzero(rates < low) > 1:
        raise series.error(
            rates < low,
            f"is negative, as are {np.count_nonzero(rates < low) - 1:,} more. A load can't be. If "
            "this is net of local generation, give the gross load here, and the generation as a "
            "[[plant]] with a profile of its own. If the meter counts consumption as negative, "
            "change the signs.",
        )
    if (rates < low).any():
        remedy = " If it is an export, give the gross load and a [[plant]]." * is_load
        raise series.error(
            rates < low, f"is negative. Correct it, or leave the cell empty.{remedy}"
        )
    if (rates > high).any():
        raise series.error(
            rates > high, f"is too large for {unit.name}. Correct it, or set {request.key}.{key}."
        )
    if capacity and rates.max() < _LEAST_OUTPUT * capacity:
        yield (
            f"{series.place} stays below {_LEAST_OUTPUT:.0%} of its capacity. Check that "
            f"{request.key}.capacity is in the column's unit."
        )


def _scale(series: Measured) -> Iterator[str]:
    """A load is divided by its highest hour, which must therefore be of a piece with the rest."""
    if not series.column.needs_peak:
        return
    hours, hour_of = np.unique(series.starts // 60, return_inverse=True)
    means = np.bincount(hour_of, series.rates * series.lengths) / np.bincount(
        hour_of, series.lengths
    )
    if (usual := _usual_peak(means, hours * 60 // DAY)) is None:
        return
    # In each such hour, the highest reading is the likely fault.
    highest = np.zeros(len(hours))
    np.maximum.at(highest, hour_of, series.rates)
    odd = series.rows[(means[hour_of] > usual) & (series.rates == highest[hour_of])]
    numbers = np.unique(series.table.row_numbers[odd]).tolist()
    named = ", ".join(map(str, numbers[:_ROWS_NAMED]))
    named += f" and {len(numbers) - _ROWS_NAMED:,} more" * (len(numbers) > _ROWS_NAMED)
    yield (
        f"{series.place}: row{'s' * (len(numbers) > 1)} {named}: the peak of {means.max():,.6g} "
        f"stands far above all other hours, which reach {usual:,.6g}, and lowers every factor. "
        f"Correct or empty those cells, or if they are right set {series.request.key}.capacity = "
        f"{means.max():.6g}."
    )


def _usual_peak(means: Floats, days: Minutes) -> float | None:
    """The highest hour below the lowest gap that sets some hours apart; None if there is no gap."""
    order = np.argsort(-means, kind="stable")[: np.count_nonzero(means > 0)]
    ranked, day_count = means[order], len(np.unique(days))
    first_hours = np.sort(np.unique(days[order], return_index=True)[1])  # each day's peak
    peaks = ranked[first_hours]
    if len(shifts := np.flatnonzero(peaks[:-1] >= _OTHER_PREFIX * peaks[1:])):
        return float(peaks[shifts[0] + 1])
    above = np.arange(1, len(ranked))
    days_above = np.searchsorted(first_hours, above)
    gaps = np.zeros(len(above), dtype=bool)
    for ratio, most_hours, most_days in _SPIKES:
        is_rare = (above <= most_hours * len(ranked)) & (days_above <= most_days * day_count)
        gaps |= is_rare & (ranked[:-1] >= ratio * ranked[1:])
    return float(ranked[1:][gaps][-1]) if gaps.any() else None


def _price(series: Measured, lost_load_price: float) -> Iterator[str]:
    column, sizes = series.column, np.abs(series.rates)
    if column.unit.quantity != "price":
        return
    low = np.quantile(sizes, _LOW_PRICES)
    # Where the file names no currency, the price of lost load shows the size of the study's.
    most = _MOST_LOW_PRICE * (column.per_dollar or 1)
    if column.per_dollar is None:
        most = max(most, lost_load_price / _LOST_LOAD_OVER_PRICE)
    finding = f"{series.place} averages {series.rates.mean():,.2f} per MWh"
    if not series.request.source.unit and (low > most or sizes.mean() < _least_price(series)):
        yield (
            f"{finding} as it was read, which is far {'above' if low > most else 'below'} any "
            f"market's price. To correct or confirm its unit, set {unit_remedy(series.request)}"
        )
    elif np.median(series.rates) >= lost_load_price:
        yield (
            f"{finding}, and lost load costs only {lost_load_price:,g}, so load would be shed "
            "rather than supplied. No currency is converted: give "
            "operation.lost_load_cost_per_mwh, and every other cost, in that of the prices."
        )


def _least_price(series: Measured) -> float:
    """A currency's worth is known only to a power of ten, so this allows one."""
    return _LEAST_MEAN_PRICE * max(1, (series.column.per_dollar or 1) / 10)
