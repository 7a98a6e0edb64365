"""What to export: the fields of the export dialog."""

from collections.abc import Collection, Mapping

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from spacetape.figures import archive_name, channel_name, offered_channels
from spacetape.io.exporting import ExportRequest
from spacetape.model import Archive, Span, as_datetime, count_of, format_time, overlap
from spacetape_browser.dialogs.period_box import PeriodBox
from spacetape_browser.plotting import plotted
from spacetape_browser.state import State

_NAME = Qt.ItemDataRole.UserRole


class CheckList(QListWidget):
    changed = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemChanged.connect(self.changed)

    def fill(self, titles: Mapping[str, str], checked: Collection[str]) -> None:
        self.clear()
        for name, title in titles.items():
            item = QListWidgetItem(title)
            item.setData(_NAME, name)
            self.addItem(item)
        self.check(checked)

    def _items(self) -> list[QListWidgetItem]:
        return [self.item(row) for row in range(self.count())]

    def check(self, names: Collection[str]) -> None:
        with QSignalBlocker(self):
            for item in self._items():
                wanted = item.data(_NAME) in names
                item.setCheckState(Qt.CheckState.Checked if wanted else Qt.CheckState.Unchecked)
        self.changed.emit()

    @property
    def checked(self) -> tuple[str, ...]:
        items = self._items()
        return tuple(i.data(_NAME) for i in items if i.checkState() == Qt.CheckState.Checked)


class ExportForm(QWidget):
    """It starts from what the window shows."""

    changed = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._archives = [archive for archive in state.archives if archive.span]
        self._plotted, self._intervals = plotted(state), state.intervals
        self._spans = {"Selection": state.selection, "View": state.view}
        self._dead_time, self._where = state.display.dead_time, state.display.where
        self.instrument = QComboBox()
        self.instrument.addItems([archive_name(archive) for archive in self._archives])
        self.instrument.setCurrentIndex(self._likeliest(state.selection or state.view))
        self.range = self._range_box()
        self.channels, self.tables = CheckList("Channels"), CheckList("Tables")
        self.average = PeriodBox()
        self.average.set_period(state.display.average)
        self.correct = QCheckBox(f"Correct for a &dead time of {self._dead_time * 1e6:g} µs")
        self.correct.setChecked(self._dead_time > 0)
        self.only = QCheckBox(f"Onl&y where {self._where}")
        self.only.setChecked(bool(self._where))
        self.only.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._lay_out()
        self._list_contents()
        self.instrument.currentIndexChanged.connect(self._list_contents)
        for signal in (
            self.range.currentIndexChanged,
            self.channels.changed,
            self.tables.changed,
            self.average.currentTextChanged,
            self.correct.toggled,
            self.only.toggled,
        ):
            signal.connect(self.changed)

    def _likeliest(self, span: Span | None) -> int:
        shown = {channel.archive for channel in self._plotted}
        merits = [
            (bool(span and a.span and overlap(a.span, span)), a.title in shown)
            for a in self._archives
        ]
        return merits.index(max(merits))

    def _range_box(self) -> QComboBox:
        box = QComboBox()
        for name, span in self._spans.items():
            if span:
                box.addItem(f"{name}: {format_time(span[0])} to {format_time(span[1])}", name)
        if self._intervals:
            count = count_of(len(self._intervals), "file")
            box.addItem(f"Every listed interval ({count})", "Intervals")
        box.addItem("Everything", "Everything")
        return box

    def _lay_out(self) -> None:
        quick = QHBoxLayout()
        for text, pick in (
            ("&Plotted", self._plotted_names),
            ("A&ll", lambda: self.archive.series),
            ("&None", tuple),
        ):
            button = QPushButton(text, autoDefault=False)
            button.clicked.connect(lambda _checked, pick=pick: self.channels.check(pick()))
            quick.addWidget(button)
        quick.addStretch()
        lists, both = QHBoxLayout(), QVBoxLayout()
        tables = QLabel("Ta&bles", alignment=Qt.AlignmentFlag.AlignTop, indent=8)
        tables.setBuddy(self.tables)
        lists.addWidget(self.channels, 2)
        lists.addWidget(tables)
        lists.addWidget(self.tables, 1)
        both.addLayout(lists)
        both.addLayout(quick)
        channels = QLabel("C&hannels")
        channels.setBuddy(self.channels)
        self.rows = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("&Instrument", self.instrument)
        form.addRow("&Time (UTC)", self.range)
        form.addRow(channels, both)
        form.addRow("&Average", self.average)
        form.addRow("", self.correct)
        form.setRowVisible(self.correct, self._dead_time > 0)
        form.addRow("", self.only)
        form.setRowVisible(self.only, bool(self._where))

    @property
    def archive(self) -> Archive:
        return self._archives[self.instrument.currentIndex()]

    def _plotted_names(self) -> list[str]:
        return [channel.name for channel in self._plotted if channel.archive == self.archive.title]

    def _list_contents(self) -> None:
        archive, shown = self.archive, self._plotted_names()
        titles = {
            name: str(channel_name(archive, name)) for name in [*shown, *offered_channels(archive)]
        }
        self.channels.fill(titles, shown or archive.series)
        self.tables.fill({name: name for name in archive.tables}, ())

    def request(self, wide: bool) -> ExportRequest:
        span = self._spans.get(self.range.currentData())
        listed = self._intervals if self.range.currentData() == "Intervals" else ()
        channels = self.channels.checked
        return ExportRequest(
            start=as_datetime(span[0]) if span else None,
            stop=as_datetime(span[1]) if span else None,
            intervals=tuple((i.name, as_datetime(i.start), as_datetime(i.stop)) for i in listed),
            channels=None if channels and set(channels) == set(self.archive.series) else channels,
            tables=self.tables.checked,
            average=self.average.period(),
            dead_time=self._dead_time if self.correct.isChecked() else 0.0,
            wide=wide,
            where=self._where * self.only.isChecked(),
        )
