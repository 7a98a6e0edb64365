"""The stacked panels as a widget that follows the state."""

from PySide6.QtCore import QPoint, QPointF, QRectF, QSize, QSizeF, Qt, QTimer, Signal
from PySide6.QtWidgets import QScrollBar, QWidget

from spacetape.figures import ChannelRef
from spacetape_browser.plots.content.trace_cache import TraceCache
from spacetape_browser.plots.drawing import overlay
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.picking import pick, pick_at_time, point_of
from spacetape_browser.plots.drawing.readout import Line, readout
from spacetape_browser.plots.drawing.scene import Row, Scene
from spacetape_browser.plots.interaction.arranging import Arranger, Target, draw_header_buttons
from spacetape_browser.plots.interaction.navigation import Navigation
from spacetape_browser.plots.surface import Surface
from spacetape_browser.plotting import plot_spec
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_EMPTY = "Nothing is plotted. Tick channels in the channel list, or drag them here."


class PlotView(Surface):
    """`PlotStack` adds the pointer and the keys."""

    marks_changed = Signal()
    """The selection or the two cursors."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__("Time plots", parent)
        self.state, self.arranger, self.navigation = state, Arranger(state), Navigation(state, self)
        self.cursors: list[int] = []
        """The times of the two measuring cursors, if they are shown."""
        self._supply = TraceCache(tasks, self)
        self._scene: Scene | None = None
        self._is_laid_out = False
        self._pointer: QPointF | None = None
        self._is_dragging = False
        self._target: Target | None = None
        self._row_index = 0
        self._scroll_bar = QScrollBar(self)
        self._scroll_bar.hide()
        self._scroll_bar.setSingleStep(30)
        self._scroll_bar.setCursor(Qt.CursorShape.ArrowCursor)
        # A hidden widget is never painted, but must get ready all the same.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._lay_out)
        self.setMinimumSize(260, 150)
        self._connect()
        self.redraw()

    def _connect(self) -> None:
        state = self.state
        for signal in (state.archives_changed, state.panels_changed, state.display_changed):
            signal.connect(self.retry)
        for signal in (state.view_changed, state.sector_channel_changed):
            signal.connect(self.redraw)
        for signal in (state.cursor_changed, state.place_changed):
            signal.connect(self.update)
        for signal in (state.intervals_changed, state.background_changed):
            signal.connect(self.update)
        state.selection_changed.connect(self.marks_changed)
        state.archives_changed.connect(self._drop_cursors)
        self.marks_changed.connect(self.update)
        self._supply.arrived.connect(self.redraw)
        self._scroll_bar.valueChanged.connect(self.redraw)

    def sizeHint(self) -> QSize:
        return QSize(900, 600)

    @property
    def scene(self) -> Scene | None:
        self._lay_out()
        return self._scene

    def redraw(self) -> None:
        self._is_laid_out = False
        self._soon.start()
        super().redraw()

    def retry(self) -> None:
        self._supply.retry()
        self.redraw()

    def _lay_out(self) -> None:
        if self._is_laid_out:
            return
        self._is_laid_out, self._scene, bar = True, None, self._scroll_bar
        if sheet := plot_spec(self.state):
            size, ratio = QSizeF(self.size()), self.devicePixelRatioF()
            self._scene = Scene(sheet, self._supply, size, self.lettering, ratio, bar.value())
            area = self._scene.area.toRect()
            bar.setGeometry(self.width() - 12, area.top(), 12, area.height())
            bar.setPageStep(area.height())
        self._supply.fetch()
        bar.setMaximum(self._scene.overflow if self._scene else 0)
        bar.setVisible(bar.maximum() > 0)

    def draw_picture(self, canvas: Canvas) -> None:
        if scene := self.scene:
            scene.draw(canvas)
        else:
            canvas.message(QRectF(self.rect()), _EMPTY)

    def draw_overlay(self, canvas: Canvas) -> None:
        if not (scene := self.scene):
            return
        overlay.draw_spans(canvas, scene, self.state)
        if self.cursors:
            overlay.draw_measure(canvas, scene, self.cursors)
        if self._target:
            self._target.draw(canvas, scene)
            return
        if self._pointer is not None and (row := scene.row_at(self._pointer)):
            draw_header_buttons(canvas, row, self._pointer)
        if self.state.cursor is not None and not self._is_dragging:
            overlay.draw_cursor(canvas, scene, self.state.cursor)
            if lines := self.readout():
                y = self._row(scene).frame.top() if self._pointer is None else self._pointer.y()
                beside = QPointF(scene.time.x(self.state.cursor), y)
                overlay.draw_note(canvas, lines, beside, QRectF(self.rect()))

    def readout(self) -> list[Line]:
        scene, moment = self.scene, self.state.cursor
        if not scene or moment is None or not scene.time.extent((moment, moment)):
            return []
        y = None if self._pointer is None else self._pointer.y()
        return readout(scene, self._row(scene), moment, y, self.theme)

    def _row(self, scene: Scene) -> Row:
        """The one that the pointer or the arrow keys chose last."""
        return scene.rows[min(self._row_index, len(scene.rows) - 1)]

    def step_row(self, step: int) -> None:
        if scene := self.scene:
            self._row_index = (scene.rows.index(self._row(scene)) + step) % len(scene.rows)
            band, bar = scene.band(self._row(scene)), self._scroll_bar
            above, below = band.top() - scene.area.top(), band.bottom() - scene.area.bottom()
            bar.setValue(bar.value() + round(min(above, max(below, 0))))
            if self.state.cursor is None:
                self.state.set_cursor(sum(scene.time.span) // 2)
            self.forget_pointer()

    def forget_pointer(self) -> None:
        self._pointer = None
        self.update()

    def switch_cursors(self) -> None:
        view = None if self.cursors else self.navigation.view
        self.cursors = [view[0] + (view[1] - view[0]) * n // 3 for n in (1, 2)] if view else []
        self.marks_changed.emit()

    def _drop_cursors(self) -> None:
        if self.cursors and not self.state.archives:
            self.switch_cursors()

    def place_cursor(self, index: int, moment: int | None) -> None:
        if not self.cursors:
            self.switch_cursors()
        if self.cursors and moment is not None:
            self.cursors[index] = moment
            self.marks_changed.emit()

    def show_target(self, target: Target | None) -> None:
        self._target = target
        self.update()

    def open_record_at(self, point: QPointF) -> None:
        row = self.scene.row_at(point) if self.scene else None
        if self.scene and row and (found := pick(row, self.scene.time, point)):
            self.state.jump(Place(found.origin, exact=True))

    def open_record_at_cursor(self) -> None:
        scene, moment = self.scene, self.state.cursor
        if scene and moment is not None and (origin := pick_at_time(self._row(scene), moment)):
            self.state.jump(Place(origin, exact=True))

    def time_position(self, moment: int, panel: int = 0) -> QPoint:
        """The pixel of a time, halfway up a panel."""
        scene = self._required_scene()
        return QPoint(round(scene.time.x(moment)), round(scene.rows[panel].frame.center().y()))

    def sample_position(self, channel: ChannelRef, index: int, sector: int | None = None) -> QPoint:
        """The pixel of a sample on its curve, or with `sector`, of its cell in the image."""
        scene = self._required_scene()
        rows: list[Row] = [*scene.panels] if sector is None else scene.rows[len(scene.panels) :]
        for row in rows:
            for curve in row.curves:
                if curve.channel == channel and curve.trace:
                    return point_of(row, scene.time, curve.trace.series, index, sector).toPoint()
        raise LookupError(f"{channel.name} is not drawn.")

    def _required_scene(self) -> Scene:
        if not self.scene:
            raise LookupError(_EMPTY)
        return self.scene
