"""What the polar plot shows, and the words that go with it. Runs off the GUI thread."""

from dataclasses import dataclass, replace

import numpy as np

from spacetape.analysis.internal import (
    Distribution,
    Harmonic,
    Total,
    background_total,
    cadence,
    distribution,
)
from spacetape.figures import (
    CLEAR_SIGNIFICANCE,
    ChannelName,
    PolarSpec,
    Scope,
    amplitude_text,
    archive_name,
    direction_text,
)
from spacetape.model import (
    SUSPECT,
    Archive,
    Series,
    Span,
    bin_durations,
    bin_starts,
    count_of,
    format_time,
    parse_period,
    quality_names,
)

_POINTER_SHARE = 1 / 500
"""Of the view, to either side of the cursor: about what a pixel or two cover."""


@dataclass(frozen=True)
class SectorMeasurement:
    distribution: Distribution
    scope: Scope
    facts: str
    verdict: list[str]


class Gauge:
    """Measures one channel. It keeps the background's sum, which every move of the cursor needs."""

    def __init__(self, archive: Archive, name: str, scope: Scope, background: Span | None) -> None:
        self.archive, self.name, self.scope, self.background = archive, name, scope, background
        self._quiet: Total | None = None
        self._whole: SectorMeasurement | None = None

    def read(self, cursor: int | None, view: Span | None) -> SectorMeasurement:
        """At the cursor if there are samples there, and otherwise over the whole scope."""
        if cursor is not None:
            measurement = self._measure(
                replace(self.scope, span=self._around(cursor, view), noun="cursor")
            )
            if measurement.distribution.measured.samples:
                return measurement
        self._whole = self._whole or self._measure(self.scope)
        return self._whole

    def figure(self, measurement: SectorMeasurement) -> PolarSpec:
        found, facts = measurement.distribution, [measurement.scope.exact_title, measurement.facts]
        if self.background and found.net:
            facts.append(f"Less the background of {' to '.join(map(format_time, self.background))}")
        heading = "Harmonics, with one standard deviation:" * bool(found.harmonics)
        title = f"{ChannelName.of(found.channel).brief} · {archive_name(self.archive)}"
        return PolarSpec(found, title=title, facts=facts, notes=[heading, *measurement.verdict])

    def _around(self, cursor: int, view: Span | None) -> Span:
        """The average under the cursor, or the samples that the pointer covers, or the nearest."""
        if self.scope.display.average:
            period = parse_period(self.scope.display.average)
            starts = bin_starts(np.array([cursor]), period)
            return int(starts[0]), int(starts[0] + bin_durations(starts, period)[0])
        reach = round((view[1] - view[0]) * _POINTER_SHARE) if view else 0
        series = self.archive.series[self.name]
        covered = series.rows.between(cursor - reach, cursor + reach)
        if not len(covered):
            covered = _nearest(series, cursor).rows
        if not len(covered):
            return cursor, cursor + 1
        ends = [series.with_rows(covered.slice(row, row + 1)) for row in (0, len(covered) - 1)]
        start, stop = (int(end.astype(np.int64)[0]) for end in (ends[0].start, ends[1].stop))
        return start, max(stop, start + 1)

    def _measure(self, scope: Scope) -> SectorMeasurement:
        if self.background and not self._quiet:
            quiet = replace(scope, span=self.background).samples(self.archive, self.name)
            self._quiet = background_total(quiet, scope.leave_out)
        found = distribution(scope.samples(self.archive, self.name), self._quiet, scope.leave_out)
        facts = [count_of(found.measured.samples, "sample"), *scope.caveats(self.archive)]
        return SectorMeasurement(found, scope, ", ".join(facts), _verdict(found))


def _nearest(series: Series, time: int) -> Series:
    row = series.rows.search(time)
    near = series.rows.slice(row - 1, row + 1)
    distance = np.abs(near.read("time") - time)
    reached = distance <= np.maximum(near.read("duration"), cadence(series.rows))
    best = int(distance.argmin()) if reached.any() else len(near)
    return series.with_rows(near.slice(best, best + 1))


def _verdict(found: Distribution) -> list[str]:
    lines = [_harmonic_text(harmonic) for harmonic in found.harmonics] or [found.why_none]
    if found.harmonics and not found.has_directions:
        lines.append("Angles count from sector 0.")
    if found.measured.left_out:
        lines.append(f"{found.measured.left_out:,} left out: TM mode or flagged.")
    if flags := found.measured.quality & SUSPECT:
        lines.append(f"Includes: {', '.join(quality_names(flags))}.")
    return lines


def _harmonic_text(harmonic: Harmonic) -> str:
    amplitude = amplitude_text(float(harmonic.amplitude), float(harmonic.amplitude_error))
    where = f"at {direction_text(float(harmonic.phase), float(harmonic.phase_error))}"
    clear = not harmonic.significance < CLEAR_SIGNIFICANCE
    return f"{('1st', '2nd')[harmonic.order - 1]}: {amplitude} {where if clear else '(noise)'}"
