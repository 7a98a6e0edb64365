"""A simulated orbit tape: Helios on an ellipse like its own, and the Earth on a circle."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.floats import to_univac1108_double
from spacetape.decoding import CHARACTERS, SIMULATED_MARKER, Files, Plan, stored
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.layout import LABEL_CHARACTERS
from spacetape.formats.helios.orbit.layout import (
    EPOCH_1950,
    FAR_STEP_MS,
    LABEL,
    NEAR_STEP_MS,
    RECORD,
)
from spacetape.formats.helios.simulate import (
    checked,
    first_time,
    international_code,
    label_times,
    write_label,
)
from spacetape.model.progress import checkpoint
from spacetape.model.times import DAY_MS, as_datetimes, to_millis

_BATCH_RECORDS = 4096
_DEFAULT_START = to_millis("1976-01-16")
_ET_MINUS_UTC_S = 47.184
_JULIAN_DATE_OF_1950 = 2_433_282.5
_AXIS_AU, _ECCENTRICITY, _YEAR_DAYS = 0.647, 0.522, 365.25


def simulate(plan: Plan) -> Files:
    """Points are an hour apart, or 6 minutes if there are too many for the mission."""
    plan = checked(plan, options.SPACECRAFT, options.CALENDAR_SCALE, CHARACTERS)
    room = modes.MISSION[1] - (_DEFAULT_START if plan.start is None else plan.start)
    step = FAR_STEP_MS if plan.records * FAR_STEP_MS < room else NEAR_STEP_MS
    start = first_time(plan, plan.records * step, _DEFAULT_START)
    values = {
        "international_code": international_code(plan),
        "tape_type": "ORB",
        "marker": SIMULATED_MARKER,
        **label_times(start, start + plan.records * step),
    }
    form = CHARACTERS.chosen(plan.options)
    file = stored(write_label(LABEL, "bcd", LABEL_CHARACTERS, values)[None], form)
    for first in range(0, plan.records, _BATCH_RECORDS):
        checkpoint("Simulating", first, plan.records)
        time = start + step * np.arange(first, min(first + _BATCH_RECORDS, plan.records))
        items = _time_items(plan, time) | _orbit_items(time)
        words = {name: to_univac1108_double(value) for name, value in items.items()}
        file += stored(RECORD.build(len(time), 6, **words), form)
    return [file]


def _time_items(plan: Plan, time: NDArray[np.int64]) -> dict[str, NDArray | float]:
    seconds = (time - EPOCH_1950) / 1000 + _ET_MINUS_UTC_S
    if options.CALENDAR_SCALE.chosen(plan.options) == "ephemeris":
        time = time + round(1000 * _ET_MINUS_UTC_S)
    month = as_datetimes(time).astype("datetime64[M]")
    day, millisecond = np.divmod((as_datetimes(time) - month).astype(np.int64), DAY_MS)
    return {
        "julian_date": _JULIAN_DATE_OF_1950 + seconds / 86400,
        "seconds_since_1950": seconds,
        "year": 1970 + month.astype(np.int64) // 12,
        "month": 1 + month.astype(np.int64) % 12,
        "day": 1 + day,
        "hour": millisecond // 3_600_000,
        "minute": millisecond // 60_000 % 60,
        "second": millisecond % 60_000 / 1000,
        "et_minus_utc": _ET_MINUS_UTC_S,
    }


def _orbit_items(time: NDArray[np.int64]) -> dict[str, NDArray | float]:
    """The items that are not listed here are zero."""
    years = (time - modes.MISSION[0]) / DAY_MS / _YEAR_DAYS
    anomaly = mean_anomaly = np.pi + 2 * np.pi * years / _AXIS_AU**1.5
    for _ in range(30):
        anomaly = mean_anomaly + _ECCENTRICITY * np.sin(anomaly)
    across = np.sqrt(1 - _ECCENTRICITY**2) * np.sin(anomaly)
    helios = -_AXIS_AU * (np.cos(anomaly) - _ECCENTRICITY + 1j * across)
    earth = np.exp(2j * np.pi * years)
    return {
        "x": helios.real,
        "y": helios.imag,
        "earth_x": earth.real,
        "earth_y": earth.imag,
        "longitude": np.angle(helios, deg=True) % 360,
        "longitude_from_earth": np.angle(helios / earth, deg=True) % 360,
        "sun_distance": np.abs(helios),
        "earth_sun_distance": 1.0,
        "distance_to_earth": np.abs(helios - earth),
        "heliographic_latitude": 7.25 * np.sin(np.angle(helios)),
        "solar_aspect": 90.0,
        "spin_rate": 60.0,
        "axis_latitude": 90.0,
    }
