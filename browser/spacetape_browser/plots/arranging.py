"""Changing the panels: dropping, moving and removing, by pointer and by menu."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QMenu

from spacetape.figures import ChannelRef, Panel, PlotSpec, panel_of, with_channels, without_channel
from spacetape_browser.plots.rows import Row, SectorRow
from spacetape_browser.state import State
from spacetape_browser.widgets.plain_text import menu_text

_EDGE_SHARE = 0.2


@dataclass(frozen=True)
class Target:
    """`into` the panel `index`, or a `new` one before it, or the sector `image`."""

    kind: str
    index: int

    @classmethod
    def at(cls, rows: Sequence[Row], point: QPointF, edge: float = _EDGE_SHARE) -> "Target":
        """`edge` is the share of a panel, at its top and its bottom, that means a new one."""
        for index, row in enumerate(rows):
            margin = edge * row.rect.height()
            if point.y() < row.rect.top() + margin:
                return cls("new", index)
            if point.y() < row.rect.bottom() - margin:
                return cls("image" if isinstance(row, SectorRow) else "into", index)
        return cls("new", sum(not isinstance(row, SectorRow) for row in rows))


class Arranger:
    def __init__(self, state: State) -> None:
        self._state = state

    def drop(self, channels: Sequence[ChannelRef], target: Target, source: int = -1) -> None:
        """`source` is the panel that loses the channels, if they are moved."""
        state, panels = self._state, list(self._state.panels)
        channels = [channel for channel in channels if state.archive_titled(channel.archive)]
        if not channels or (target.kind, target.index) == ("into", source):
            return
        if target.kind == "image" and self.has_sectors(channels[0]):
            state.set_sector_channel(channels[0])
            return
        emptied = None
        if source >= 0:
            panels[source] = emptied = without_channel(panels[source], channels[0])
        if target.kind == "into":
            panels[target.index] = with_channels(panels[target.index], channels)
        elif archive := state.archive_titled(channels[0].archive):
            log = emptied.log if emptied else panel_of(archive, [channels[0].name]).log
            panels.insert(target.index, with_channels(Panel((), log), channels))
        state.set_panels(panel for panel in panels if panel is not emptied or panel.channels)

    def has_sectors(self, channel: ChannelRef) -> bool:
        series = self._state.series(channel)
        return series is not None and series.channel.sectors > 0

    def move(self, index: int, before: int) -> None:
        panels = list(self._state.panels)
        panels.insert(before - (before > index), panels.pop(index))
        self._state.set_panels(panels)

    def remove(self, index: int) -> None:
        """The row after the last panel is the sector image."""
        if index < len(self._state.panels):
            self._put(index, None)
        else:
            self._state.set_sector_channel(None)

    def switch_scale(self, index: int) -> None:
        """Between log and linear; for the image, between absolute and relative."""
        state = self._state
        if index < len(state.panels):
            panel = state.panels[index]
            limits = panel.limits if panel.limits and panel.limits[0] > 0 else None
            self._put(index, replace(panel, log=not panel.log, limits=limits))
        else:
            state.set_display(
                relative_sectors=not state.display.relative_sectors, colour_limits=None
            )

    def set_limits(self, panel: Panel, index: int, limits: tuple[float, float] | None) -> None:
        """Unless the panel has gone while the user chose them."""
        if self._state.panels[index : index + 1] == (panel,):
            self._put(index, replace(panel, limits=limits))

    def remove_curve(self, index: int, channel: ChannelRef) -> None:
        panel = without_channel(self._state.panels[index], channel)
        self._put(index, panel if panel.channels else None)

    def raise_curve(self, index: int, channel: ChannelRef) -> None:
        """To the end of the panel's channels, which is drawn last."""
        panel = without_channel(self._state.panels[index], channel)
        self._put(index, with_channels(panel, [channel]))

    def _put(self, index: int, panel: Panel | None) -> None:
        panels = self._state.panels
        self._state.set_panels([*panels[:index], *([panel] if panel else []), *panels[index + 1 :]])

    def fill_menu(
        self, menu: QMenu, spec: PlotSpec, index: int, ask_limits: Callable[[], object]
    ) -> None:
        panels = self._state.panels
        is_panel = index < len(panels)
        scale = menu.addAction("&Logarithmic" if is_panel else "&Relative to the spin average")
        scale.setCheckable(True)
        scale.setChecked(panels[index].log if is_panel else self._state.display.relative_sectors)
        scale.triggered.connect(lambda: self.switch_scale(index))
        has_axis = is_panel and not panels[index].spectrogram
        menu.addAction("Range of the a&xis…" if has_axis else "Range of the co&lours…", ask_limits)
        if is_panel:
            other = replace(panels[index], spectrogram=has_axis, limits=None)
            text = "Draw as a spectro&gram" if has_axis else "Draw as cur&ves"
            menu.addAction(text, partial(self._put, index, other))
            up = menu.addAction("Move panel &up", partial(self.move, index, index - 1))
            down = menu.addAction("Move panel &down", partial(self.move, index, index + 2))
            up.setEnabled(index > 0)
            down.setEnabled(index + 1 < len(panels))
        menu.addAction(f"Re&move {'panel' if is_panel else 'image'}", partial(self.remove, index))
        menu.addSeparator()
        for channel in panels[index].channels if is_panel else ():
            self._fill_curve_menu(menu.addMenu(menu_text(str(spec.name(channel)))), index, channel)

    def _fill_curve_menu(self, menu: QMenu, index: int, channel: ChannelRef) -> None:
        def add_move(text: str, target: Target) -> None:
            menu.addAction(text, partial(self.drop, [channel], target, index))

        panels = self._state.panels
        menu.addAction("&Remove", partial(self.remove_curve, index, channel))
        if len(panels[index].channels) > 1:
            menu.addAction("Draw on &top", partial(self.raise_curve, index, channel))
            add_move("Move to a &new panel", Target("new", index + 1))
        if index > 0:
            add_move("Move to the panel &above", Target("into", index - 1))
        if index + 1 < len(panels):
            add_move("Move to the panel &below", Target("into", index + 1))
        if self.has_sectors(channel):
            menu.addAction("Show its &sectors", partial(self._state.set_sector_channel, channel))
