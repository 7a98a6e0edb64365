"""Special events as listed intervals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from numpy import datetime64

from spacetape.analysis import derive, find_beams, find_changes, find_onsets, find_xrays
from spacetape.analysis.internal import Beam, Change, Flare
from spacetape.figures.numbers import (
    amplitude_text,
    direction_text,
    measured_text,
)
from spacetape.figures.onset_table import onset_range, range_text
from spacetape.figures.panels import Display
from spacetape.figures.saved_view import Interval
from spacetape.model import Archive, Series, Span, format_time, to_millis


@dataclass(frozen=True)
class Search:
    """Through the whole of one channel."""

    kind: str
    archive: Archive
    name: str
    background: Span | None
    display: Display

    def onsets(self, factor: float) -> list[Interval]:
        found = find_onsets(self._samples(None), self._samples(self.background), factor)
        return [
            replace(
                self._interval(n, o.time, o.end, f"Start {range_text(o)} (95%)"),
                focus=onset_range(o),
            )
            for n, o in enumerate(found, 1)
        ]

    def beams(self, period: str) -> list[Interval]:
        series = self._samples(None)
        quiet = self._samples(self.background) if self.background else None
        remarks = " from sector 0" * (not series.channel.directions)
        remarks += f", in its best {period}" + ", less background" * bool(self.background)
        return [
            self._interval(number, b.start, b.stop, _beam_note(b) + remarks)
            for number, b in enumerate(find_beams(series, period, quiet), 1)
        ]

    def changes(self, period: str, significance: float, least_factor: float) -> list[Interval]:
        found = find_changes(
            self._kept,
            self.name,
            period,
            significance=significance,
            least_factor=least_factor,
            dead_time=self.display.dead_time,
        )
        return [
            self._interval(n, c.earliest, c.latest, _change_note(c)) for n, c in enumerate(found, 1)
        ]

    def xrays(self, period: str, significance: float, least_share: float) -> list[Interval]:
        found = find_xrays(
            self._kept,
            self.name,
            period,
            self.background,
            significance=significance,
            least_share=least_share,
            dead_time=self.display.dead_time,
        )
        return [self._interval(n, f.start, f.stop, _flare_note(f)) for n, f in enumerate(found, 1)]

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

    @property
    def _kept(self) -> Archive:
        return self.display.applied_to(self.archive)

    def _samples(self, span: Span | None) -> Series:
        return derive(self._kept, self.name, span, dead_time=self.display.dead_time)

    def _interval(self, number: int, start: datetime64, stop: datetime64, note: str) -> Interval:
        name, first = f"{self.name} {self.kind} {number}", to_millis(start)
        note += f", where {self.display.where}" * bool(self.display.where) + self._source
        return Interval(name, first, max(to_millis(stop), first + 1), self.kind, note)


def _change_note(c: Change) -> str:
    before, after = measured_text(c.before, c.before_error), measured_text(c.after, c.after_error)
    when = format_time(to_millis(c.time))[11:19]
    return f"{c.kind.capitalize()}: from {before} to {after} at {when} ({c.significance:.0f} σ)"


def _flare_note(flare: Flare) -> str:
    excess = measured_text(flare.excess, flare.excess_error)
    doubt = "; particles are raised too, so it may be their beam" * flare.may_be_beam
    return f"{excess} counts/s over the quiet level ({flare.significance:.0f} σ){doubt}"


def _beam_note(beam: Beam) -> str:
    amplitude = amplitude_text(beam.amplitude, beam.amplitude_error)
    direction = direction_text(beam.phase, beam.phase_error)
    return f"{('1st', '2nd')[beam.order - 1]} harmonic {amplitude} at {direction}"
