"""Draws a row in two lines, so that its time, size and badge fit a narrow dock."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTreeView

from spacetape_browser.docks.tree.model import TapeModel, node_at
from spacetape_browser.docks.tree.nodes import Node
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.theme import theme_of

_GAP = 4
_ICON = 16
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class RowDelegate(QStyledItemDelegate):
    def __init__(self, view: QTreeView, model: TapeModel) -> None:
        super().__init__(view)
        self._view, self._model = view, model

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(100, 2 * self._view.fontMetrics().height() + _GAP)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        view, node = self._view, node_at(index)
        if node is None:
            return
        view.style().drawControl(QStyle.ControlElement.CE_ItemViewItem, option, painter, view)
        area = option.rect.adjusted(2, _GAP // 2, -_GAP, -_GAP // 2)
        half = area.height() // 2
        painter.save()
        self._paint_title(painter, area.adjusted(0, 0, 0, -half), node)
        self._paint_summary(painter, area.adjusted(0, half, 0, 0), node)
        painter.restore()

    def _paint_title(self, painter: QPainter, line: QRect, node: Node) -> None:
        theme, font = theme_of(self._view.palette()), QFont(self._view.font())
        painter.setFont(font)
        painter.setPen(QColor(theme.text))
        if badge := self._model.badge(node):
            _paint_at_right(painter, line, f"{badge.findings:,}")
            spot = QRect(line.right() - _ICON + 3, line.top(), _ICON, line.height())
            icon(badge.severity).paint(painter, spot)
            line.setRight(spot.left() - _GAP)
        if node.tag:
            painter.setFont(self._small_font())
            painter.setPen(QColor(theme.warning))
            _paint_at_right(painter, line, node.tag)
        font.setWeight(QFont.Weight.DemiBold if node.kind == "tape" else QFont.Weight.Normal)
        painter.setFont(font)
        painter.setPen(QColor(theme.text))
        _paint_elided(painter, line, node.title, Qt.TextElideMode.ElideMiddle)

    def _paint_summary(self, painter: QPainter, line: QRect, node: Node) -> None:
        theme = theme_of(self._view.palette())
        painter.setFont(self._small_font())
        verdict = self._model.verdict(node)
        flaw = verdict.reason if verdict and verdict.severity else ""
        if verdict:
            painter.setPen(QColor(theme.of_severity(verdict.severity) if flaw else theme.text))
            painter.drawText(line, _LEFT, verdict.word)
            line.adjust(painter.fontMetrics().horizontalAdvance(verdict.word) + _GAP * 2, 0, 0, 0)
        painter.setPen(QColor(theme.faint_text))
        if not verdict:
            _paint_at_right(painter, line, node.size)
        _paint_elided(painter, line, flaw or node.summary, Qt.TextElideMode.ElideRight)

    def _small_font(self) -> QFont:
        font = QFont(self._view.font())
        font.setPointSizeF(self._view.fontInfo().pointSizeF() * 0.86)
        return font


def _paint_at_right(painter: QPainter, line: QRect, text: str) -> None:
    """Takes the room that it used away from `line`."""
    width = painter.fontMetrics().horizontalAdvance(text)
    painter.drawText(line.adjusted(line.width() - width - 1, 0, 0, 0), _LEFT, text)
    line.setRight(line.right() - width - _GAP)


def _paint_elided(painter: QPainter, line: QRect, text: str, mode: Qt.TextElideMode) -> None:
    painter.drawText(line, _LEFT, painter.fontMetrics().elidedText(text, mode, line.width()))
