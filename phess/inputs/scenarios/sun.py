"""Sunlight under a clear sky, without the start-up cost of pvlib."""

import numpy as np
from numpy.typing import NDArray


def clear_sky_w_per_m2(latitude_deg: float) -> NDArray[np.float64]:
    """Global horizontal irradiance in the middle of each hour of solar time: 365 days by 24."""
    # The Astronomical Almanac's short formulas, for a year that starts as 2021 did.
    days = np.arange(365)[:, None]
    anomaly = np.radians(357.65 + 0.9856003 * days)
    longitude = np.radians(281.28 + 0.9856474 * days + 1.915 * np.sin(anomaly))
    declination = np.arcsin(np.sin(np.radians(23.437)) * np.sin(longitude))
    latitude = np.radians(latitude_deg)
    hour_angle = np.radians(15 * (np.arange(24) + 0.5 - 12))
    cos_zenith = np.sin(latitude) * np.sin(declination) + (
        np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    )
    cos_zenith = np.maximum(cos_zenith, 1e-9)  # at night the exponential is then exactly 0
    return 1098 * cos_zenith * np.exp(-0.059 / cos_zenith)  # Haurwitz's model
