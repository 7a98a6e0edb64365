"""Onsets and beams as listed intervals. Runs off the GUI thread."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from spacetape.analysis import derive, find_beams, find_onsets
from spacetape.analysis.internal import Beam, Onset
from spacetape.figures import Interval
from spacetape.model import Archive, Series, Span, format_duration, to_millis
from spacetape_browser.docks.calculating.numbers import amplitude_text, direction_text


@dataclass(frozen=True)
class Search:
    """Through the whole of one channel."""

    kind: str
    archive: Archive
    name: str
    background: Span | None
    dead_time: float

    def onsets(self, factor: float) -> list[Interval]:
        found = find_onsets(self._samples(None), self._samples(self.background), factor)
        return [
            self._interval(number, to_millis(onset.time), to_millis(onset.end), _onset_note(onset))
            for number, onset in enumerate(found, 1)
        ]

    def beams(self, period: str) -> list[Interval]:
        series = self._samples(None)
        quiet = self._samples(self.background) if self.background else None
        remarks = " from sector 0" * (not series.channel.directions)
        remarks += f", in its best {period}" + ", less background" * bool(self.background)
        return [
            self._interval(number, to_millis(b.start), to_millis(b.stop), _beam_note(b) + remarks)
            for number, b in enumerate(find_beams(series, period, quiet), 1)
        ]

    def merged(self, listed: Sequence[Interval], found: list[Interval]) -> list[Interval]:
        """`found` takes the place of this search's last results, except those that were renamed."""
        own_name = re.compile(rf"{re.escape(self.name)} {self.kind} \d+")

        def superseded(interval: Interval) -> bool:
            mine = interval.kind == self.kind and interval.note.endswith(self._source)
            return mine and bool(own_name.fullmatch(interval.name))

        return [interval for interval in listed if not superseded(interval)] + found

    @property
    def _source(self) -> str:
        return f" · {self.archive.title}"

    def _samples(self, span: Span | None) -> Series:
        return derive(self.archive, self.name, span, dead_time=self.dead_time)

    def _interval(self, number: int, start: int, stop: int, note: str) -> Interval:
        name = f"{self.name} {self.kind} {number}"
        return Interval(name, start, max(stop, start + 1), self.kind, note + self._source)


def _onset_note(onset: Onset) -> str:
    time = to_millis(onset.time)
    later = format_duration(to_millis(onset.latest) - time)
    if onset.earliest is None:
        return f"May have begun at any earlier time, or up to {later} later"
    return f"Start −{format_duration(time - to_millis(onset.earliest))} / +{later} (95%)"


def _beam_note(beam: Beam) -> str:
    amplitude = amplitude_text(beam.amplitude, beam.amplitude_error)
    direction = direction_text(beam.phase, beam.phase_error)
    return f"{('1st', '2nd')[beam.order - 1]} harmonic {amplitude} at {direction}"
