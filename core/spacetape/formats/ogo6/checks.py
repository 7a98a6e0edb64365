"""The abstraction program's checks: sections III and IV of "OGO-6 Data Tape Formats".

It dropped the records that failed them. Here they are flagged, unless they have no usable time.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import Frames, Integers, Mask, Stamps
from spacetape.formats.ogo6.frames import LONGEST_STEP_MS, Telemetry
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, format_duration

Floats = NDArray[np.float64]

_FAR_MS = DAY_MS // 4


def missing_label_findings(tape: Tape, is_label: Mask, is_data: Mask) -> list[Finding]:
    """For the files in which data comes before any label."""
    known = np.flatnonzero(is_label | is_data)
    firsts = known[np.diff(tape.file[known], prepend=-1) != 0]
    message = "The file has no label before its data. What that would tell is inferred."
    return [tape.finding("data-quality", message, int(first)) for first in firsts[is_data[firsts]]]


def check_steps(sequences: Frames, acquisition: Integers) -> None:
    """Checks 2b and 2d of section III. `place_frames` has made the other two."""
    times = sequences.times
    rows = np.flatnonzero(times.placed)
    step, days = np.zeros((2, len(times)), np.int64)
    step[rows[1:]] = np.diff(times.start[rows]) * (np.diff(acquisition[rows]) == 0)
    days[rows[1:]] = np.diff(times.start[rows] // DAY_MS)

    def message(run: slice) -> str:
        fault = "the day by more than one" if days[run.start] > 1 else "more than 150 s"
        return (
            f"Time changes by {format_duration(step[run.start])} within an acquisition, that is, "
            f"{fault}. The abstraction program would have dropped this record; it is flagged."
        )

    sequences.doubt("time-quality", np.abs(step) > LONGEST_STEP_MS, Quality.TIME_DOUBTFUL, message)


def check_frames(telemetry: Telemetry, word9_bit: int) -> None:
    """Flag and report what the ground station, and the parity of word 9, say of each frame."""
    words, quality = telemetry.words, telemetry.quality
    for kind, name, flag, field, fault in (
        ("data-quality", "out_of_sync", Quality.DATA_DOUBTFUL, "subcom_sync", "was out of sync"),
        (
            "time-quality",
            "time_disagrees",
            Quality.TIME_DOUBTFUL,
            "time_disagrees",
            "doubts the time",
        ),
    ):
        rows = np.flatnonzero(words[name].view(np.bool_))
        quality[rows] |= np.uint16(flag)
        telemetry.report(
            kind, rows, f"The ground station {fault} in {{}}. Flagged.", words.bit(field)
        )
    rows = np.flatnonzero(words["bad_parity9"] & telemetry.lines_on)
    telemetry.report("parity", rows, "Word 9 has wrong parity in {}. Flagged.", word9_bit)
    before = rows[rows > 0] - 1  # whose overflow flags it holds
    quality[before[words["overflow_lost"][before] == 0]] |= np.uint16(Quality.DATA_DOUBTFUL)


def float_stamps(address: Integers, day: Floats, millisecond: Floats) -> Stamps:
    """The stamps of orbit data. A day that is no whole number becomes 0, which is impossible."""
    whole = np.where((day == np.rint(day)) & (np.abs(day) < 1000), day, 0)
    in_range = np.rint(np.clip(millisecond, -2 * DAY_MS, 2 * DAY_MS))
    return Stamps(address, day=whole, millisecond=in_range)


def distance_to_neighbours(times: FrameTimes, others: FrameTimes) -> Floats:
    """From each time to the nearer of the other times just before and after it on the tape."""
    starts = np.concatenate([[np.inf], others.start, [np.inf]])
    before = np.searchsorted(others.address, times.address)
    return np.abs([starts[before] - times.start, starts[before + 1] - times.start]).min(axis=0)


def find_outliers(points: Frames, sound: FrameTimes, judged: Mask | bool = True) -> Mask:
    """Report the `judged` points that lack a time, or lie far from the `sound` times nearby."""
    times, distance = points.times, distance_to_neighbours(points.times, sound)
    outliers = judged & (~times.placed | (np.isfinite(distance) & (distance > _FAR_MS)))
    points.findings += replace(times, start=np.full(len(times), NO_TIME)).findings(
        "time-jump",
        outliers,
        "The time of the orbit data is impossible, or far from the records around it. It is "
        "left out.",
    )
    return outliers


def check_orbit(
    points: Frames, run: Integers, altitude: Floats | None, l_shell: Floats | None
) -> None:
    """Checks 2d to 2h of section IV. Times are compared between the points of one `run`."""
    start = points.times.start
    step, day_step = (np.diff(time, prepend=time[:1]) for time in (start, start // DAY_MS))
    bad_day = (day_step < 0) | (day_step > 1) | ((day_step == 1) & (step > _FAR_MS))
    bad_day[1:] &= np.diff(run) == 0
    points.doubt(
        "time-quality",
        bad_day,
        Quality.TIME_DOUBTFUL,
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
        message = f"The {name} is not between {bounds}. The orbit data is flagged."
        points.doubt("data-quality", faulty, Quality.DATA_DOUBTFUL, message)
