"""The samples of any channel, stored or derived, in the one order of work.

That is: select, correct for dead time, average, and only then add, divide, subtract or fit.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta

from numpy.typing import NDArray

from spacetape.analysis.expressions import (
    Expression,
    expression,
    expressions,
    function_of,
    with_background,
)
from spacetape.analysis.lazy import without_flags
from spacetape.analysis.pulse_heights import BOX_PERIOD, named_counts
from spacetape.analysis.rates import correct_dead_time, less_background
from spacetape.analysis.sectors import NO_DIRECTION, QUANTITIES, anisotropy_series, background_total
from spacetape.analysis.sums import OpenSpan, Total, between, in_millis, total
from spacetape.model.archive import Archive
from spacetape.model.averaging import average_rows
from spacetape.model.errors import SpacetapeError
from spacetape.model.interpolation import at_midpoints, interpolate
from spacetape.model.rows import DeferredRows
from spacetape.model.series import Floats, Series
from spacetape.model.times import DeadTimeLike, PeriodLike, parse_period


def match_channels(archive: Archive, patterns: str | Iterable[str]) -> list[str]:
    """As `Archive.match`, and also what is derived from the channels that match."""
    wanted = patterns.split(",") if isinstance(patterns, str) else patterns
    return list(dict.fromkeys(one.name for each in wanted for one in expressions(archive, each)))


def is_derivable(archive: Archive, name: str) -> bool:
    """Whether `derive` knows this name."""
    try:
        expression(archive, name)
    except SpacetapeError:
        return False
    return True


def derive(
    archive: Archive,
    name: str,
    span: OpenSpan | None = None,
    *,
    average: PeriodLike | None = None,
    background: OpenSpan | None = None,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = 0,
) -> Series:
    """Any channel as a `Series`, corrected and averaged before anything is derived from it.

    Args:
        archive: Holds the channels that `name` draws on.
        name: A series or its label, a `table.column`, or such as `P2+P3`, `P2/P3`, `P2.flux`,
            `A.sector3`, `A.amplitude1` or, less a background, `P2@1974-06-07..1974-06-08`.
        span: A start and a stop for the samples' midpoints. None leaves an end open.
        average: A period such as `1h`; None for native samples.
        background: A quiet `(from, to)` whose mean is subtracted, as with `@` in the name.
        dead_time: The counter's dead time to correct for, in seconds or such as `2us`.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    if background is not None:
        first, last = in_millis(background)
        if first is None or last is None:
            raise SpacetapeError("This background has an open end. Give both of its times.")
        name = with_background(f"({name})" if "+" in name else name, (first, last))
    wanted, period = expression(archive, name), None if average is None else parse_period(average)
    sampler = Sampler(archive, span, period, dead_time, leave_out)
    found = sampler.series(wanted)
    everywhere = replace(sampler, span=None, unselected=True)
    all_times = DeferredRows(found.rows, lambda: everywhere.series(wanted).rows)
    # A background's times stay as they were typed.
    named = replace(found.channel, name=name if wanted.background else wanted.name)
    return replace(found, channel=named, all_times=all_times)


@dataclass(frozen=True)
class Sampler:
    """How the stored channels of an expression are read. `period` is in milliseconds."""

    archive: Archive
    span: OpenSpan | None = None
    period: int | None = None
    dead_time: DeadTimeLike = 0.0
    leave_out: int = 0
    unselected: bool = False
    """Whether to look beyond the times that the archive was cut to."""

    def series(self, wanted: Expression) -> Series:
        """The samples of an expression."""
        sampler, operation = self, wanted.operation
        if operation == "flux" and wanted.empty.channel.dead_time is not None:
            sampler = replace(self, dead_time=wanted.empty.channel.dead_time)
        if operation in ("xray", "particles") or (operation in QUANTITIES and self.sums_samples):
            sampler = replace(self, leave_out=self.leave_out | NO_DIRECTION)
        if operation in QUANTITIES:
            (sectored,), quiet = wanted.operands, None
            if wanted.background:
                quiet = background_total(self._during(wanted).series(sectored), self.leave_out)
            return anisotropy_series(sampler.series(sectored), operation, quiet)
        gross = sampler._gross(wanted)
        return less_background(gross, self.quiet(wanted)) if wanted.background else gross

    def quiet(self, wanted: Expression) -> Total:
        """The mean of an expression in its background interval."""
        found = total(self._during(wanted).series(replace(wanted, background=None)), self.leave_out)
        if not found.samples:
            raise SpacetapeError(
                f"The background has no usable sample of {wanted.name.partition('@')[0]}. "
                "Choose another interval."
            )
        return found

    @property
    def sums_samples(self) -> bool:
        """Whether a row stands for many samples."""
        return self.period is not None

    def stored(self, name: str) -> Series:
        """The samples of a series or a column."""
        series = self.native(name)
        if self.period is None:
            return without_flags(series, self.leave_out)
        rows = average_rows(series.rows, self.period, series.channel.role, self.leave_out)
        if series.channel.is_orbit:
            # The rows around a midpoint may lie outside what was selected.
            whole = self.archive.holder(name)
            orbit = without_flags(whole.channel(name), self.leave_out)
            rows = at_midpoints(rows, orbit.rows, series.channel.role, whole.gaps)
        return series.with_rows(rows)

    def native(self, name: str) -> Series:
        """As `stored`, but neither averaged nor rid of flagged samples."""
        series = self.archive.channel(name)
        series = series.unselected() if self.unselected else series
        return between(correct_dead_time(series, self.dead_time), self.span)

    def _gross(self, wanted: Expression) -> Series:
        if wanted.operation == "box":
            return self._box(wanted.empty.name)
        if not wanted.operands:
            return self.stored(wanted.empty.name)
        make = function_of(wanted.operation)
        if len(wanted.operands) > 1 and not (self.sums_samples or self.leave_out):
            # A sample's partners may lie just outside the span.
            return between(make(*map(replace(self, span=None).series, wanted.operands)), self.span)
        return make(*map(self.series, wanted.operands))

    def _box(self, name: str) -> Series:
        whole = self.archive.whole if self.unselected and not self.archive.condition else None
        events = (whole or self.archive).tables["events"]
        events = events.with_rows(events.rows.between(*in_millis(self.span)))
        period = timedelta(milliseconds=self.period) if self.period else BOX_PERIOD
        return named_counts(events, name, period, self.leave_out)

    def _during(self, wanted: Expression) -> "Sampler":
        return Sampler(self.archive, wanted.background, None, self.dead_time, self.leave_out, True)


def orbit_at(archive: Archive, times: NDArray) -> dict[str, Floats]:
    """Each numeric column of the `orbit` table at `times`, by name; nothing if there is no orbit.

    `times` are `datetime64`. A value is NaN outside the table and across a gap. The rows that a
    selection left out of the `archive` are used too.
    """
    whole = archive.holder("orbit.")
    if "orbit" not in whole.tables:
        return {}
    table = whole.tables["orbit"]
    roles = {name: table.headings[name].as_channel(name).role for name in table.numeric_columns}
    return interpolate(table.rows, roles, times, whole.gaps)
