"""What stands in the place of the plots while there is nothing to plot."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from spacetape_browser.widgets.icons import application_icon
from spacetape_browser.widgets.plain_text import plain_label

_CENTRE = Qt.AlignmentFlag.AlignCenter


class Page(QWidget):
    """A heading, an explanation, and a button for each action that is added."""

    def __init__(self, heading: str, text: str = "", *, logo: bool = False) -> None:
        super().__init__(autoFillBackground=True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.heading, self.text = plain_label(heading), plain_label(text)
        font = self.heading.font()
        font.setPointSizeF(self.fontInfo().pointSizeF() * 1.7)
        self.heading.setFont(font)
        self._buttons = QHBoxLayout()
        self._buttons.setAlignment(_CENTRE)
        column = QVBoxLayout()
        column.setSpacing(14)
        column.addStretch(2)
        if logo:
            column.addWidget(QLabel(pixmap=application_icon().pixmap(96, 96), alignment=_CENTRE))
        for label in (self.heading, self.text):
            label.setAlignment(_CENTRE)
            label.setMinimumWidth(1)
            column.addWidget(label)
        column.addLayout(self._buttons)
        column.addStretch(3)
        row = QHBoxLayout(self)
        row.addStretch(1)
        row.addLayout(column, 6)
        row.addStretch(1)

    def offer(self, actions: Sequence[QAction]) -> None:
        for action in actions:
            button = QPushButton(action.text().replace("&", ""))
            button.setToolTip(action.toolTip())
            button.setMinimumHeight(self.fontMetrics().height() + 16)
            button.setMinimumWidth(button.sizeHint().width() + 24)
            button.clicked.connect(action.trigger)
            self._buttons.addWidget(button)


def welcome_page() -> Page:
    text = (
        "Drop a tape image, a folder of tapes or a converted HDF5 file here.\n"
        "No tape at hand? The demo has a simulated solar particle event and a real Helios 2 sample."
    )
    return Page("Open a tape", text, logo=True)
