"""The channel list, with its search field and its menus."""

from functools import partial

from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import QHBoxLayout, QMenu, QToolButton, QVBoxLayout, QWidget

from spacetape.figures import (
    ChannelRef,
    archive_name,
    by_energy,
    channel_name,
    panels_for,
    preset_names,
    preset_panels,
    sectored_channels,
    spectrogram_panels,
    with_channels,
)
from spacetape.model import Archive
from spacetape_browser import plotting
from spacetape_browser.docks.channels.expression_dialog import ExpressionDialog
from spacetape_browser.docks.channels.listing import ChannelItem, ChannelList
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import add_choice, make_action, search_field, tool_button
from spacetape_browser.widgets.files import show_dialog
from spacetape_browser.widgets.plain_text import menu_text


class ChannelsDock(QWidget):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._state = state
        self.search, self.list = search_field("Search channels"), ChannelList()
        self.presets = QMenu("&Presets", self)
        self.sectors = QMenu("&Sectors of", self)
        self.derive = make_action(self, "&Ratio or other derived channel…", self._ask, "", "sigma")
        self.context_menu = QMenu(self)
        self._lay_out()
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.list.customContextMenuRequested.connect(self._show_context_menu)
        self.list.toggled.connect(self._toggle)
        self.search.textChanged.connect(self.list.search)
        self.search.returnPressed.connect(self._enter_list)
        self.presets.aboutToShow.connect(self._fill_presets)
        self.sectors.aboutToShow.connect(self._fill_sectors)
        state.archives_changed.connect(self._reload)
        state.panels_changed.connect(self._show_plotted)
        state.sector_channel_changed.connect(self._show_sectored)
        self._reload()

    def _lay_out(self) -> None:
        presets = tool_button("Presets", "playlist-star")
        presets.setMenu(self.presets)
        presets.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        derive = QToolButton(autoRaise=True)
        derive.setDefaultAction(self.derive)
        bar = QHBoxLayout()
        bar.setContentsMargins(4, 2, 2, 3)
        for widget in (self.search, presets, derive):
            bar.addWidget(widget)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(bar)
        layout.addWidget(self.list)
        self.setFocusProxy(self.search)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "list"):
            self._show_sectored()
        super().changeEvent(event)

    def _reload(self) -> None:
        archives = self._state.archives
        self.list.set_archives(archives)
        self._show_plotted()
        self._show_sectored()
        self.list.search(self.search.text())
        self.derive.setEnabled(any(archive.series for archive in archives))
        self.sectors.setEnabled(bool(sectored_channels(archives)))
        self.presets.setEnabled(any(archive.series for archive in archives))

    def _show_plotted(self) -> None:
        state = self._state
        self.list.show_plotted([c for c in plotting.plotted(state) if plotting.is_open(state, c)])

    def _show_sectored(self) -> None:
        self.list.mark_sectored(self._state.sector_channel)

    def _enter_list(self) -> None:
        if first := next(iter(self.list.listed()), None):
            self.list.setCurrentItem(first)
            self.list.setFocus()

    def _toggle(self, channel: ChannelRef, checked: bool) -> None:
        (plotting.plot if checked else plotting.unplot)(self._state, channel)

    def _fill_presets(self) -> None:
        self.presets.clear()
        for archive in self._state.archives:
            if names := preset_names(archive):
                self.presets.addSection(menu_text(archive_name(archive)))
            for name in names:
                self.presets.addAction(menu_text(name), partial(self._use_preset, archive, name))
            for species, panel in spectrogram_panels(archive).items():
                add = partial(plotting.add_panel, self._state, panel)
                self.presets.addAction(menu_text(f"Add a spectrogram of {species}"), add)
        if self.presets.isEmpty():
            self.presets.addAction("This format has no presets").setEnabled(False)

    def _use_preset(self, archive: Archive, name: str) -> None:
        self._state.set_panels(preset_panels(archive, name))
        plotting.present(self._state, plotting.plotted(self._state))

    def _fill_sectors(self) -> None:
        self.sectors.clear()
        self._add_sector_choice("None", None)
        for archive in self._state.archives:
            if channels := sectored_channels([archive]):
                self.sectors.addSection(menu_text(archive_name(archive)))
            for channel in by_energy({archive.title: archive}, channels):
                self._add_sector_choice(str(channel_name(archive, channel.name)), channel)

    def _add_sector_choice(self, text: str, channel: ChannelRef | None) -> None:
        choose = partial(self._state.set_sector_channel, channel)
        add_choice(self.sectors, menu_text(text), choose, channel == self._state.sector_channel)

    def _show_context_menu(self, point: QPoint) -> None:
        state, menu, chosen = self._state, self.context_menu, self.list.selected_channels()
        menu.clear()
        if chosen and isinstance(self.list.currentItem(), ChannelItem):
            panels = panels_for(state.archives, chosen)
            menu.addAction(
                "Plot in a &new panel", partial(state.set_panels, [*state.panels, *panels])
            )
            menu.addAction("Plot &only this", partial(state.set_panels, panels))
            for place in range(len(state.panels)):
                menu.addAction(f"Add to panel &{place + 1}", partial(self._add_to, place, chosen))
            if chosen[0] in sectored_channels(state.archives):
                menu.addAction("Show its sec&tors", partial(state.set_sector_channel, chosen[0]))
            menu.addSeparator()
        menu.addAction(self.derive)
        menu.addMenu(self.presets)
        menu.popup(self.list.viewport().mapToGlobal(point))

    def _add_to(self, place: int, channels: list[ChannelRef]) -> None:
        panels = list(self._state.panels)
        panels[place] = with_channels(panels[place], channels)
        self._state.set_panels(panels)

    def _ask(self) -> None:
        suggested = [*self.list.selected_channels(), *plotting.plotted(self._state)]
        dialog = ExpressionDialog(self._state, suggested, self)
        dialog.chosen.connect(partial(self._toggle, checked=True))
        show_dialog(dialog)
