"""What `spacetape plot` does."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from spacetape.analysis import derive
from spacetape.figures import default_panels, panels_named
from spacetape.model import (
    Archive,
    SpacetapeError,
    Span,
    TimeLike,
    format_time,
    parse_period,
    parse_range,
)
from spacetape_browser.plots.figure import save_figure
from spacetape_browser.plots.paper import figure_writer
from spacetape_browser.plotting import follow_sectors, plotted, plotted_span
from spacetape_browser.state import State

Range = tuple[int | None, int | None]


def plot_to_file(
    archives: Sequence[Archive],
    path: str | os.PathLike[str],
    *,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    channels: str | Iterable[str] | None = None,
    average: str | None = None,
    dead_time: float = 0.0,
    overwrite: bool = False,
) -> None:
    """A panel for each pattern in `channels`, or else each instrument's usual panels.

    The first sectored channel among them is also drawn as an image.
    """
    figure_writer(Path(path))
    wanted = parse_range(start, stop)
    if average:
        parse_period(average)
    state = State()
    state.set_archives(archives)
    state.set_display(average=average, dead_time=dead_time)
    if channels:
        state.set_panels(panels_named(state.archives, channels))
    else:
        shown = [archive for archive in archives if archive.span and _meets(archive.span, wanted)]
        state.set_panels(panel for archive in shown for panel in default_panels(archive))
    follow_sectors(state, plotted(state))
    span = plotted_span(state)
    if not span or not _has_samples(state, wanted):
        raise _no_data(archives, wanted, span)
    state.set_view(_closed(wanted, span))
    save_figure(state, path, overwrite=overwrite)


def _closed(wanted: Range, span: Span) -> Span:
    return span[0] if wanted[0] is None else wanted[0], span[1] if wanted[1] is None else wanted[1]


def _meets(span: Span, wanted: Range) -> bool:
    start, stop = _closed(wanted, span)
    return start < span[1] and span[0] < stop


def _has_samples(state: State, wanted: Range) -> bool:
    return any(
        len(derive(archive, channel.name, wanted))
        for channel in plotted(state)
        if (archive := state.archive_titled(channel.archive))
    )


def _no_data(archives: Sequence[Archive], wanted: Range, span: Span | None) -> SpacetapeError:
    names = " or ".join(archive.name for archive in archives)
    if not span:
        notes = " ".join(archive.tapes[0].note for archive in archives).strip()
        return SpacetapeError(f"There is no series to plot in {names}. {notes}".strip())
    ends = zip((" from", " to" if wanted[0] is not None else " before"), wanted, strict=True)
    when = "".join(f"{word} {format_time(end)}" for word, end in ends if end is not None)
    return SpacetapeError(
        f"There is no data to plot in {names}{when}. The data run from {format_time(span[0])} "
        f"to {format_time(span[1])}. Choose another range or other channels."
    )
