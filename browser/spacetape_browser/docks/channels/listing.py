"""The channels of every archive, as rows to check and to drag."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from PySide6.QtCore import QMimeData, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from spacetape.figures import ChannelRef, first_sentence
from spacetape.model import Archive, Series, count_of
from spacetape_browser.plots.drawing.canvas import plot_lettering
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.dragging import channels_to_mime
from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.plain_text import tooltip
from spacetape_browser.widgets.theme import theme_of

_MARK_PIXELS = 22
"""Of a check box, or of an icon."""
_LEAST_REMARK_PIXELS = 60
_Flag = Qt.ItemFlag
_CHECKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class ChannelItem(QTreeWidgetItem):
    def __init__(self, parent: QTreeWidgetItem, channel: ChannelRef, *lines: str) -> None:
        """The row shows the first line and a sentence of the second. The tooltip has them all."""
        super().__init__(parent, [lines[0]])
        self.remark = first_sentence(lines[1])
        self.channel, self.words = channel, " ".join((channel.name, *lines)).casefold()
        self.setToolTip(0, tooltip(*lines))
        self.setCheckState(0, Qt.CheckState.Unchecked)
        self.setFlags(self.flags() & ~_Flag.ItemIsDropEnabled | _Flag.ItemNeverHasChildren)

    def matches(self, words: Sequence[str]) -> bool:
        text = f"{self.words} {self.channel.archive.casefold()}"
        return all(
            word in text or any(fnmatchcase(part, word) for part in text.split()) for word in words
        )


class _RemarkDelegate(QStyledItemDelegate):
    """Adds a channel's description beside its name, in one or two lines of small, faint text."""

    def __init__(self, view: QTreeWidget) -> None:
        super().__init__(view)
        self._view, self._small = view, plot_lettering(view.font())

    def _remark_lines(self, option: QStyleOptionViewItem, index: Index) -> tuple[int, list[str]]:
        """With the width that they have at the right of the row."""
        view, item = self._view, self._view.itemFromIndex(index)
        if not isinstance(item, ChannelItem):
            return 0, []
        depth = 3 if index.parent().parent().isValid() else 2
        marks = _MARK_PIXELS * (1 if item.icon(0).isNull() else 2)
        name = option.fontMetrics.horizontalAdvance(item.text(0)) + 10
        room = view.viewport().width() - depth * view.indentation() - marks - name
        words = item.remark.split() if room >= _LEAST_REMARK_PIXELS else []
        fitting = len(words)
        while fitting and self._small.width(" ".join(words[:fitting])) > room:
            fitting -= 1
        lines = " ".join(words[:fitting]), self._small.shortened(" ".join(words[fitting:]), room)
        return room, list(filter(None, lines))

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        remark = len(self._remark_lines(option, index)[1]) * self._small.height
        return QSize(100, max(option.fontMetrics.height(), 16, remark) + 4)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        room, lines = self._remark_lines(option, index)
        area = option.rect.adjusted(option.rect.width() - room, 0, 0, 0)
        painter.save()
        painter.setFont(self._small.font)
        painter.setPen(QColor(theme_of(self._view.palette()).faint_text))
        painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, "\n".join(lines))
        painter.restore()


class ChannelList(QTreeWidget):
    toggled = Signal(object, bool)
    """With the channel, and whether the user checked it."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.rows: dict[ChannelRef, ChannelItem] = {}
        self._headings: dict[str, QTreeWidgetItem] = {}
        self._sectored: ChannelRef | None = None
        self.setItemDelegate(_RemarkDelegate(self))
        self.setHeaderHidden(True)
        self.setIndentation(10)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("Channels")
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.setDragDropMode(QTreeWidget.DragDropMode.DragOnly)
        self.itemChanged.connect(self._report_check)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.scheduleDelayedItemsLayout()

    def set_archives(self, archives: Sequence[Archive]) -> None:
        with QSignalBlocker(self):
            self.rows, self._headings, self._sectored = {}, {}, None
            self.clear()
            for archive in archives:
                if archive.series or archive.column_names:
                    self._add_archive(archive)

    def _add_archive(self, archive: Archive) -> None:
        heading = self._headings[archive.title] = _heading(self, archive.title)
        heading.setToolTip(0, tooltip(archive.title, archive.name))
        font = self.font()
        font.setWeight(QFont.Weight.DemiBold)
        heading.setFont(0, font)
        for name, series in archive.series.items():
            self._add(heading, ChannelRef(archive.title, name), *_about_series(series))
        groups: dict[str, QTreeWidgetItem] = {}
        for name in archive.column_names:
            table, _, column = name.partition(".")
            groups[table] = groups.get(table) or _heading(heading, table)
            about = archive.tables[table].headings[column]
            text = f"{column} ({about.unit})" if about.unit else column
            self._add(groups[table], ChannelRef(archive.title, name), text, about.meaning)
        heading.setExpanded(True)

    def _add(self, parent: QTreeWidgetItem, channel: ChannelRef, *lines: str) -> None:
        self.rows[channel] = ChannelItem(parent, channel, *lines)

    def show_plotted(self, channels: Sequence[ChannelRef]) -> None:
        """A ratio or an anisotropy gets a row when it is first plotted."""
        with QSignalBlocker(self):
            for channel in channels:
                if channel not in self.rows and channel.archive in self._headings:
                    self._add(self._headings[channel.archive], channel, channel.name, "Derived")
            wanted = set(channels)
            for channel, row in self.rows.items():
                row.setCheckState(0, _CHECKS[channel in wanted])

    def mark_sectored(self, channel: ChannelRef | None) -> None:
        with QSignalBlocker(self):
            if self._sectored in self.rows:
                self.rows[self._sectored].setData(0, Qt.ItemDataRole.DecorationRole, None)
            if channel in self.rows:
                self.rows[channel].setIcon(0, icon("chart-pie"))
        self._sectored = channel

    def search(self, text: str) -> None:
        words = text.casefold().split()
        for heading in self._headings.values():
            _filter(heading, words)

    def selected_channels(self) -> list[ChannelRef]:
        return _channels_of(self.selectedItems())

    def mimeData(self, items: Sequence[QTreeWidgetItem]) -> QMimeData:
        return channels_to_mime(_channels_of(items))

    def _report_check(self, item: QTreeWidgetItem) -> None:
        if isinstance(item, ChannelItem):
            self.toggled.emit(item.channel, item.checkState(0) == Qt.CheckState.Checked)


def _channels_of(items: Iterable[QTreeWidgetItem]) -> list[ChannelRef]:
    return [item.channel for item in items if isinstance(item, ChannelItem)]


def _heading(parent: QTreeWidget | QTreeWidgetItem, text: str) -> QTreeWidgetItem:
    heading = QTreeWidgetItem(parent, [text])
    heading.setFlags(_Flag.ItemIsEnabled)
    return heading


def _about_series(series: Series) -> list[str]:
    channel = series.channel
    sectors = count_of(channel.sectors, "sector") if channel.sectors else ""
    facts = (channel.species, sectors, count_of(len(series), "sample"), channel.unit)
    return [channel.title, channel.description or sectors, ", ".join(filter(None, facts))]


def _filter(item: QTreeWidgetItem, words: Sequence[str]) -> bool:
    """Hide what does not match. Returns whether anything is left."""
    if isinstance(item, ChannelItem):
        shown = item.matches(words)
    else:
        children = [item.child(row) for row in range(item.childCount())]
        shown = sum(_filter(child, words) for child in children if child) > 0
        heading = item.parent()
        has_series = heading is not None and isinstance(heading.child(0), ChannelItem)
        item.setExpanded(bool(words) or not has_series)
    item.setHidden(not shown)
    return shown
