"""A plain model of the flight: a fixed polar ellipse in the field of an upright dipole."""

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.ogo6.mission import LAUNCH, ORBIT_MS
from spacetape.model.times import DAY_MS, split_calendar

_EARTH_KM = 6371.0
_INCLINATION = np.radians(82)
_EQUATOR_NT = 31_000


def orbit_number(time: NDArray) -> NDArray[np.int64]:
    return np.maximum((time - LAUNCH) // ORBIT_MS + 1, 0)


def _anomaly(time: NDArray) -> NDArray[np.float64]:
    return 2 * np.pi * ((time - LAUNCH) % ORBIT_MS) / ORBIT_MS


def latitude(time: NDArray) -> NDArray[np.float64]:
    """In radians."""
    return np.arcsin(np.sin(_INCLINATION) * np.sin(_anomaly(time)))


def orbit_values(time: NDArray) -> dict[str, NDArray]:
    """Some of the items of a D record. The others are left zero."""
    anomaly, north = _anomaly(time), latitude(time)
    altitude = 750 - 350 * np.cos(anomaly)
    radius = _EARTH_KM + altitude
    x, y = radius * np.cos(anomaly), radius * np.sin(anomaly) * np.cos(_INCLINATION)
    ascension = np.degrees(np.arctan2(y, x)) % 360
    _, day, millisecond = split_calendar(time)
    return {
        "day": day,
        "millisecond": millisecond,
        "right_ascension": ascension,
        "declination": np.degrees(north),
        "position_x": x,
        "position_y": y,
        "position_z": radius * np.sin(north),
        "latitude": np.degrees(north),
        "longitude": (ascension - 360 * millisecond / DAY_MS) % 360,
        "altitude": altitude,
        "true_anomaly": np.degrees(anomaly),
        "magnetic_range": radius / _EARTH_KM,
        "magnetic_latitude": np.degrees(north),
        "L": radius / _EARTH_KM / np.cos(north) ** 2,
        "B": _EQUATOR_NT * (_EARTH_KM / radius) ** 3 * np.sqrt(1 + 3 * np.sin(north) ** 2),
    }
