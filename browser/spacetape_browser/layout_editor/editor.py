"""A text editor with line numbers, in which one line can be marked as mistaken."""

from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent, QTextCursor, QTextFormat
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit, QWidget

from spacetape.inspection import Insertion
from spacetape_browser.widgets.byte_view import fixed_font, tint
from spacetape_browser.widgets.theme import theme_of


class _Gutter(QWidget):
    def __init__(self, editor: "Editor") -> None:
        super().__init__(editor)
        self._editor = editor

    def paintEvent(self, event: QPaintEvent) -> None:
        editor, theme = self._editor, theme_of(self.palette())
        block = editor.firstVisibleBlock()
        with QPainter(self) as painter:
            painter.setFont(editor.font())
            while block.isValid():
                box = editor.blockBoundingGeometry(block).translated(editor.contentOffset())
                if box.top() > self.height():
                    break
                number = block.blockNumber() + 1
                mistaken = number == editor.mistaken_line
                painter.setPen(QColor(theme.error if mistaken else theme.faint_text))
                row = QRect(0, round(box.top()), self.width() - 4, round(box.height()))
                painter.drawText(row, Qt.AlignmentFlag.AlignRight, "▶" * mistaken + str(number))
                block = block.next()


class Editor(QPlainTextEdit):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.mistaken_line = 0
        self._gutter = _Gutter(self)
        self.setAccessibleName("Text of the layout")
        self.setFont(fixed_font())
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabChangesFocus(True)
        self.setPlainText(text)
        self.setViewportMargins(self.fontMetrics().horizontalAdvance("▶0000"), 0, 0, 0)
        self.updateRequest.connect(self._repaint_gutter)

    def mark(self, line: int) -> None:
        """Lines count from 1, and 0 marks none."""
        self.mistaken_line, marks = line, []
        if line:
            mark = QTextEdit.ExtraSelection()
            mark.cursor = self._start_of(line)
            mark.format.setBackground(tint(theme_of(self.palette()).error, 50))
            mark.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
            marks.append(mark)
        self.setExtraSelections(marks)
        self._gutter.update()

    def go_to(self, line: int) -> None:
        self.setTextCursor(self._start_of(line))
        self.setFocus()

    def insert_field(self, insertion: Insertion) -> None:
        """As one step of Undo, with the field's name selected, ready to be typed over."""
        cursor = self._start_of(insertion.after_line)
        cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock)
        cursor.insertText("".join(f"\n{line}" for line in insertion.lines))
        cursor.movePosition(QTextCursor.MoveOperation.StartOfBlock)
        cursor.setPosition(cursor.position() + len(insertion.name), QTextCursor.MoveMode.KeepAnchor)
        self.setTextCursor(cursor)
        self.setFocus()

    def _start_of(self, line: int) -> QTextCursor:
        return QTextCursor(self.document().findBlockByNumber(min(line, self.blockCount()) - 1))

    def _repaint_gutter(self) -> None:
        self._gutter.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        inside = self.contentsRect()
        inside.setWidth(self.viewportMargins().left())
        self._gutter.setGeometry(inside)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.mistaken_line:
            self.mark(self.mistaken_line)
