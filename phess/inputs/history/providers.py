"""One function for each provider: the layout of its files, or None for a file that isn't its."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, tzinfo
from itertools import pairwise

from phess.core.errors import InputError
from phess.data.units import find_unit
from phess.data.zones import fixed_zone, parse_zone
from phess.inputs.history.layout import Channel, Kind, Layout, find_channels, named_channel
from phess.inputs.history.nem12 import NEM12_COLUMNS
from phess.inputs.history.operators import grid_operator
from phess.inputs.history.time_words import stamp_in_notes, zone_in_notes
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.table import Table, column_key, quoted

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_AREAS_OUTSIDE_CET = dict.fromkeys(("BG", "CY", "EE", "FI", "GR", "LT", "LV", "MD", "RO", "UA"), 2)
_AREAS_OUTSIDE_CET |= dict.fromkeys(("GB", "IE", "NIE", "PT", "UK"), 0)


def epw(table: Table) -> Layout | None:
    if not table.preamble or table.preamble[0][:1] != ("LOCATION",):
        return None
    location = table.preamble[0]
    zone = _zone(table, location[8])
    layout = Layout("EPW", zone, zone, stamp="start", height_m=10, may_mix_years=True)
    if location[1] == "unknown" and location[4].startswith("ECMWF"):
        # PVGIS names the site's zone, but leaves the rows in UTC.
        longitude = _number(location[7])
        layout = replace(
            layout, name="PVGIS EPW", clock=UTC, site_zone=None, longitude_deg=longitude
        )
        return _with_irradiance_offset(table, layout, from_minute=60)  # EPW's hours are ends
    return layout


def tmy3(table: Table) -> Layout | None:
    """SolarAnywhere has TMY3's line for the station, in its own layout too."""
    is_solar_anywhere = table.has("ObservationTime(LST)")
    if not is_solar_anywhere and not all(map(table.has, ("Date (MM/DD/YYYY)", "Time (HH:MM)"))):
        return None
    station = next((row for row in table.preamble if len(row) > 6 and row[3].strip()), None)
    zone = _zone(table, station[3]) if station else None
    name, stamp = "SolarAnywhere" if is_solar_anywhere else "TMY3", stamp_in_notes(_notes(table))
    return Layout(name, zone, zone, None, stamp or "end", False, height_m=10, may_mix_years=True)


def nsrdb(table: Table) -> Layout | None:
    site = _labelled(table)
    if "timezone" not in site or not (table.has("Year") and table.has("Hour")):
        return None
    clock = _zone(table, site["timezone"])
    told = site.get("localtimezone") or (site["timezone"] if clock != UTC else None)
    return Layout(
        "NSRDB" if site.get("source", "NSRDB").upper() == "NSRDB" else "SAM",
        clock,
        _zone(table, told) if told else None,
        _number(site.get("longitude", "")),
        "instant" if table.has("Minute") else "start",
        height_m=2,
        may_mix_years=True,
        units={h: site[key] for h in table.headers if (key := column_key(h) + "units") in site},
    )


def wind_toolkit(table: Table) -> Layout | None:
    """Labels and values take turns along one row."""
    site = {column_key(a): b.strip() for row in table.preamble for a, b in pairwise(row)}
    if "datatimezone" not in site:
        return None
    return Layout(
        "WIND Toolkit",
        _zone(table, site["datatimezone"]),
        _zone(table, site["sitetimezone"]) if "sitetimezone" in site else None,
        _number(site.get("longitude", "")),
        "instant",
    )


def cams(table: Table) -> Layout | None:
    if not table.has("Observation period"):
        return None
    notes = _notes(table)
    longitude = re.search(rf"Longitude \(positive East[^:]*: *{_NUMBER}", notes)
    layout = Layout(
        "CAMS",
        None if "true solar time" in notes.lower() else UTC,
        longitude_deg=_number(longitude[1]) if longitude else None,
        units={header: "Wh/m2" for header in table.headers if "(" not in header},
    )
    sun = [named_channel(table, layout, "GHI")] if table.has("GHI") else []
    return replace(layout, channels={"solar": sun})


def meteostat(table: Table) -> Layout | None:
    if not table.has("wspd") or not any(map(table.has, ("wpgt", "coco", "wspd_source"))):
        return None
    # Its bulk files are in UTC; other exports may be on any clock.
    clock = UTC if table.has("wspd_source") else None
    units = {table.headers[table.position("wspd")]: table.unit("wspd") or "km/h"}
    return Layout("Meteostat", clock, stamp="start", height_m=10, units=units)


def pvgis(table: Table) -> Layout | None:
    notes = _notes(table)
    longitude = re.search(rf"Longitude \(decimal degrees\)[^\d-]*{_NUMBER}", notes)
    if not longitude and not any(map(table.has, ("G(h)", "G(i)", "Gb(i)"))):
        return None
    channels: dict[Kind, list[Channel]] = {}
    if table.has("P"):
        peak_kw = re.search(rf"\(kWp\)\D*{_NUMBER}", notes)
        watts = 1000 * (_number(peak_kw[1]) or 0) if peak_kw else 0
        channels["solar"] = [Channel(("P",), find_unit("W"), capacity=watts or None)]
    elif table.has("Gb(i)"):
        channels["solar"] = [Channel(("Gb(i)", "Gd(i)", "Gr(i)"), find_unit("W/m2"))]
    layout = Layout(
        "PVGIS",
        UTC,
        longitude_deg=_number(longitude[1]) if longitude else None,
        # A typical year's stamps are whole hours, whenever the satellite passed.
        stamp="within" if table.has("G(h)") else "instant",
        may_mix_years=True,
        channels=channels,
    )
    return _with_irradiance_offset(table, layout, from_minute=0)


def _with_irradiance_offset(table: Table, layout: Layout, from_minute: int) -> Layout:
    found = re.search(rf"Irradiance Time Offset \(h\)[^\d-]*{_NUMBER}", _notes(table))
    hours = _number(found[1]) if found else None
    if hours is None or abs(hours) > 1:
        return layout
    sun = [
        replace(channel, stamp="instant", delay_minutes=from_minute + 60 * hours)
        for channel in find_channels(table, layout, "solar")
    ]
    return replace(layout, channels={"solar": sun})


def solcast(table: Table) -> Layout | None:
    if not (table.has("period_end") and (table.has("period") or table.has("ghi"))):
        return None
    return Layout("Solcast", UTC, stamp="end", may_mix_years=True)


def nasa_power(table: Table) -> Layout | None:
    notes = _notes(table)
    if "-BEGIN HEADER-" not in notes and not all(map(table.has, ("YEAR", "MO", "DY", "HR"))):
        return None
    found = re.search(rf"longitude\s+{_NUMBER}", notes, re.IGNORECASE)
    longitude = _number(found[1]) if found else None
    # Unless it says UTC, the file is in local solar time, rounded to the hour.
    solar_time = None if longitude is None else fixed_zone(round(longitude / 15))
    return Layout(
        "NASA POWER",
        UTC if re.search(r"\bin UTC\b", notes) else solar_time,
        longitude_deg=longitude,
        stamp="start",
        units=dict(re.findall(r"^(\w+) .*\(([^()]+)\)[ ;]*$", notes, re.MULTILINE)),
    )


def open_meteo(table: Table) -> Layout | None:
    site = _labelled(table)
    seconds = _number(site.get("utcoffsetseconds", ""))
    if seconds is None or abs(seconds) > 14 * 3600:
        return None
    # The stamps keep the offset of the day of the download, whatever their own season.
    zone = site.get("timezone", "")
    layout = Layout(
        "Open-Meteo",
        fixed_zone(seconds / 3600),
        None if zone in ("GMT", "UTC") else parse_zone(zone),
        _number(site.get("longitude", "")),
        "instant",
    )
    # Radiation is the mean of the period before its stamp, unless it is called instant.
    sun = find_channels(table, layout, "solar")
    means = [replace(c, stamp="end") for c in sun if "instant" not in c.columns[0].lower()]
    horizontal = [c for c in means or sun if c.columns[0].lower().startswith("shortwave")]
    return replace(layout, channels={"solar": horizontal or means or sun})


def renewables_ninja(table: Table) -> Layout | None:
    notes = _notes(table)
    if "renewables.ninja" not in notes.lower() and not (
        table.has("electricity") and table.has("local_time")
    ):
        return None
    zone = re.search(r"local_time in ([\w/+-]+)", notes)
    longitude = re.search(rf'\blon"*: *"*{_NUMBER}', notes)
    rated = re.search(r'\bcapacity"*: *"*(\d+(?:\.\d+)?)', notes)
    layout = Layout(
        "Renewables.ninja",
        UTC,
        parse_zone(zone[1]) if zone else None,
        _number(longitude[1]) if longitude else None,
        "start",
        units={"electricity": "kW"} | dict(re.findall(r"(\w+) in ([\w/²^]+)", notes)),
    )
    column = next(filter(table.has, ("electricity", "output", "national")), None)
    if column is None:
        return layout
    output = [replace(named_channel(table, layout, column), capacity=rated and float(rated[1]))]
    is_wind = re.search(r"ninja.*wind|turbine", notes, re.IGNORECASE) is not None
    is_solar = re.search(r"ninja.*(solar|pv)|tilt", notes, re.IGNORECASE) is not None
    return replace(
        layout,
        channels={
            "wind": output if is_wind or not is_solar else [],
            "solar": output if is_solar or not is_wind else [],
        },
    )


def entsoe(table: Table) -> Layout | None:
    actual = [header for header in table.headers if "actualtotalload" in column_key(header)]
    if not actual and not table.has("MTU"):
        return None
    layout = Layout("ENTSO-E", stamp="start", day_first=True)
    area = " ".join([*actual, *(table.cells("Area")[:1] if table.has("Area") else ())])
    notices = [
        f"{table.source}: the area {code} keeps UTC{_AREAS_OUTSIDE_CET[code]:+d}, which need not "
        f"be the file's clock. For local days set {table.keys.section}.utc_offset to that."
        for code in re.findall(r"[(|]([A-Z]{2,3})\b", area)
        if code in _AREAS_OUTSIDE_CET
    ]
    loads = [named_channel(table, layout, header) for header in actual]
    return replace(layout, channels={"load": loads} if loads else {}, notices=tuple(notices[:1]))


def nem12(table: Table) -> Layout | None:
    """A suffix that starts with E is power taken from the grid, and with B power given to it."""
    if table.headers != NEM12_COLUMNS:
        return None
    suffixes = sorted(set(table.cells("suffix")))
    letters: dict[Kind, str] = {"load": "E", "wind": "B", "solar": "B"}
    # Where there is no such channel, the name of the usual one makes the refusal.
    where = {
        kind: {"suffix": tuple(s for s in suffixes if s.startswith(letter)) or (f"{letter}1",)}
        for kind, letter in letters.items()
    }
    values = [Channel(("value",), marks_gaps=True)]
    channels = dict.fromkeys(letters, values)
    return Layout("NEM12", fixed_zone(10), stamp="start", channels=channels, where=where)


PROVIDERS: tuple[Callable[[Table], Layout | None], ...] = (
    *(epw, tmy3, open_meteo, nsrdb, wind_toolkit, pvgis, cams),
    *(solcast, nasa_power, renewables_ninja, meteostat, entsoe, nem12, grid_operator),
)


def detect_layout(table: Table) -> Layout:
    layouts = (provider(table) for provider in PROVIDERS)
    notes = _notes(table)
    plain = Layout("plain table", zone_in_notes(notes), stamp=stamp_in_notes(notes))
    return next((layout for layout in layouts if layout), plain)


def _notes(table: Table) -> str:
    """The lines above the header, whichever way they were cut into cells."""
    return "\n".join(" ".join(row).strip() for row in table.preamble)


def _labelled(table: Table) -> dict[str, str]:
    """The values in a row below their labels, among the rows above the header."""
    rows = [row for row in table.preamble if any(row)]
    for labels, values in pairwise(rows):
        if "latitude" in map(column_key, labels):
            return dict(zip(map(column_key, labels), map(str.strip, values), strict=False))
    return {}


def _number(text: str) -> float | None:
    """Degrees, hours and ratings: either mark is a decimal one."""
    return possible_values(text.replace(",", ".")).get(".")


def _zone(table: Table, hours: str) -> tzinfo:
    offset = _number(hours)
    if offset is None or not -12 <= offset <= 14:
        raise InputError(
            f"{table.source}: the time zone above the table, {quoted(hours)}, is not a number of "
            "hours from UTC. Correct it, or download the file again."
        )
    return fixed_zone(offset)
