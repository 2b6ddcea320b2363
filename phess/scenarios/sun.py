"""Sunlight under a clear sky, without the start-up cost of pvlib."""

import numpy as np
from numpy.typing import NDArray


def clear_sky_w_per_m2(latitude_deg: float) -> NDArray[np.float64]:
    """Global horizontal irradiance in the middle of each hour of solar time: 365 days by 24."""
    season = 2 * np.pi * np.arange(365)[:, None] / 365
    declination = (  # Spencer's series
        0.006918
        - 0.399912 * np.cos(season)
        + 0.070257 * np.sin(season)
        - 0.006758 * np.cos(2 * season)
        + 0.000907 * np.sin(2 * season)
        - 0.002697 * np.cos(3 * season)
        + 0.00148 * np.sin(3 * season)
    )
    latitude = np.radians(latitude_deg)
    hour_angle = np.radians(15 * (np.arange(24) + 0.5 - 12))
    cos_zenith = np.sin(latitude) * np.sin(declination) + (
        np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    )
    cos_zenith = np.maximum(cos_zenith, 1e-9)  # at night the exponential is then exactly 0
    return 1098 * cos_zenith * np.exp(-0.059 / cos_zenith)  # Haurwitz's model
