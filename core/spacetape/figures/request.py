"""What a script, a command or the dialog asks of the time plots, and `spacetape.plot`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from spacetape.analysis import derive
from spacetape.analysis.internal import is_derivable
from spacetape.figures.panels import Display, Panel
from spacetape.figures.presets import (
    archives_shown,
    channels_named,
    default_panels,
    panels_for,
    sectored_channels,
)
from spacetape.figures.printing import draw_figure
from spacetape.figures.saved_view import SavedView
from spacetape.figures.scales import why_no_axis
from spacetape.figures.spec import PlotSpec
from spacetape.figures.spectrogram import spectrograms_named
from spacetape.figures.style import FigureStyle, SizeLike, parse_size
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import count_of, name_list, unknown_name
from spacetape.model.times import (
    DeadTimeLike,
    PeriodLike,
    Span,
    TimeLike,
    format_period,
    format_time,
    parse_dead_time,
    parse_period,
    parse_range,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUPINGS = ("name", "channel", "unit")
"""What gets a panel: each name or pattern, each channel, or each unit."""
SCALES = ("auto", "log", "linear")

Limits = tuple[float, float] | None
Names = str | Iterable[str | Iterable[str]]
_Range = tuple[int | None, int | None]


def plot(
    archive: Archive | Iterable[Archive],
    channels: Names | None = None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    average: PeriodLike | None = None,
    *,
    dead_time: DeadTimeLike = 0.0,
    where: str = "",
    spectrograms: str | Iterable[str] = (),
    group: str = "name",
    scale: str | Sequence[str] = "auto",
    limits: Limits | Sequence[Limits] = None,
    sectors: bool = True,
    findings: bool = True,
    size: SizeLike | None = None,
    font_size: float = FigureStyle.font_size,
    title: str | None = None,
    letters: bool = False,
) -> "Figure":
    """Draw channels against time, and return the matplotlib `Figure` to edit, show or save.

    Args:
        archive: An `Archive`, or several.
        channels: Names, labels, patterns or ratios, each of which gets a panel. Those in an inner
            list share one. None gives the instrument's usual panels.
        start, stop: Text, `datetime` or `datetime64`. None stands for that end of the data.
        average: A period such as `1h`; None for native samples.
        dead_time: The counter's dead time to correct for, in seconds or such as `2us`.
        where: A condition for the samples, as `Archive.where` takes it.
        spectrograms: Species, such as `protons`, or `all`. Each gets an energy × time panel.
        group: `channel` or `unit` gives each of those a panel, in place of each `name`.
        scale: `log`, `linear` or `auto`, for all panels; or a list with one for each.
        limits: The bottom and the top of all value axes; or a list with a pair or None for each.
        sectors: Whether the first sectored channel is also drawn as an image.
        findings: Whether findings are marked.
        size: A width or a pair in inches, or such as `18x12cm`.
        font_size: In points.
        title: In place of the instrument's name. Empty for none.
        letters: Whether the panels are marked (a), (b) and so on.
    """
    archives = list(archive) if isinstance(archive, Iterable) else [archive]
    if not archives or not all(isinstance(each, Archive) for each in archives):
        raise SpacetapeError(f"{archive!r} is not an archive. Give what spacetape.open returns.")
    style = FigureStyle(*parse_size(size), font_size, title, letters)
    is_pair = isinstance(limits, Iterable) and any(isinstance(end, Real) for end in limits)
    each_limits: Any = [limits] if is_pair or not isinstance(limits, Iterable) else list(limits)
    arrangement = Arrangement(group, name_list(scale), each_limits, sectors, findings)
    spec = choose_plot(
        archives, channels, start, stop, average, dead_time, where=where, spectrograms=spectrograms
    )
    return draw_figure(arrangement.apply(spec), style)


@dataclass(frozen=True)
class Arrangement:
    """Changes to the panels, for paper. One scale, or one pair of limits, serves all panels."""

    group: str = "name"
    scales: Sequence[str] = ()
    limits: Sequence[Limits] = ()
    """None keeps what the panel has."""
    sectors: bool = True
    findings: bool = True

    def apply(self, spec: PlotSpec) -> PlotSpec:
        panels = self.panels(spec)
        scales = _for_each(panels, self.scales or ["auto"], "scale")
        limits = _for_each(panels, self.limits or [None], "limit")
        sector_channel = spec.sector_channel if self.sectors else None
        if not panels and not sector_channel:
            raise SpacetapeError("There is nothing to draw. Choose at least one channel.")
        return PlotSpec.of(
            spec.archives.values(),
            map(_with_axis, panels, scales, limits, range(1, len(panels) + 1)),
            sector_channel,
            replace(spec.display, shade_findings=spec.display.shade_findings and self.findings),
            spec.span,
        )

    def panels(self, spec: PlotSpec) -> list[Panel]:
        """Grouped anew, but with the axes that they have or would get by themselves."""
        if self.group not in GROUPINGS:
            raise unknown_name("Panels cannot be grouped by", self.group, GROUPINGS)
        if self.group == "name":
            return [panel for panel in spec.panels if panel.channels]
        archives = spec.archives.values()
        images = [panel for panel in spec.panels if panel.spectrogram]
        channels = dict.fromkeys(
            c for panel in spec.panels if panel not in images for c in panel.channels
        )
        groups = [list(channels)] if self.group == "unit" else [[each] for each in channels]
        return [panel for group in groups for panel in panels_for(archives, group)] + images


def _for_each(panels: Sequence[Panel], given: Sequence[Any], noun: str) -> Sequence[Any]:
    if len(given) not in (1, len(panels)):
        raise SpacetapeError(
            f"The figure has {count_of(len(panels), 'panel')} of curves, but {len(given)} {noun}s "
            "were given. Give one for all, or one for each."
        )
    return given if len(given) > 1 else [given[0]] * len(panels)


def _with_axis(panel: Panel, scale: str, limits: Any, number: int) -> Panel:
    """Where the scale is left open, limits that reach zero make it linear."""
    if (scale := scale.lower()) not in SCALES:
        raise unknown_name("There is no scale", scale, SCALES)
    log = panel.log if scale == "auto" else scale == "log"
    if limits is None:
        usable = panel.limits and not why_no_axis(panel.limits, log)
        return replace(panel, log=log, limits=panel.limits if usable else None)
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        raise SpacetapeError(f"{limits!r} are no limits. Give a bottom and a top.") from None
    log &= scale == "log" or low > 0
    if why := why_no_axis((low, high), log):
        raise SpacetapeError(f"Panel {number} cannot run from {low:g} to {high:g}. {why}")
    return replace(panel, log=log, limits=(low, high))


def choose_plot(
    archives: Sequence[Archive],
    channels: Names | None = None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    average: PeriodLike | None = None,
    dead_time: DeadTimeLike = 0.0,
    view: SavedView | None = None,
    where: str = "",
    spectrograms: str | Iterable[str] = (),
) -> PlotSpec:
    """What is not given is as in the `view`, or else each instrument's usual panels, all of them.

    The first sectored channel among the panels is also drawn as an image.
    """
    wanted, display = parse_range(start, stop), view.display if view else Display()
    if view and view.view and wanted == (None, None):
        wanted = view.view
    if average is not None:
        display = replace(display, average=format_period(parse_period(average)))
    display = replace(
        display,
        dead_time=parse_dead_time(dead_time) or display.dead_time,
        where=where or display.where,
    )
    images = [
        p for species in name_list(spectrograms) for p in spectrograms_named(archives, species)
    ]
    if images and channels is None and not view:
        panels, sectored = [], None
    elif view and channels is None:
        panels, sectored = list(view.panels), view.sector_channel
        _require_channels(archives, view)
    else:
        panels = _usual_panels(archives, wanted) if channels is None else _named(archives, channels)
        able = sectored_channels(archives)
        sectored = next((c for panel in panels for c in panel.channels if c in able), None)
    panels += images
    shown = archives_shown(archives, panels, sectored)
    spans = [each.span for each in shown.values() or archives if each.span]
    whole = (min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None
    drawn = [*(c for panel in panels for c in panel.channels), *filter(None, [sectored])]
    kept = {title: display.applied_to(archive) for title, archive in shown.items()}
    if not whole or not any(len(derive(kept[c.archive], c.name, wanted)) for c in drawn):
        raise _no_data(list(kept.values()) or archives, wanted, whole)
    return PlotSpec(shown, tuple(panels), sectored, display, _closed(wanted, whole))


def _named(archives: Sequence[Archive], names: Any) -> list[Panel]:
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    panels = []
    for group in names if is_list else name_list(names):
        channels = [c for pattern in name_list(group) for c in channels_named(archives, pattern)]
        panels += panels_for(archives, channels)
    if not panels:
        raise SpacetapeError("There is nothing to draw. Choose at least one channel.")
    return panels


def _usual_panels(archives: Sequence[Archive], wanted: _Range) -> list[Panel]:
    def meets(span: Span) -> bool:
        start, stop = _closed(wanted, span)
        return start < span[1] and span[0] < stop

    return [panel for a in archives if a.span and meets(a.span) for panel in default_panels(a)]


def _require_channels(archives: Sequence[Archive], view: SavedView) -> None:
    titled, image = {archive.title: archive for archive in archives}, view.sector_channel
    lost = [
        channel
        for panel in view.panels
        for channel in panel.channels
        if channel.archive not in titled or not is_derivable(titled[channel.archive], channel.name)
    ]
    lost += [image] if image and image not in sectored_channels(archives) else []
    if lost:
        raise SpacetapeError(
            f"The view plots {lost[0].name} of {lost[0].archive}, which its tapes do not hold. "
            "Save the view again, or choose channels with --channels."
        )


def _closed(wanted: _Range, span: Span) -> Span:
    return span[0] if wanted[0] is None else wanted[0], span[1] if wanted[1] is None else wanted[1]


def _no_data(archives: Sequence[Archive], wanted: _Range, span: Span | None) -> SpacetapeError:
    names = " or ".join(archive.name for archive in archives)
    if not span:
        notes = " ".join(archive.tapes[0].note for archive in archives).strip()
        return SpacetapeError(f"There is no series to plot in {names}. {notes}".strip())
    ends = zip((" from", " to" if wanted[0] is not None else " before"), wanted, strict=True)
    when = "".join(f"{word} {format_time(end)}" for word, end in ends if end is not None)
    when += f" where {archives[0].condition}" * bool(archives[0].condition)
    return SpacetapeError(
        f"There is no data to plot in {names}{when}. The data run from {format_time(span[0])} "
        f"to {format_time(span[1])}. Choose another range or other channels."
    )
