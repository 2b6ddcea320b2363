"""Draw days of wind and sun.

Every random array is filled scenario by scenario from a stream of its own, so scenario k is the
same whatever the count and whichever other plants the study has.
"""

import calendar
import hashlib
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Settings
from phess.inputs.bundled import BUNDLED_FOLDER
from phess.inputs.scenarios.curves import solar_output, wind_output
from phess.inputs.scenarios.sun import clear_sky_w_per_m2
from phess.inputs.scenarios.table import read_scenario_table

DEFAULT_LOAD_FILE = BUNDLED_FOLDER / "textbook_day.csv"

_CLOUD_CORRELATION = 0.95  # from one hour to the next
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATES = [
    (month, day)
    for month in range(1, 13)
    for day in range(1, calendar.monthrange(2001, month)[1] + 1)
]
_MONTH_OF_DAY = np.array([month for month, _ in _DATES])


def sample_scenarios(settings: Settings) -> ScenarioSet:
    """`count` days, taken from the seasons in turn, each with the default daily load."""
    count, seed = settings.scenarios.count, settings.scenarios.seed
    seasons = list((settings.scenarios.seasons or {"": tuple(range(1, 13))}).items())[:count]
    draws = seeded_generator(seed, "day").random(count)
    days = np.empty(count, dtype=np.int64)
    probabilities = np.empty(count)
    for turn, (_, months) in enumerate(seasons):
        members = slice(turn, None, len(seasons))
        choices = np.flatnonzero(np.isin(_MONTH_OF_DAY, months)) + 1
        days[members] = choices[(draws[members] * len(choices)).astype(np.int64)]
        probabilities[members] = 1 / (len(seasons) * len(days[members]))
    season_names = tuple(seasons[k % len(seasons)][0] for k in range(count))
    dates = [f"{_MONTH_NAMES[month - 1]}{day:02d}" for month, day in _DATES]
    return ScenarioSet(
        names=tuple(
            f"{season or 'day'}-{number:03d}-{dates[day - 1]}"
            for number, (season, day) in enumerate(zip(season_names, days, strict=True), 1)
        ),
        probabilities=probabilities,
        load=np.tile(default_load(), (count, 1)),
        profiles=sample_profiles(settings, days, seed),
        seasons=season_names,
        months=tuple(_MONTH_OF_DAY[days - 1].tolist()),
    )


def stretch_notices(what: str, step_minutes: int) -> Iterator[str]:
    if step_minutes < 60:
        yield (
            f"With scenarios.step_minutes = {step_minutes}, each hour's value of the {what} is "
            "repeated in its steps, so nothing shorter than an hour shows there."
        )


def default_load() -> NDArray[np.float64]:
    """The bundled daily curve: 24 factors on the case's load."""
    return read_scenario_table(DEFAULT_LOAD_FILE, ()).scenarios.load[0]


def sample_profiles(
    settings: Settings, days: ArrayLike, seed: int, stream: int = 0
) -> dict[str, NDArray[np.float64]]:
    """Hourly shares of the rating for each profile that the plants name.

    `days` are days of the year, from 1 to 365. A list of n gives n independent days: (n, 24).
    An array (n, m) gives n independent runs, in which the weather carries on over midnight:
    (n, 24 m). Another `stream` gives other weather for the same seed.
    """
    day = np.asarray(days, dtype=np.int64) - 1
    if not ((day >= 0) & (day < 365)).all():
        raise ValueError("days of the year run from 1 to 365")
    day = day.reshape(len(day), -1)
    samplers = {"wind": _sample_wind, "solar": _sample_solar}
    return {
        name: samplers[kind](settings, day, seeded_generator(seed, f"{kind} {stream} {name}"))
        for name, kind in {plant.profile: plant.kind for plant in settings.plant}.items()
    }


def _sample_wind(
    settings: Settings, day: NDArray[np.int64], generator: np.random.Generator
) -> NDArray[np.float64]:
    weibull = settings.weibull
    month = np.repeat(_MONTH_OF_DAY[day] - 1, 24, axis=1)
    exceeded = _correlated_uniforms(generator, month.shape, weibull.correlation)
    shape, scale = np.array(weibull.shape)[month], np.array(weibull.scale_m_per_s)[month]
    with np.errstate(over="ignore"):  # a tiny shape gives an infinite speed, which is cut out
        speed = scale * (-np.log(exceeded)) ** (1 / shape)
    return wind_output(speed, settings.wind_curve)


def _sample_solar(
    settings: Settings, day: NDArray[np.int64], generator: np.random.Generator
) -> NDArray[np.float64]:
    curve = settings.solar_curve
    clear_sky = clear_sky_w_per_m2(curve.latitude_deg)[day].reshape(len(day), -1)
    uniform = _correlated_uniforms(generator, clear_sky.shape, _CLOUD_CORRELATION)
    clearness = uniform ** (1 / curve.mean_clearness - 1)  # the mean of u^a is 1/(a + 1)
    return solar_output(clear_sky * clearness, curve)


def _correlated_uniforms(
    generator: np.random.Generator, shape: tuple[int, ...], correlation: float
) -> NDArray[np.float64]:
    """Uniform on (0, 1); along each row their normal scores are a stationary AR(1) process."""
    scores = generator.standard_normal(shape)
    scores[:, 1:] *= math.sqrt(1 - correlation**2)
    for hour in range(1, shape[1]):
        scores[:, hour] += correlation * scores[:, hour - 1]
    # NumPy has no error function, and importing SciPy's takes longer than this does.
    tails = np.fromiter(map(math.erfc, (scores / math.sqrt(2)).flat), np.float64, scores.size)
    return tails.reshape(shape) / 2


def seeded_generator(seed: int, purpose: str) -> np.random.Generator:
    digest = hashlib.sha256(f"{seed} {purpose}".encode(errors="backslashreplace")).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))
