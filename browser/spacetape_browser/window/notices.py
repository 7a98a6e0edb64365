"""Messages above the plots. None of them blocks the window."""

import traceback
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from spacetape.model import SpacetapeError
from spacetape_browser.widgets.controls import tool_button
from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.plain_text import plain_label
from spacetape_browser.widgets.theme import blend, theme_of

Offers = Mapping[str, Callable[[], object]]
"""What the user can do about a notice, by the text of its button."""

_MOST_SHOWN = 3
_LONGEST_TEXT = 420
_GOOD_NEWS_MS = 10_000


class Notice(QWidget):
    dismissed = Signal(object)

    def __init__(self, severity: str, text: str, offers: Offers, details: str) -> None:
        super().__init__()
        self.severity, self.text, self.details = severity, text, details
        self.buttons: dict[str, QPushButton] = {}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(34, 4, 4, 5)
        if len(text) > _LONGEST_TEXT:
            self.details, text = details or text, text[:_LONGEST_TEXT] + "…"
        label = plain_label(text)
        label.setMinimumWidth(1)  # or a long path would widen the window
        layout.addWidget(label, 1)
        for title, run in offers.items():
            self._add_button(title).clicked.connect(partial(self._accept, run))
        if self.details:
            self._add_button("Copy details").clicked.connect(self._copy)
        close = tool_button("Dismiss", "close")
        close.clicked.connect(self.dismiss)
        layout.addWidget(close)

    def _add_button(self, title: str) -> QPushButton:
        button = self.buttons[title] = QPushButton(title)
        self.layout().addWidget(button)  # type: ignore[union-attr]
        return button

    def _accept(self, run: Callable[[], object]) -> None:
        self.dismiss()
        run()

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.details)

    def dismiss(self) -> None:
        self.dismissed.emit(self)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = theme_of(self.palette())
        with QPainter(self) as painter:
            tint = blend(theme.background, theme.of_severity(self.severity), 0.15)
            painter.fillRect(self.rect().adjusted(0, 0, 0, -1), tint)
            icon(self.severity).paint(
                painter, 9, 0, 18, self.height(), Qt.AlignmentFlag.AlignCenter
            )


class Notices(QWidget):
    """Shows the latest few. Dismissing one brings back an earlier one."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.notices: list[Notice] = []
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)

    def add(
        self, severity: str, text: str, offers: Offers | None = None, details: str = ""
    ) -> None:
        self.withdraw(text)
        notice = Notice(severity, text, offers or {}, details)
        notice.dismissed.connect(self._remove)
        self.notices.append(notice)
        self._layout.addWidget(notice)
        self._show_latest()
        if severity == "info" and not offers:
            QTimer.singleShot(_GOOD_NEWS_MS, notice, notice.dismiss)

    def add_error(self, error: BaseException) -> None:
        """The one handler of errors, deliberate or not."""
        if isinstance(error, SpacetapeError):
            self.add("error", str(error))
        elif isinstance(error, MemoryError):
            self.add("error", "There is not enough memory. Close some tapes, or convert them.")
        else:
            details = "".join(traceback.format_exception(error))
            text = f"Something unexpected went wrong: {type(error).__name__}: {error}"
            self.add("error", text, details=details)

    def withdraw(self, text: str) -> None:
        for same in [notice for notice in self.notices if notice.text == text]:
            self._remove(same)

    def clear(self) -> None:
        for notice in list(self.notices):
            self._remove(notice)

    def _remove(self, notice: Notice) -> None:
        if notice in self.notices:
            self.notices.remove(notice)
            notice.hide()
            notice.deleteLater()
            self._show_latest()

    def _show_latest(self) -> None:
        for notice in self.notices:
            notice.setVisible(notice in self.notices[-_MOST_SHOWN:])
