"""The abstraction program's checks on orbit data: section IV of "OGO-6 Data Tape Formats"."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.timestamps import (
    Stamps,
)
from spacetape.formats.ogo6.frames import Flags, Mask, flags
from spacetape.formats.ogo6.timing import Integers
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME, format_duration

Floats = NDArray[np.float64]

MINUTE_MS = 60_000
_FAR_MS = DAY_MS // 4


def float_stamps(address: Integers, day: Floats, millisecond: Floats) -> Stamps:
    """A day that is no whole number becomes 0, which is impossible."""
    whole = np.where((day == np.rint(day)) & (np.abs(day) < 1000), day, 0)
    in_range = np.rint(np.clip(millisecond, -2 * DAY_MS, 2 * DAY_MS))
    return Stamps(address, day=whole, millisecond=in_range)


def distance_to_neighbours(
    address: Integers, time: Integers, other_address: Integers, other_time: Integers
) -> Floats:
    """From each time to the nearer of the other times just before and after it on the tape."""
    others = np.concatenate([[np.inf], other_time, [np.inf]])
    before = np.searchsorted(other_address, address)
    return np.minimum(np.abs(others[before] - time), np.abs(others[before + 1] - time))


def is_wild(points: FrameTimes, sound: FrameTimes) -> Mask:
    """Whether each point lacks a time, or has one far from the sound times around it."""
    distance = distance_to_neighbours(points.address, points.start, sound.address, sound.start)
    return ~points.placed | (np.isfinite(distance) & (distance > _FAR_MS))


def wild_findings(points: FrameTimes, wild: Mask) -> list[Finding]:
    untimed = FrameTimes(
        points.tape,
        points.address,
        np.full(len(points), NO_TIME),
        points.duration,
        points.character_bits,
    )
    message = (
        "The time of the orbit data is impossible, or far from the records around it. It is "
        "left out."
    )
    return untimed.findings("time-jump", wild, message)


def check_orbit(
    points: FrameTimes, run: Integers, altitude: Floats | None, l_shell: Floats | None
) -> tuple[Flags, list[Finding]]:
    """Days and times must advance sensibly between the points of one `run`."""
    step = np.diff(points.start, prepend=points.start[:1])
    day_step = np.diff(points.start // DAY_MS, prepend=points.start[:1] // DAY_MS)
    bad_day = (day_step < 0) | (day_step > 1) | ((day_step == 1) & (step > _FAR_MS))
    bad_day[1:] &= np.diff(run) == 0
    quality = flags(bad_day, Quality.TIME_DOUBTFUL)
    findings = points.findings(
        "time-quality",
        bad_day,
        lambda rows: (
            "The day of the orbit data changes wrongly: time steps by "
            f"{format_duration(step[rows.start])}. Flagged."
        ),
    )
    limits = []
    if altitude is not None:
        limits.append(((altitude <= 99) | (altitude >= 2000), "altitude", "99 and 2000 km"))
    if l_shell is not None:
        # The limit is 0.90 in single precision.
        limits.append(((l_shell < 0.9 - 1e-7) | (l_shell > 101), "L value", "0.9 and 101"))
    for faulty, name, bounds in limits:
        quality |= flags(faulty, Quality.DATA_DOUBTFUL)
        message = f"The {name} is not between {bounds}. The orbit data is flagged."
        findings += points.findings("data-quality", faulty, message)
    return quality, findings
