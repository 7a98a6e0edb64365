"""The one state that every view shows and changes. It holds no widget."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from spacetape.figures import ChannelRef, Display, Interval, Panel, SavedView
from spacetape.model import Archive, DecodedTape, Origin, Series, Span
from spacetape.quality import recorded_span


@dataclass(frozen=True)
class Place:
    """The current record. `origin.bit` marks a word only if `exact`."""

    origin: Origin
    exact: bool = False
    bytes: range = range(0)
    """Those of the record that are to be selected."""


class State(QObject):
    """Views read the attributes, call the setters, and listen to the signals.

    Times are milliseconds since 1970. A setter is silent when nothing changes.
    """

    archives_changed = Signal()
    panels_changed = Signal()
    display_changed = Signal()
    view_changed = Signal()
    selection_changed = Signal()
    cursor_changed = Signal()
    place_changed = Signal()
    sector_channel_changed = Signal()
    intervals_changed = Signal()
    background_changed = Signal()
    about_to_jump = Signal()
    """Comes before `jump` changes anything, so that Back can return."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.archives: tuple[Archive, ...] = ()
        self.has_grown = False
        """Whether the last change of `archives` only brought more tapes, and must not disturb."""
        self.panels: tuple[Panel, ...] = ()
        self.display = Display()
        self.view: Span | None = None
        self.selection: Span | None = None
        self.cursor: int | None = None
        """The time under the pointer."""
        self.place: Place | None = None
        self.sector_channel: ChannelRef | None = None
        """Shown by the sector image and the polar plot."""
        self.intervals: tuple[Interval, ...] = ()
        self.background: Span | None = None
        """The quiet time that onsets and anisotropies are measured against."""

    def archive_titled(self, title: str) -> Archive | None:
        return next((archive for archive in self.archives if archive.title == title), None)

    def tape_named(self, name: str) -> tuple[Archive, DecodedTape] | None:
        tapes = ((archive, tape) for archive in self.archives for tape in archive.tapes)
        return next((found for found in tapes if found[1].name == name), None)

    def series(self, channel: ChannelRef) -> Series | None:
        """The native samples of a series or a column, if it is open."""
        archive = self.archive_titled(channel.archive)
        if archive and (channel.name in archive.series or channel.name in archive.column_names):
            return archive.channel(channel.name)
        return None

    @property
    def calibration(self) -> Path | None:
        """The user's calibration file, if an open archive has one."""
        return next((one.calibration.path for one in self.archives if one.calibration), None)

    @property
    def span(self) -> Span | None:
        """Of everything that is open."""
        spans = [archive.span for archive in self.archives if archive.span]
        return (min(s[0] for s in spans), max(s[1] for s in spans)) if spans else None

    def with_samples(self, span: Span) -> Span:
        """Widened to the samples of each archive whose records all lie in `span`.

        A sample may have been counted long before the record that holds it.
        """
        spans = [span]
        for archive in self.archives:
            recorded = recorded_span(archive.tapes)
            if archive.span and recorded and span[0] <= recorded[0] and recorded[1] <= span[1]:
                spans.append(archive.span)
        return min(s[0] for s in spans), max(s[1] for s in spans)

    def set_archives(self, archives: Sequence[Archive], *, arriving: bool = False) -> None:
        """`arriving` is for more tapes of an opening whose first ones are already shown."""
        tapes = {tape for archive in archives for tape in archive.tapes}
        self.has_grown = arriving and all(tapes.issuperset(old.tapes) for old in self.archives)
        self.archives = tuple(archives)
        self.archives_changed.emit()

    def set_panels(self, panels: Iterable[Panel]) -> None:
        self._set("panels", tuple(panels))

    def set_display(self, **changes: object) -> None:
        self._set("display", replace(self.display, **changes))  # type: ignore[arg-type]

    def set_view(self, view: Span | None) -> None:
        self._set("view", view)

    def set_selection(self, selection: Span | None) -> None:
        self._set("selection", selection)

    def set_cursor(self, time: int | None) -> None:
        self._set("cursor", time)

    def set_place(self, place: Place | None) -> None:
        self._set("place", place)

    def set_sector_channel(self, channel: ChannelRef | None) -> None:
        self._set("sector_channel", channel)

    def set_intervals(self, intervals: Iterable[Interval]) -> None:
        self._set("intervals", tuple(intervals))

    def set_background(self, background: Span | None) -> None:
        self._set("background", background)

    def show_view(self, saved: SavedView) -> None:
        self.set_display(**asdict(saved.display))
        self.set_view(saved.view or self.view)
        for name in ("panels", "selection", "background", "sector_channel", "intervals"):
            self._set(name, getattr(saved, name))

    def jump(self, place: Place | None = None, view: Span | None = None) -> None:
        """Move to a record, a time or both, as a step that Back retraces."""
        self.about_to_jump.emit()
        if view:
            self.set_view(view)
        if place:
            self.set_place(place)

    def _set(self, name: str, value: object) -> None:
        if getattr(self, name) != value:
            setattr(self, name, value)
            getattr(self, f"{name}_changed").emit()
