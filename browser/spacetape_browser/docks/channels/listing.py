"""The channels of every archive, as rows to check and to drag."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import count
from typing import cast

from PySide6.QtCore import QMimeData, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
    QTreeWidgetItemIterator,
    QWidget,
)

from spacetape.figures import (
    ChannelRef,
    archive_name,
    channel_name,
    first_sentence,
    offered_channels,
    unit_of,
)
from spacetape.model import Archive, count_of
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.dragging import channels_to_mime
from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.plain_text import tooltip
from spacetape_browser.widgets.theme import SmallFont, theme_of

_MARK_PIXELS = 22
"""Of a check box, or of an icon."""
_LEAST_REMARK_PIXELS = 36
_LOOSE, _NO_FIT = 8, 9
_NUMBERS = count()
_HAS_SERIES = Qt.ItemDataRole.UserRole
_Flag = Qt.ItemFlag
_CHECKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class _Row(QTreeWidgetItem):
    """Rows stand in the order of how well they fit the search, and then as they were added."""

    def __init__(self, parent: QTreeWidget | QTreeWidgetItem, text: str) -> None:
        super().__init__(parent, [text])
        self.fit, self._number = _LOOSE, next(_NUMBERS)
        self.setFlags(_Flag.ItemIsEnabled)

    def __lt__(self, other: "_Row") -> bool:  # type: ignore[override]
        return (self.fit, self._number) < (other.fit, other._number)

    def search(self, words: Sequence[str]) -> None:
        children = [cast(_Row, self.child(row)) for row in range(self.childCount())]
        for child in children:
            child.search(words)
        self.fit = min((child.fit for child in children), default=_NO_FIT)
        self.setHidden(self.fit == _NO_FIT)
        beside_series = (heading := self.parent()) and heading.data(0, _HAS_SERIES)
        self.setExpanded(bool(words) or not beside_series)


class ChannelItem(_Row):
    def __init__(self, parent: QTreeWidgetItem, archive: Archive, name: str) -> None:
        called, (description, facts) = channel_name(archive, name), _about(archive, name)
        super().__init__(parent, called.brief)
        self.channel = ChannelRef(archive.title, name)
        about = "" if called.band else first_sentence(description)
        self.remark = " · ".join(filter(None, (called.counter, about)))
        self._names = [
            each.casefold() for each in (name, called.label, called.brief, name.partition(".")[2])
        ]
        self._text = " ".join(
            (name, str(called), description, facts, archive_name(archive))
        ).casefold()
        self.setToolTip(0, tooltip(str(called), description, facts))
        self.setCheckState(0, Qt.CheckState.Unchecked)
        usable = _Flag.ItemIsSelectable | _Flag.ItemIsDragEnabled | _Flag.ItemIsUserCheckable
        self.setFlags(self.flags() | usable | _Flag.ItemNeverHasChildren)

    def search(self, words: Sequence[str]) -> None:
        """The exact name fits best, then the exact label, and then a name that begins so."""
        typed, parts = " ".join(words), self._text.split()
        if not all(w in self._text or any(fnmatchcase(part, w) for part in parts) for w in words):
            self.fit = _NO_FIT
        elif words and typed in self._names:
            self.fit = self._names.index(typed)
        else:
            self.fit = _LOOSE - any(name.startswith(typed) for name in self._names)
        self.setHidden(self.fit == _NO_FIT)


class _RemarkDelegate(QStyledItemDelegate):
    """Adds a channel's description beside its name, in one or two lines of small, faint text."""

    def __init__(self, view: QTreeWidget) -> None:
        super().__init__(view)
        self._view, self._small = view, SmallFont(view.font())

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
        self._headings: dict[str, tuple[_Row, Archive]] = {}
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
        heading = _Row(self, archive_name(archive))
        self._headings[archive.title] = heading, archive
        heading.setToolTip(0, tooltip(archive_name(archive), archive.name))
        heading.setData(0, _HAS_SERIES, bool(archive.series))
        font = self.font()
        font.setWeight(QFont.Weight.DemiBold)
        heading.setFont(0, font)
        for name in offered_channels(archive):
            self._add(heading, archive, name)
        groups: dict[str, _Row] = {}
        for name in archive.column_names:
            table = name.partition(".")[0]
            if table in archive.own_tables:  # a borrowed orbit is listed with its own tapes
                groups[table] = groups.get(table) or _Row(heading, table)
                self._add(groups[table], archive, name)
        heading.setExpanded(True)

    def _add(self, parent: _Row, archive: Archive, name: str) -> None:
        row = ChannelItem(parent, archive, name)
        self.rows[row.channel] = row

    def show_plotted(self, channels: Sequence[ChannelRef]) -> None:
        """A ratio or an anisotropy gets a row when it is first plotted."""
        with QSignalBlocker(self):
            for channel in channels:
                if channel not in self.rows and channel.archive in self._headings:
                    self._add(*self._headings[channel.archive], channel.name)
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
        for heading, _ in self._headings.values():
            heading.search(text.casefold().split())
        self.sortItems(0, Qt.SortOrder.AscendingOrder)
        self.scrollToTop()

    def listed(self) -> list[ChannelItem]:
        """The channels that the search has left, from the top."""
        rows = (each.value() for each in QTreeWidgetItemIterator(self))  # type: ignore[attr-defined]
        return [row for row in rows if isinstance(row, ChannelItem) and not row.isHidden()]

    def selected_channels(self) -> list[ChannelRef]:
        return _channels_of(self.selectedItems())

    def mimeData(self, items: Sequence[QTreeWidgetItem]) -> QMimeData:
        return channels_to_mime(_channels_of(items))

    def _report_check(self, item: QTreeWidgetItem) -> None:
        if isinstance(item, ChannelItem):
            self.toggled.emit(item.channel, item.checkState(0) == Qt.CheckState.Checked)


def _channels_of(items: Iterable[QTreeWidgetItem]) -> list[ChannelRef]:
    return [item.channel for item in items if isinstance(item, ChannelItem)]


def _about(archive: Archive, name: str) -> tuple[str, str]:
    """A channel's description, and further facts."""
    if name in archive.column_names:
        table, _, column = name.partition(".")
        return archive.tables[table].headings[column].meaning, unit_of(archive, name)
    if name not in archive.series:
        return "Derived", unit_of(archive, name)
    channel, samples = archive.series[name].channel, count_of(len(archive.series[name]), "sample")
    sectors = count_of(channel.sectors, "sector") if channel.sectors else ""
    facts = (channel.species, sectors, samples, channel.unit)
    return channel.description or sectors, ", ".join(filter(None, facts))
