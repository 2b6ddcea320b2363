"""Turn weather into a share of a plant's rating."""

import numpy as np
from numpy.typing import NDArray

from phess.data.scenario_settings import SolarCurve, WindCurve


def wind_output(speed_m_per_s: NDArray[np.float64], curve: WindCurve) -> NDArray[np.float64]:
    """Linear from cut-in to the rated speed, and nothing from cut-out on."""
    share = np.interp(speed_m_per_s, [curve.cut_in_m_per_s, curve.rated_m_per_s], [0, 1])
    return np.where(speed_m_per_s >= curve.cut_out_m_per_s, 0.0, share)


def solar_output(sun_w_per_m2: NDArray[np.float64], curve: SolarCurve) -> NDArray[np.float64]:
    """Quadratic below the knee, then linear up to the rating."""
    knee, rated = curve.knee_w_per_m2, curve.rated_w_per_m2
    sun = np.clip(sun_w_per_m2, 0, rated)
    dimming = np.minimum(sun, knee) / knee if knee else 1
    return dimming * sun / rated
