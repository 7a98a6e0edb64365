"""Any channel by name: a series, a `table.column`, a ratio `A/B`, or such as `A.amplitude1`.

An anisotropy names its background too, as in `A.amplitude1@1977-11-22..1977-11-22T06:00`, so that
a saved view, a figure and an export all mean the same numbers by one name.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.lazy import without_flags
from spacetape.analysis.rates import correct_dead_time, ratio
from spacetape.analysis.sectors import (
    NO_DIRECTION,
    QUANTITIES,
    anisotropy_series,
    background_total,
    require_harmonic,
    why_no_harmonic,
)
from spacetape.model.archive import Archive
from spacetape.model.averaging import average_rows
from spacetape.model.errors import SpacetapeError, UnknownNameError
from spacetape.model.interpolation import at_midpoints, interpolate
from spacetape.model.series import Floats, Series
from spacetape.model.times import (
    DeadTimeLike,
    PeriodLike,
    Span,
    TimeLike,
    format_time,
    parse_period,
    parse_range,
    to_millis,
)

OpenSpan = tuple[int | TimeLike | None, int | TimeLike | None]
"""Times, or milliseconds since 1970. None leaves that end open."""

_ANISOTROPY = re.compile(
    rf"(?P<base>.+)\.(?P<quantity>{'|'.join(QUANTITIES)})(@(?P<start>.+?)\.\.(?P<stop>.+))?", re.I
)


def anisotropy_name(base: str, quantity: str, background: Span | None = None) -> str:
    ends = (re.sub("[-:]", "", format_time(end)).replace(" ", "T") for end in background or ())
    return f"{base}.{quantity}" + ("@" + "..".join(ends) if background else "")


def match_channels(archive: Archive, patterns: str | Iterable[str]) -> list[str]:
    """As `Archive.match`, and also ratios and anisotropies of the channels that match."""
    wanted = patterns.split(",") if isinstance(patterns, str) else patterns
    return list(dict.fromkeys(name for each in wanted for name in _match(archive, each.strip())))


def _match(archive: Archive, pattern: str) -> list[str]:
    try:
        return archive.match([pattern])
    except UnknownNameError:
        if ratio_parts(archive, pattern):
            return [pattern]
        if parts := anisotropy_parts(pattern):
            return _match_anisotropies(archive, *parts)
        if "/" not in pattern:
            raise
    tops, bottoms = (archive.match([side]) for side in pattern.split("/", 1))
    return [f"{top}/{bottom}" for top in tops for bottom in bottoms]


def _match_anisotropies(
    archive: Archive, pattern: str, quantity: str, background: Span | None
) -> list[str]:
    order = QUANTITIES[quantity][1]
    channels = [archive.channel(name).channel for name in archive.match([pattern])]
    able = [channel for channel in channels if not why_no_harmonic(channel, order)]
    if not able:
        require_harmonic(channels[0], order)
    return [anisotropy_name(channel.name, quantity, background) for channel in able]


def _is_stored(archive: Archive, name: str) -> bool:
    return name in archive.series or name in archive.column_names


def ratio_parts(archive: Archive, name: str) -> tuple[str, str] | None:
    """The stored channels above and below the line, if `name` is a ratio."""
    splits = ((name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == "/")
    return next((two for two in splits if all(_is_stored(archive, one) for one in two)), None)


def anisotropy_parts(name: str) -> tuple[str, str, Span | None] | None:
    """The channel, the quantity and the background, if `name` is a harmonic."""
    if not (found := _ANISOTROPY.fullmatch(name)):
        return None
    start, stop = parse_range(found["start"], found["stop"])
    background = None if start is None or stop is None else (start, stop)
    return found["base"], found["quantity"].casefold(), background


def is_derivable(archive: Archive, name: str) -> bool:
    """Whether `derive` knows this exact name."""
    if _is_stored(archive, name) or ratio_parts(archive, name):
        return True
    try:
        return anisotropy_parts(name) is not None and _match(archive, name) == [name]
    except SpacetapeError:
        return False


def derive(
    archive: Archive,
    name: str,
    span: OpenSpan | None = None,
    *,
    average: PeriodLike | None = None,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = 0,
) -> Series:
    """Any channel as a `Series`, corrected and averaged before a ratio or harmonic is taken.

    Args:
        archive: Holds the channels that `name` draws on.
        name: A series, a `table.column`, a ratio `A/B`, or a harmonic such as `A.amplitude1`.
        span: A start and a stop for the samples' midpoints. None leaves an end open.
        average: A period such as `1h`; None for native samples.
        dead_time: The counter's dead time to correct for, in seconds or such as `2us`.
        leave_out: Samples with any of these `Quality` flags are not used.
    """

    def source(stored: str, within: OpenSpan | None) -> Series:
        return _between(correct_dead_time(archive.channel(stored), dead_time), within)

    def prepared(stored: str, within: OpenSpan | None, flags: int = leave_out) -> Series:
        series = source(stored, within)
        if average is None:
            return without_flags(series, leave_out)
        rows = average_rows(series.rows, parse_period(average), series.channel.role, flags)
        if series.channel.is_orbit:
            # The rows around a midpoint may lie outside the span.
            whole = without_flags(source(stored, None), flags)
            rows = at_midpoints(rows, whole.rows, series.channel.role, _gaps(archive))
        return series.with_rows(rows)

    if _is_stored(archive, name):
        return prepared(name, span)
    if parts := ratio_parts(archive, name):
        if average is None and not leave_out:
            # A sample's partners may lie just outside the span.
            return _between(ratio(*(source(part, None) for part in parts)), span)
        return ratio(*(prepared(part, span) for part in parts))
    if harmonic := anisotropy_parts(name):
        base, quantity, background = harmonic
        quiet = background and background_total(source(base, background), leave_out)
        found = anisotropy_series(prepared(base, span, leave_out | NO_DIRECTION), quantity, quiet)
        return replace(found, channel=replace(found.channel, name=name))
    return archive.channel(name)  # raises, with the nearest names


def orbit_at(archive: Archive, times: NDArray) -> dict[str, Floats]:
    """Each numeric column of the `orbit` table at `times`, by name; nothing if there is no orbit.

    Give the whole `archive`, not a selection: the rows on both sides of a time are needed.
    `times` are `datetime64`. A value is NaN outside the table and across a gap.
    """
    if "orbit" not in archive.tables:
        return {}
    table = archive.tables["orbit"]
    roles = {name: table.headings[name].as_channel(name).role for name in table.numeric_columns}
    return interpolate(table.rows, roles, times, _gaps(archive))


def _gaps(archive: Archive) -> NDArray[np.datetime64]:
    gaps = [(f.start, f.stop) for f in archive.findings if f.kind == "gap" and f.start is not None]
    return np.array(gaps, "datetime64[ms]")


def _between(series: Series, span: OpenSpan | None) -> Series:
    start, stop = (
        None if end is None else int(end) if isinstance(end, int | np.integer) else to_millis(end)
        for end in span or (None, None)
    )
    return series.with_rows(series.rows.between(start, stop)) if span else series
