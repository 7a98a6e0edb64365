"""Controls that stay small whatever text they are given."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QItemSelectionModel, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QTableView,
    QWidget,
)

from spacetape_browser.widgets.controls import make_action
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import tooltip
from spacetape_browser.widgets.theme import theme_of

_WIDEST_AT_THE_SIDE = " Selection: 1977-11-22 10:00–12:30 "


class Choice(QComboBox):
    """Chooses among Python values."""

    def __init__(self, purpose: str) -> None:
        super().__init__()
        self._offered: list[tuple[str, Any]] = []
        self.setAccessibleName(purpose)
        self.setToolTip(tooltip(purpose))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)

    @property
    def value(self) -> Any:
        return self._offered[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def offer(self, choices: Sequence[tuple[str, Any]], wanted: Any = None) -> None:
        """Silently. The choice is `wanted`, or else what it was, or else the first."""
        values = [value for _, value in choices]
        known = (value for value in (wanted, self.value) if value is not None and value in values)
        index = next(map(values.index, known), 0)
        with QSignalBlocker(self):
            if list(choices) != self._offered:
                self._offered = list(choices)
                self.clear()
                self.addItems([text for text, _ in choices])
                self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 600))
            self.setCurrentIndex(index if choices else -1)
        self.setEnabled(bool(choices))

    def paintEvent(self, event: QPaintEvent) -> None:
        """Qt would cut a long text off in the middle of a letter."""
        self.initStyleOption(option := QStyleOptionComboBox())
        kind, field = QStyle.ComplexControl.CC_ComboBox, QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(kind, option, field, self).width() - 2
        at_the_end = Qt.TextElideMode.ElideRight
        option.currentText = self.fontMetrics().elidedText(self.currentText(), at_the_end, room)
        with (painter := QStylePainter(self)):
            painter.drawComplexControl(kind, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


class Note(QLabel):
    """Plain text that never widens its dock. With `lines`, it keeps at least that much height."""

    def __init__(self, lines: int = 0) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._lines = lines
        self.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        policy = QSizePolicy.Policy
        self.setSizePolicy(policy.Ignored, policy.Fixed if lines else policy.Ignored)
        self._fit()

    def hasHeightForWidth(self) -> bool:
        return False

    def say(self, *lines: str) -> None:
        self.setText("\n".join(line for line in lines if line))
        self.setToolTip(tooltip(*lines) if any(lines) else "")
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """Up to twice its lines. The tooltip has whatever is still cut off."""
        if self._lines:
            metrics = self.fontMetrics()
            needed = metrics.boundingRect(self.rect(), Qt.TextFlag.TextWordWrap, self.text())
            least = self._lines * max(metrics.lineSpacing(), metrics.height())
            self.setFixedHeight(min(max(needed.height(), least), 2 * least))


class NumberTable(QTableView):
    """Tight rows, and a reason in their place when there are none."""

    def __init__(self, purpose: str) -> None:
        super().__init__()
        self.message = ""
        self.setAccessibleName(purpose)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setMinimumSize(80, 40)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(16)
        rows = self.verticalHeader()
        rows.hide()
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setMinimumSectionSize(1)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 4)

    def setModel(self, model: QAbstractItemModel | None) -> None:
        super().setModel(model)
        # A header that knows the selection asks every row of a marked column at each repaint.
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSelectionModel(QItemSelectionModel(self.model(), self))

    def add_command(self, text: str, run: Callable[[], object], keys: str) -> None:
        """In the context menu, and by its keys while the table has the focus."""
        action = make_action(self, text, run, keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.addAction(action)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    def set_message(self, message: str) -> None:
        self.message = message
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.message:
            paint_message(self.viewport(), self.message)


def rise_box() -> NumberBox:
    """For the factor of a search for onsets."""
    box = NumberBox("Smallest rise", 1.1, 1000, step=1)
    box.setPrefix("× ")
    box.setValue(2)
    box.setToolTip("The smallest rise to look for, as a multiple of the background")
    return box


def paint_message(widget: QWidget, message: str) -> None:
    with QPainter(widget) as painter:
        painter.setPen(QColor(theme_of(widget.palette()).faint_text))
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        painter.drawText(widget.rect().adjusted(10, 0, -10, 0), flags, message)


def side_by_side(dock: QWidget, controls: QLayout, content: QWidget) -> None:
    """The layout of a low, wide dock: controls at the left leave the content its height."""
    side = QWidget()
    side.setFixedWidth(side.fontMetrics().horizontalAdvance(_WIDEST_AT_THE_SIDE) + 10)
    side.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
    controls.setContentsMargins(6, 4, 6, 2)
    controls.setSpacing(3)
    side.setLayout(controls)
    layout = QHBoxLayout(dock)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    layout.addWidget(side)
    layout.addWidget(content, 1)
