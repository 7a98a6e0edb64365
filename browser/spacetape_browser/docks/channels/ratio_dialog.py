"""Choosing the two channels of a ratio."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from spacetape.figures import ChannelRef, archive_name, channel_name
from spacetape.model import Archive


class RatioDialog(QDialog):
    chosen = Signal(object)
    """With the `ChannelRef` of the ratio."""

    def __init__(
        self, archives: Sequence[Archive], suggested: Sequence[ChannelRef], parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Ratio of two channels")
        self.setMinimumWidth(380)
        self._archives = {a.title: a for a in archives if len(a.series) > 1}
        self._suggested = [c for c in suggested if c.archive in self._archives]
        self.archive, self.top, self.bottom = QComboBox(), QComboBox(), QComboBox()
        for title, archive in self._archives.items():
            self.archive.addItem(archive_name(archive), title)
        if self._suggested:
            self.archive.setCurrentIndex(self.archive.findData(self._suggested[0].archive))
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        self.buttons.button(standard.Ok).setText("Plot")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("&Instrument", self.archive)
        form.addRow("&Divide", self.top)
        form.addRow("&by", self.bottom)
        form.addRow(self.buttons)
        self.archive.currentIndexChanged.connect(self._list_channels)
        self._list_channels()

    def _list_channels(self) -> None:
        archive = self._archives[self.archive.currentData()]
        liked = [c.name for c in self._suggested if c.archive == archive.title]
        order = [
            name for name in dict.fromkeys([*liked, *archive.series]) if name in archive.series
        ]
        names = {name: channel_name(archive, name) for name in archive.series}
        for box, first_choice in zip((self.top, self.bottom), order, strict=False):
            box.clear()
            for name in sorted(names, key=lambda name: names[name].rank):
                box.addItem(str(names[name]), name)
            box.setCurrentIndex(box.findData(first_choice))

    def accept(self) -> None:
        name = f"{self.top.currentData()}/{self.bottom.currentData()}"
        super().accept()
        self.chosen.emit(ChannelRef(self.archive.currentData(), name))
