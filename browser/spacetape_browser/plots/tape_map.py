"""A tape at a glance: the length of each record, above the bytes as an image."""

from functools import partial

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QPointF, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSplitter, QVBoxLayout, QWidget

from spacetape.inspection import (
    ByteRows,
    RecordLengths,
    has_no_records,
    likely_row_length,
    record_lengths,
)
from spacetape.model import DecodedTape, SpacetapeError, count_of
from spacetape_browser.plots.axes import ColourBar, WholeAxis
from spacetape_browser.plots.base import ThemedPlot
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import shrinking_label

_FIRST_ROWS = 200
_WIDEST_VIEW = 1 << 16
"""In bytes. It bounds what is read for one image."""
_PAGE = 50
_FAR = 1 << 30
_Key = Qt.Key
_STEPS: dict[int, tuple[int, int]] = {
    _Key.Key_Left: (-1, 0),
    _Key.Key_Right: (1, 0),
    _Key.Key_Up: (0, -1),
    _Key.Key_Down: (0, 1),
    _Key.Key_PageUp: (0, -_PAGE),
    _Key.Key_PageDown: (0, _PAGE),
    _Key.Key_Home: (0, -_FAR),
    _Key.Key_End: (0, _FAR),
}
_ZOOMS: dict[int, float] = {_Key.Key_Plus: 0.5, _Key.Key_Equal: 0.5, _Key.Key_Minus: 2}


class _CellPlot(ThemedPlot):
    """A plot of whole numbers, of which one pair is marked as the current."""

    picked = Signal(int, int)
    stepped = Signal(int, int)
    """By a key: so far across, and so far down."""

    def __init__(self, name: str, keys: str) -> None:
        super().__init__(left=WholeAxis("left"), bottom=WholeAxis("bottom"))
        self.setAccessibleName(name)
        self.setAccessibleDescription(keys)
        self.setMinimumSize(120, 90)
        self.box = self.getViewBox()
        self.box.disableAutoRange()
        self.current = QPointF()
        self.ring = pg.ScatterPlotItem(size=13, symbol="s", brush=None)
        self.ring.setZValue(1)
        self.addItem(self.ring)
        self.getAxis("left").setWidth(66)
        self.scene().sigMouseClicked.connect(self._click)

    def mark(self, x: int, y: int) -> None:
        """Ring a point, and bring it into view."""
        self.current, shown = QPointF(x, y), self.box.viewRect()
        self.ring.setData([x], [y])
        self.box.translateBy(
            x=0 if shown.left() <= x <= shown.right() else x - shown.center().x(),
            y=0 if shown.top() <= y <= shown.bottom() else y - shown.center().y(),
        )

    def in_view(self, axis: int, first: int, count: int) -> range:
        """Which of `count` things, numbered from `first`, show along an axis. From 0."""
        low, high = (end - first + 0.5 for end in self.box.viewRange()[axis])
        return range(min(max(int(low), 0), count - 1), min(int(high) + 1, count))

    def _click(self, event: MouseClickEvent) -> None:
        inside = self.box.sceneBoundingRect().contains(event.scenePos())
        if inside and event.button() == Qt.MouseButton.LeftButton and not self.message:
            point = self.box.mapSceneToView(event.scenePos())
            self.picked.emit(round(point.x()), round(point.y()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if step := _STEPS.get(event.key()):
            self.stepped.emit(*step)
        elif factor := _ZOOMS.get(event.key()):
            self.box.scaleBy([factor if on else 1 for on in self.box.mouseEnabled()], self.current)
        else:
            event.ignore()


class TapeMap(QWidget):
    """Of the tape of the current record. It reads only what is in view, and only while shown."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._state, self._tasks = state, tasks
        self._decoded: DecodedTape | None = None
        self.rows: ByteRows | None = None
        self._row_step = 1
        self.caption, self.key = shrinking_label(), QLabel()
        self.row_length = NumberBox(
            "Bytes in a row", 1, _WIDEST_VIEW, whole=True, step=1, unset="a record"
        )
        self.lengths = _CellPlot("Length of each record", "The arrows go from record to record")
        self.bytes = _CellPlot("Bytes as an image", "The arrows go from byte to byte")
        self.curve, self.marks = pg.PlotCurveItem(), pg.PlotCurveItem()
        self.damage = pg.ScatterPlotItem(symbol="x", size=10, pen=None)
        for item in (self.marks, self.curve, self.damage):
            self.lengths.addItem(item)
        self.lengths.setMouseEnabled(y=False)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.bytes.addItem(self.image)
        self.bytes.invertY()
        self.bar = ColourBar(self.image)
        self.bar.setColorMap("viridis")
        self.bar.axis.set_title("Byte value")
        self.bytes.getPlotItem().layout.addItem(self.bar, 2, 3)
        self.bytes.getPlotItem().layout.setColumnFixedWidth(2, 6)
        self._lay_out()
        self._connect()
        self._colour()

    def _lay_out(self) -> None:
        bar, label = QHBoxLayout(), QLabel("Row length")
        label.setBuddy(self.row_length)
        bar.setContentsMargins(6, 2, 4, 2)
        bar.setSpacing(8)
        bar.addWidget(self.caption, 1)
        for widget in (self.key, label, self.row_length):
            bar.addWidget(widget)
        panes = QSplitter(Qt.Orientation.Vertical)
        panes.addWidget(self.lengths)
        panes.addWidget(self.bytes)
        panes.setSizes([3000, 7000])
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(bar)
        column.addWidget(panes, 1)
        self.setFocusProxy(self.bytes)

    def _connect(self) -> None:
        self._state.archives_changed.connect(self._follow_place)
        self._state.place_changed.connect(self._follow_place)
        self.row_length.valueChanged.connect(lambda length: self._cut(int(length)))
        self.row_length.refused.connect(self._say)
        self.lengths.picked.connect(lambda number, _: self._go_to(number - 1))
        self.lengths.stepped.connect(self._step_record)
        self.bytes.picked.connect(self._go_to_cell)
        self.bytes.stepped.connect(self._step_cell)
        self.lengths.theme_changed.connect(self._colour)
        self._reading = self._tasks.delay(self._read)
        for plot in (self.lengths, self.bytes):
            for changed in (plot.box.sigRangeChanged, plot.box.sigResized):
                changed.connect(self._read_soon)

    def _colour(self) -> None:
        theme = self.lengths.theme
        self.curve.setPen(theme.curve(0))
        self.marks.setPen(pg.mkPen(theme.faint_text, style=Qt.PenStyle.DashLine))
        self.damage.setBrush(theme.error)
        self.lengths.ring.setPen(theme.text)
        self.bytes.ring.setPen(theme.error, width=2)
        self.bar.axis.dress(theme, self.bytes.small.font)
        self.key.setText(f"┆ tape mark &nbsp; <font color={theme.error}>✖</font> damage &nbsp;")

    def showEvent(self, event: QShowEvent) -> None:
        self._follow_place()

    def _follow_place(self) -> None:
        place = self._state.place
        found = place and self._state.tape_named(place.origin.tape)
        decoded = found[1] if found else None
        if decoded is not self._decoded:
            self._decoded = decoded if self.isVisible() else None
            self._cut(None)
        elif place and decoded and self.rows and self.isVisible():
            tape = self.rows.tape
            index = tape.index_of(place.origin.file, place.origin.record)
            byte = place.bytes.start if place.bytes else place.origin.bit // decoded.character_bits
            row, column = self.rows.cell_of(index, byte)
            self.lengths.mark(index + 1, int(tape.length[index]))
            self.bytes.mark(column, row + 1)

    def _cut(self, row_length: int | None) -> None:
        """Into rows of this length, or of the likely one."""
        self.rows = None
        self._explain("Reading…" if self._decoded else "Choose a record in the tree.")
        self._tasks.cancel(self)
        self.caption.clear()
        if decoded := self._decoded:

            def cut() -> ByteRows:
                length = likely_row_length(decoded) if row_length is None else row_length
                return ByteRows(decoded.tape, length)

            self._tasks.start(cut, partial(self._take, decoded), key=self, failed=self._fail)

    def _take(self, decoded: DecodedTape, rows: ByteRows) -> None:
        self.rows, tape = rows, rows.tape
        with QSignalBlocker(self.row_length):
            self.row_length.setValue(rows.row_length)
        noun = "Row" if rows.row_length else "Record"
        self.bytes.set_labels(f"Byte of the {noun.lower()}", noun)
        along = "Piece of the file" if has_no_records(decoded) else "Record on the tape"
        self.lengths.set_labels(along, "Bytes")
        whole = QRectF(0.5, 0, len(tape), 1.2 * tape.length.max() + 1)
        whole.adjust(-0.01 * len(tape), 0, 0.02 * len(tape), 0)  # for the marks at the ends
        self.lengths.setLimits(xMin=whole.left(), xMax=whole.right(), minXRange=min(8, len(tape)))
        self.lengths.setRange(whole, padding=0)
        self.bar.setLevels((0, 63))
        self.bytes.setLimits(xMin=-0.5, xMax=rows.width - 0.5, yMin=0.5, yMax=len(rows) + 0.5)
        self.bytes.setLimits(minXRange=min(8, rows.width), minYRange=min(8, len(rows)))
        self.bytes.setLimits(maxXRange=_WIDEST_VIEW)
        self.bytes.setRange(QRectF(-0.5, 0.5, rows.usual_width, _FIRST_ROWS), padding=0)
        self._follow_place()
        self._read()

    def _say(self, refusal: str = "") -> None:
        if decoded := self._decoded:
            what = count_of(len(decoded.tape), "record")
            if has_no_records(decoded):
                what = "no framing, so the row length starts as a guess"
            name = decoded.name + " (simulated)" * decoded.simulated
            sampled = f"; the image has 1 row in {self._row_step:,}" * (self._row_step > 1)
            self.caption.setText(refusal or f"{name}: {what}{sampled}")

    def _read_soon(self) -> None:
        if not self._reading.isActive():
            self._reading.start(40)

    def _read(self) -> None:
        if not (rows := self.rows):
            return
        records, across = self.lengths.in_view(0, 1, len(rows.tape)), self.width()
        lines, columns = self.bytes.in_view(1, 1, len(rows)), self.bytes.in_view(0, 0, rows.width)
        lines = lines[:: len(lines) // max(self.bytes.height(), _FIRST_ROWS + 2) + 1]
        columns = columns[:: len(columns) // (4 * across) + 1]
        self._tasks.start(
            lambda: (record_lengths(rows.tape, records, across), rows.read(lines, columns)),
            lambda found: self._show(rows, lines, columns, *found),
            key=self,
            failed=self._fail,
        )

    def _show(
        self, rows: ByteRows, lines: range, columns: range, found: RecordLengths, image: np.ndarray
    ) -> None:
        tape = rows.tape
        self._explain("")
        x = np.repeat(found.edges + 0.5, 2)[1:-1]
        self.curve.setData(x, np.column_stack([found.shortest, found.longest]).ravel())
        self.damage.setData(found.damaged + 1, tape.length[found.damaged])
        self._show_marks(found.marks)
        # Six-bit characters would use only the darkest of the colours.
        highest = int(np.nan_to_num(image).max(initial=self.bar.levels()[1]))
        self.bar.setLevels((0, 2 ** highest.bit_length() - 1))
        size = len(columns) * columns.step, len(lines) * lines.step
        area = QRectF(columns.start - 0.5, lines.start + 0.5, *size)
        self.image.setImage(image, autoLevels=False, rect=area)
        self._row_step = lines.step
        self._say(self.row_length.refusal)

    def _show_marks(self, marks: np.ndarray) -> None:
        """Marks that follow each other stand side by side."""
        in_a_row = np.arange(len(marks)) - marks.searchsorted(marks)
        shown = self.lengths.box.viewRect()
        x = marks + 0.5 + np.minimum(in_a_row, 2) * 3 * shown.width() / self.lengths.box.width()
        x = x[:: len(x) // self.width() + 1]
        self.marks.setData(x.repeat(2), np.tile([0, shown.bottom()], len(x)), connect="pairs")

    def _explain(self, message: str) -> None:
        self.lengths.set_message(message and " ")
        self.bytes.set_message(message)

    def _fail(self, error: Exception) -> None:
        self._explain(str(error))
        if not isinstance(error, SpacetapeError):
            self._tasks.failed.emit(error)

    def _step_record(self, across: int, down: int) -> None:
        self._go_to(round(self.lengths.current.x()) - 1 + across + down)

    def _step_cell(self, across: int, down: int) -> None:
        self._go_to_cell(
            round(self.bytes.current.x()) + across, round(self.bytes.current.y()) + down
        )

    def _go_to_cell(self, column: int, number: int) -> None:
        if self.rows:
            index, byte = self.rows.byte_at(number - 1, column)
            self._go_to(index, range(byte, byte + 1))

    def _go_to(self, index: int, chosen: range = range(0)) -> None:
        if self.rows:
            origin = self.rows.tape.origin(min(max(index, 0), len(self.rows.tape) - 1))
            self._state.jump(Place(origin, bytes=chosen))
