"""Making a derived channel: the lists write its name, which may also be typed."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from spacetape.analysis.internal import expression, with_background
from spacetape.figures import ChannelRef, archive_name, channel_name, offered_channels, spoken_name
from spacetape.model import Archive, SpacetapeError
from spacetape_browser.docks.calculating.widgets import Choice, Note
from spacetape_browser.state import State
from spacetape_browser.widgets.name_completer import NameCompleter

_KINDS = {
    "Ratio": "{a}/{b}",
    "Sum": "{a}+{b}",
    "One sector": "{a}.sector{sector}",
    "Flux": "{a}.flux",
    "X-rays": "{a}.xray",
    "Particles, without X-rays": "{a}.particles",
    "The channel itself": "{a}",
}


class ExpressionDialog(QDialog):
    chosen = Signal(object)
    """With the `ChannelRef`."""

    def __init__(self, state: State, suggested: Sequence[ChannelRef], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Derived channel")
        self.setMinimumWidth(460)
        self._suggested, self._background = suggested, state.background
        self.archive, self.kind = Choice("The instrument"), Choice("What to derive")
        self.first, self.second, self.sector = map(Choice, ("Channel", "Other channel", "Sector"))
        self.subtract = QCheckBox("&Less the background")
        self.subtract.setEnabled(bool(state.background))
        self.subtract.setToolTip("The background is set in the Intervals tab")
        self.name, self.meaning = QLineEdit(), Note(lines=3)
        self._names = NameCompleter(self.name)
        liked = state.archive_titled(suggested[0].archive) if suggested else None
        self.archive.offer([(archive_name(a), a) for a in state.archives if a.series], liked)
        self.kind.offer(list(_KINDS.items()))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.plot = buttons.addButton("Plot", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form = QFormLayout(self)
        titles = ("&Instrument", "&Derive", "&Of", "&and", "&Sector", "", "&Name", "")
        choices = (self.archive, self.kind, self.first, self.second, self.sector)
        for row in zip(titles, (*choices, self.subtract, self.name, self.meaning), strict=True):
            self._form.addRow(*row)
        self._form.addRow(buttons)
        self.archive.currentIndexChanged.connect(self._list_channels)
        for signal in (self.subtract.toggled, *(box.currentIndexChanged for box in choices[1:])):
            signal.connect(self._compose)
        self.name.textChanged.connect(self._review)
        self._list_channels()

    def _list_channels(self) -> None:
        archive: Archive = self.archive.value
        names = offered_channels(archive)
        liked = [c.name for c in self._suggested if c.archive == archive.title and c.name in names]
        order = [*dict.fromkeys([*liked, *names]), None]
        for box, name in zip((self.first, self.second), order, strict=False):
            box.offer([(str(channel_name(archive, each)), each) for each in names], name)
        self._names.offer([*(spoken_name(archive, name) for name in names), *names])
        self._compose()

    def _compose(self) -> None:
        archive, pattern = self.archive.value, self.kind.value
        a, b = (spoken_name(archive, box.value) for box in (self.first, self.second))
        sectors = expression(archive, a).empty.channel.sectors
        self.sector.offer([(str(sector), sector) for sector in range(sectors)])
        self._form.setRowVisible(self.second, "{b}" in pattern)
        self._form.setRowVisible(self.sector, "{sector}" in pattern)
        name = pattern.format(a=a, b=b, sector=self.sector.value or 0)
        if self.subtract.isChecked():
            name = with_background(f"({name})" if "{b}" in pattern else name, self._background)
        self.name.setText(name)
        self._review()

    def _review(self) -> None:
        try:
            self._wanted = expression(self.archive.value, self.name.text()).name
            self.meaning.say(str(channel_name(self.archive.value, self._wanted)))
        except SpacetapeError as error:
            self._wanted = ""
            self.meaning.say(str(error))
        self.plot.setEnabled(bool(self._wanted))

    def accept(self) -> None:
        super().accept()
        self.chosen.emit(ChannelRef(self.archive.value.title, self._wanted))
