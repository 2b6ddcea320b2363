"""Weather, load and price history, read from files as their providers export them.

`profiles` takes each file through these steps, and `matching` then lines up the files' days.

1. The table: `opening`, with `header_rows`, `json_forms` and `nem12`.
2. What the file says of itself, as a `layout`: `providers` and `operators`.
3. One row for each time: `long_tables` and `wide_tables`.
4. The time as it is written: `time_columns`, with `stamps` and `time_words`.
5. The column, its unit and its factors: `quantities`, with `stated_units`, `price_units` and
   `meters`.
6. Periods in standard time: `periods`, with `clocks`, `daylight_saving` and `typical_year`.
7. Whether the series can be right: `plausibility`.
8. The site's days: `site_time`, `hourly` and `whole_days`.
"""
