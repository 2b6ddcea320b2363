"""Know a typical year, whose months come from different years, and put it in one year."""

import numpy as np

from phess.core.arrays import distinct
from phess.inputs.history.stamps import DAY, Mask, Minutes

TYPICAL_YEAR = 2001

_LEAST_JOINS = 3  # in a file of unknown make: one or two might be downloads put end to end


def mixes_years(starts: Minutes, is_expected: bool) -> bool:
    """`starts` are in the order of the file."""
    months = np.unique(starts.astype("datetime64[m]").astype("datetime64[M]")).astype(np.int64)
    if len(np.unique(months % 12)) == len(months) and months[-1] - months[0] >= 12:
        return is_expected or len(months) == 12
    # Months that were joined on another clock change their year in the middle of a day.
    places = in_one_year(starts)
    joins = (np.abs(np.diff(starts)) > 360 * DAY) & (np.abs(np.diff(places)) <= 60)
    each_once = len(places) - len(distinct(places)) <= np.count_nonzero(_on_leap_day(starts))
    return bool(each_once and joins.sum() >= (1 if is_expected else _LEAST_JOINS))


def in_one_year(starts: Minutes) -> Minutes:
    month_numbers, into_month = _in_month(starts)
    on_leap_day, year = _on_leap_day(starts), TYPICAL_YEAR
    if on_leap_day.any() and np.ptp(into_month[on_leap_day]) > DAY / 2:
        year -= 1
    else:
        into_month[on_leap_day] -= DAY  # February's last period, stamped as 1 March
    first = np.datetime64(f"{year}-01") + month_numbers
    return first.astype("datetime64[m]").astype(np.int64) + into_month


def _in_month(starts: Minutes) -> tuple[Minutes, Minutes]:
    """The month from 0, and the minutes into it."""
    months = starts.astype("datetime64[m]").astype("datetime64[M]")
    return months.astype(np.int64) % 12, starts - months.astype("datetime64[m]").astype(np.int64)


def _on_leap_day(starts: Minutes) -> Mask:
    month_numbers, into_month = _in_month(starts)
    return (month_numbers == 1) & (into_month >= 28 * DAY)
