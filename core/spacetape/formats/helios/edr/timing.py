"""The time of every frame, mended where it is wild."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.placing import Numbering, place_frames
from spacetape.decoding.timestamps import Calendar, Stamps, midnight_of, nearest_year
from spacetape.formats.helios import modes
from spacetape.formats.helios.edr.dates import FileDate
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.layout import FRAME_BITS, FRAMES, NO_DAY
from spacetape.formats.helios.edr.records import Records
from spacetape.formats.helios.edr.sections import Sections
from spacetape.model.address import address_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, split_calendar

Mask = NDArray[np.bool_]
Times = NDArray[np.int64]

_DAY_SLACK_MS = 3_600_000


@dataclass(frozen=True, eq=False)
class PlacedFrames:
    """A row for each frame that is not padding."""

    units: FrameTimes
    place: NDArray[np.intp]
    """Among all the frames of the telemetry records."""
    guessed: Mask
    findings: list[Finding]


def of_places(grid: NDArray, place: NDArray[np.intp]) -> NDArray:
    """The chosen frames' values, from an array with a row per record."""
    return grid.ravel() if len(place) == grid.size else grid.ravel().take(place)


def time_frames(
    tape: Tape,
    records: Records,
    headers: Headers,
    sections: Sections,
    dates: list[FileDate],
    settings: Settings,
) -> PlacedFrames:
    place, per_record = np.flatnonzero(~headers.padding), headers.frame_counts
    section = np.repeat(sections.of_record.astype(np.int32), per_record)
    address = address_of(records.index)[:, None] + FRAME_BITS * np.arange(FRAMES)
    stamped = of_places(headers.sound | (headers.missing & (headers.event_time != 0)), place)
    millisecond = np.where(stamped, of_places(headers.event_time, place), -DAY_MS)
    stamps = Stamps(of_places(address, place), millisecond=millisecond)
    start = np.array([date.start for date in dates])
    year, day, of_day = split_calendar(np.where(start == NO_TIME, 0, start))
    files = Stamps(
        address[sections.edges[:-1], 0], year=year * (start != NO_TIME), day=day, millisecond=of_day
    )
    file_day = np.array([date.day for date in dates], np.uint16)[sections.of_record, None]
    other = headers.sound & (headers.day != file_day) & ~np.isin(headers.day, (0, NO_DAY))
    trusted = np.array([date.frame_day in (0, date.day) for date in dates])[section]
    offset, ignored = _frame_days(
        stamps, files, of_places(headers.day, place), of_places(other, place), trusted
    )
    frames = place_frames(
        tape,
        stamps,
        np.repeat(modes.frame_ms(sections.bit_rate).astype(np.int64), per_record),
        Calendar.of(stamps, settings, modes.MISSION, files),
        offset=offset,
        numbering=Numbering(of_places(headers.number, place), FRAMES, stamped, section),
    )
    guessed = np.array([date.guessed for date in dates])[section]
    guessed |= frames.quality & np.uint16(Quality.TIME_GUESSED) != 0
    message = "The day in the frame is impossible, or is not the label's. The label's is used."
    findings = frames.findings + frames.times.findings("time-jump", ignored & ~guessed, message)
    return PlacedFrames(frames.times, place, guessed, findings)


def _frame_days(
    stamps: Stamps, files: Stamps, day: NDArray, other: Mask, trusted: Mask
) -> tuple[Times | int, Mask]:
    """How far to move frames that name an `other` day, as after a lost label; and which not to."""
    if not other.any():
        return 0, other
    time = Calendar(files).times(stamps)
    rows = np.flatnonzero(other & (time != NO_TIME))
    day, time = day[rows].astype(np.int64), time[rows]
    early, late = (split_calendar(time + slack)[1] for slack in (-_DAY_SLACK_MS, _DAY_SLACK_MS))
    wrong = (day != early) & (day != late)
    moved = wrong & (day <= 366) & trusted[rows]
    offset, ignored = np.zeros(len(stamps), np.int64), np.zeros(len(stamps), np.bool_)
    midnight = midnight_of(nearest_year(day[moved], time[moved]), day[moved])
    offset[rows[moved]], ignored[rows] = midnight - time[moved] // DAY_MS * DAY_MS, wrong & ~moved
    return offset, ignored
