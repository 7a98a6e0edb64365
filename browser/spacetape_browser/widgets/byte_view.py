"""A record's bytes, with a word lit down to its bits."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QFontMetricsF,
    QGuiApplication,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QWidget

from spacetape.figures import Theme
from spacetape.inspection import Characters
from spacetape.model import Part
from spacetape_browser.widgets.theme import theme_of

_GUTTER = 8  # characters, for each row's position
_BAR_HEIGHT = 3


class ByteView(QAbstractScrollArea):
    """Paints only the rows in view, so a record's size does not matter."""

    picked = Signal(int)
    """The user clicked this cell, or moved to it."""
    selection_changed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setAccessibleName("Bytes of the record")
        self.setFont(fixed_font())
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.cells: Characters | None = None
        self.lit: Sequence[Part] = ()
        self.selection = range(0)
        self._lit_bits: dict[int, list[Part]] = {}
        self._anchor = self._caret = 0
        self._chosen_width = 0

    def set_cells(self, cells: Characters | None) -> None:
        self.cells = cells
        self.select(range(0))
        self._fit_scroll_bars()
        self.light(())

    def set_row_width(self, width: float) -> None:
        """0 fits the rows to the view."""
        self._chosen_width = int(width)
        self._fit_scroll_bars()
        self.viewport().update()

    def light(self, parts: Sequence[Part]) -> None:
        """Light these bits of the record's stream, and scroll to them."""
        self.lit, self._lit_bits = parts, {}
        size = self.cells.stream_bits if self.cells else 8
        for start, width in parts:
            for cell in range(start // size, (start + width - 1) // size + 1):
                first, stop = max(start - cell * size, 0), min(start + width - cell * size, size)
                self._lit_bits.setdefault(cell, []).append((first, stop - first))
        if self._lit_bits and not any(cell in self._lit_bits for cell in self.selection):
            self.select(range(0))
            self._caret = min(self._lit_bits)
            self._reveal(self._caret)
        self.viewport().update()

    def select(self, cells: range) -> None:
        if cells:
            self._reveal(self._caret if self._caret in cells else cells.start)
        if cells != self.selection:
            self.selection = cells
            self.selection_changed.emit()
        self.viewport().update()

    def copy(self) -> None:
        """The selected cells, or else the whole record as it is shown."""
        if self.cells and self.selection:
            text = " ".join(self.cells.numbers(self.selection.start, self.selection.stop))
            QGuiApplication.clipboard().setText(text)
        elif self.cells:
            QGuiApplication.clipboard().setText("\n".join(self.cells.lines(self.row_width)))

    @property
    def _advance(self) -> float:
        return QFontMetricsF(self.font()).horizontalAdvance("0")

    @property
    def _line_height(self) -> int:
        return self.fontMetrics().height() + _BAR_HEIGHT

    @property
    def _pitch(self) -> int:
        """The characters from one cell to the next."""
        return (self.cells.digits if self.cells else 2) + 1

    @property
    def row_width(self) -> int:
        fitting = int(self.viewport().width() / self._advance - _GUTTER - 2) // (self._pitch + 1)
        return self._chosen_width or max(fitting - fitting % 4, min(fitting, 3), 1)

    @property
    def _text_column(self) -> int:
        return _GUTTER + self.row_width * self._pitch + 1

    def _box(self, row: int, column: float, characters: float) -> QRectF:
        x = column * self._advance - self.horizontalScrollBar().value()
        y = (row - self.verticalScrollBar().value()) * self._line_height
        return QRectF(x, y, characters * self._advance, self._line_height)

    def cell_box(self, cell: int) -> QRectF:
        row, column = divmod(cell, self.row_width)
        return self._box(row, _GUTTER + column * self._pitch, self._pitch - 1)

    def _text_box(self, cell: int) -> QRectF:
        row, column = divmod(cell, self.row_width)
        return self._box(row, self._text_column + column, 1)

    def _cell_at(self, point: QPoint) -> int:
        character = (point.x() + self.horizontalScrollBar().value()) / self._advance
        if character >= self._text_column - 1:
            column = character - self._text_column
        else:
            column = (character - _GUTTER + 0.5) / self._pitch
        row = point.y() // self._line_height + self.verticalScrollBar().value()
        return row * self.row_width + min(max(int(column), 0), self.row_width - 1)

    def _fit_scroll_bars(self) -> None:
        rows, page = -(-len(self.cells or ()) // self.row_width), self._rows_in_view
        self.verticalScrollBar().setRange(0, max(rows - page, 0))
        self.verticalScrollBar().setPageStep(page)
        width = int((self._text_column + self.row_width) * self._advance)
        self.horizontalScrollBar().setRange(0, max(width - self.viewport().width(), 0))
        self.horizontalScrollBar().setPageStep(self.viewport().width())

    @property
    def _rows_in_view(self) -> int:
        return max(self.viewport().height() // self._line_height, 1)

    def _reveal(self, cell: int) -> None:
        box, down, across = (
            self.cell_box(cell),
            self.verticalScrollBar(),
            self.horizontalScrollBar(),
        )
        if box.top() < 0 or box.bottom() > self.viewport().height():
            down.setValue(cell // self.row_width - self._rows_in_view // 3)
        if box.left() < 0 or box.right() > self.viewport().width():
            across.setValue(across.value() + int(box.left()) - self.viewport().width() // 3)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_scroll_bars()
        if self.selection or self._lit_bits:
            self._reveal(self.selection.start if self.selection else min(self._lit_bits))

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.cells:
            return
        theme, width, top = (
            theme_of(self.palette()),
            self.row_width,
            self.verticalScrollBar().value(),
        )
        with QPainter(self.viewport()) as painter:
            for row in range(top, min(top + self._rows_in_view + 1, -(-len(self.cells) // width))):
                painter.setPen(QColor(theme.faint_text))
                gutter = self._box(row, 0, _GUTTER - 1)
                painter.drawText(gutter, Qt.AlignmentFlag.AlignRight, str(row * width))
                for cell in range(row * width, min((row + 1) * width, len(self.cells))):
                    self._paint_cell(painter, theme, self.cells, cell)

    def _paint_cell(self, painter: QPainter, theme: Theme, cells: Characters, cell: int) -> None:
        boxes = (self.cell_box(cell), self._text_box(cell))
        padded = boxes[0].adjusted(-self._advance / 2, 0, self._advance / 2, 0)
        if cell in self.selection:
            for box in (padded, boxes[1]):
                painter.fillRect(box, tint(theme.faint_text, 70))
        if cell in self._lit_bits:
            self._paint_bits(painter, theme, cells, cell)
        damaged = cells.damaged[cell]
        font = self.font()
        font.setUnderline(bool(damaged))
        painter.setFont(font)
        colour = theme.text if cells.values[cell] or cell in self._lit_bits else theme.faint_text
        painter.setPen(QColor(theme.error if damaged else colour))
        texts = (cells.numbers(cell, cell + 1)[0], cells.text(cell, cell + 1))
        for box, text in zip(boxes, texts, strict=True):
            painter.drawText(box, Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextDontClip, text)
        painter.setFont(self.font())

    def _paint_bits(self, painter: QPainter, theme: Theme, cells: Characters, cell: int) -> None:
        """Light the share of the cell's digits that the bits make up."""
        box = self.cell_box(cell)
        shown = {"6-bit": 6, "octal": 9}.get(cells.notation, 8)
        step = box.width() / shown
        for first, count in self._lit_bits[cell]:
            left = box.left() + (shown - cells.stream_bits + first) * step
            bits = QRectF(left, box.top(), count * step, box.height())
            painter.fillRect(bits, tint(theme.accent, 90))
            painter.fillRect(
                bits.adjusted(0, box.height() - _BAR_HEIGHT, 0, 0), QColor(theme.accent)
            )
        painter.fillRect(self._text_box(cell), tint(theme.accent, 90))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            extend = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._move_to(self._cell_at(event.position().toPoint()), extend=extend)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._move_to(self._cell_at(event.position().toPoint()), extend=True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        width, page = self.row_width, self.row_width * self._rows_in_view
        steps = {
            Qt.Key.Key_Left: -1,
            Qt.Key.Key_Right: 1,
            Qt.Key.Key_Up: -width,
            Qt.Key.Key_Down: width,
            Qt.Key.Key_PageUp: -page,
            Qt.Key.Key_PageDown: page,
            Qt.Key.Key_Home: -self._caret,
            Qt.Key.Key_End: len(self.cells or ()),
        }
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif (step := steps.get(Qt.Key(event.key()))) is not None:
            extend = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._move_to(self._caret + step, extend=extend)
        else:
            event.ignore()

    def _move_to(self, cell: int, *, extend: bool) -> None:
        if not self.cells:
            return
        self._caret = min(max(cell, 0), len(self.cells) - 1)
        if not (extend and self.selection):
            self._anchor = self._caret
        self.select(range(min(self._anchor, self._caret), max(self._anchor, self._caret) + 1))
        if not extend:
            self.picked.emit(self._caret)


def fixed_font() -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setFamilies([*font.families(), "DejaVu Sans Mono"])
    return font


def tint(colour: str, alpha: int) -> QColor:
    faint = QColor(colour)
    faint.setAlpha(alpha)
    return faint
