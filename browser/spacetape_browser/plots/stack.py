"""The stacked plots in the middle of the window, with the pointer and the keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import (
    QAction,
    QContextMenuEvent,
    QDragEnterEvent,
    QDragLeaveEvent,
    QDragMoveEvent,
    QDropEvent,
    QFocusEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu, QWidget

from spacetape.figures import origin_near
from spacetape.model import DAY_MS, Origin
from spacetape_browser.plots.arranging import Arranger, Target
from spacetape_browser.plots.base import GRIP_PIXELS, Gesture, wheel_turn
from spacetape_browser.plots.limits_dialog import LimitsDialog
from spacetape_browser.plots.navigation import Navigation, scaled, shifted
from spacetape_browser.plots.overlay import MarkedView
from spacetape_browser.plots.rows import CurveRow, ImageRow, Row, SectorRow, SpectrogramRow
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.widgets.dragging import channels_from_mime
from spacetape_browser.widgets.files import show_dialog

Key, Shape = Qt.Key, Qt.CursorShape

_ZOOM, _PAN = 2.0, 0.25
_ROUND_TIMES = (1, 10, 100, 1000, 10_000, 60_000, 600_000, 3_600_000, DAY_MS)


class PlotStack(MarkedView):
    """`actions()` are for a menu."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self.arranger, self.navigation = Arranger(state), Navigation(state, self)
        state.archives_changed.connect(self._drop_cursors)
        self.setAcceptDrops(True)
        self._add_actions()

    def _add_actions(self) -> None:
        navigation = self.navigation

        def add(text: str, work: Callable[[], object], *keys: str) -> QAction:
            action = make_action(self, text, work, keys[0])
            action.setShortcuts([QKeySequence(each) for each in keys])
            self.addAction(action)
            return action

        add("Zoom &in", partial(navigation.zoom, 1 / _ZOOM), "Ctrl++", "Ctrl+=")
        add("Zoom &out", partial(navigation.zoom, _ZOOM), "Ctrl+-")
        add("Zoom to &all", navigation.zoom_to_all, "Ctrl+0")
        to_selection = add("Zoom to &selection", navigation.zoom_to_selection, "Ctrl+K")
        add("Pan ea&rlier", partial(navigation.pan, -_PAN), "Ctrl+Left")
        add("Pan &later", partial(navigation.pan, _PAN), "Ctrl+Right")
        undo = add("&Undo zoom", navigation.undo, "Ctrl+Z")
        redo = add("Re&do zoom", navigation.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        measure = add("&Two cursors", self.switch_cursors, "Ctrl+M")
        measure.setCheckable(True)

        def follow() -> None:
            to_selection.setEnabled(self.state.selection is not None)
            undo.setEnabled(bool(navigation.earlier))
            redo.setEnabled(bool(navigation.later))
            measure.setChecked(bool(self.cursors))

        for signal in (navigation.history_changed, self.marks_changed):
            signal.connect(follow)
        follow()

    def switch_cursors(self) -> None:
        """Show or hide the two measuring cursors."""
        view = None if self.cursors else self.navigation.view
        self.cursors = [view[0] + (view[1] - view[0]) * n // 3 for n in (1, 2)] if view else []
        self.marks_changed.emit()

    def _drop_cursors(self) -> None:
        if self.cursors and not self.state.archives:
            self.switch_cursors()

    def _place_cursor(self, index: int, moment: int | None) -> None:
        if not self.cursors:
            self.switch_cursors()
        if self.cursors and moment is not None:
            self.cursors[index] = moment
            self.marks_changed.emit()

    def open_record_at(self, point: QPointF) -> None:
        """Go to the word of the sample or the cell there."""
        if row := self.row_at(point):
            self._open(row.probe.origin_at(point.x(), point.y()))

    def _open_record_at_cursor(self) -> None:
        if self.current() and self.state.cursor is not None:
            self._open(origin_near(self.row.curves, self.state.cursor))

    def _open(self, origin: Origin | None) -> None:
        if origin:
            self.state.jump(Place(origin, exact=True))

    def _ask_limits(self, row: Row) -> None:
        """Of a panel's axis, or of the image's colours."""
        if isinstance(row, CurveRow | SpectrogramRow):
            ends = ("axis", row.scale) if isinstance(row, CurveRow) else ("colours", row.colours)
            dialog = LimitsDialog(*ends, row.panel.limits, self)
            dialog.chosen.connect(
                partial(self.arranger.set_limits, row.panel, self.rows.index(row))
            )
        elif isinstance(row, ImageRow):
            dialog = LimitsDialog("colours", row.colours, self.state.display.colour_limits, self)
            dialog.chosen.connect(lambda limits: self.state.set_display(colour_limits=limits))
        show_dialog(dialog)

    def _show_target(self, target: Target | None) -> None:
        self._target = target
        self.draw_overlay()

    def gesture_at(self, point: QPointF, panning: bool = False) -> Gesture:
        if not (frame := self.current()):
            return Gesture()
        time, row, selection = frame.time, self.row_at(point), self.state.selection

        def pan(to: QPointF) -> None:
            self.navigation.glide(shifted(time.span, (point.x() - to.x()) * time.per_pixel))

        def away(moment: int) -> float:
            return abs(time.x(moment) - point.x())

        if panning or point.y() > self.area.bottom():
            return Gesture(Shape.OpenHandCursor, pan, hint="Drag to pan")
        if not row or not row.rect.contains(point):
            return self._arranging(row, point) if row else Gesture()
        if self.cursors and away(nearest := min(self.cursors, key=away)) <= GRIP_PIXELS:
            place = partial(self._place_cursor, self.cursors.index(nearest))
            return Gesture(Shape.SplitHCursor, lambda to: place(self._time_under(to)))
        if selection and min(map(away, selection)) <= GRIP_PIXELS:
            return Gesture(Shape.SizeHorCursor, partial(self._select, max(selection, key=away)))
        return Gesture(Shape.CrossCursor, partial(self._select, self._time_under(point)))

    def _time_under(self, point: QPointF) -> int:
        """As round as the pixel allows."""
        if not (frame := self.current()):
            return 0
        if not (time := frame.time).left < point.x() < time.right:
            return time.span[point.x() >= time.right]
        unit = max(each for each in _ROUND_TIMES if each <= max(time.per_pixel, 1))
        return round(time.time(point.x()) / unit) * unit

    def _select(self, anchor: int, point: QPointF) -> None:
        start, stop = sorted((anchor, self._time_under(point)))
        self.state.set_selection((start, stop) if stop > start else None)

    def _arranging(self, row: Row, start: QPointF) -> Gesture:
        index, arranger, hand = self.rows.index(row), self.arranger, Shape.PointingHandCursor
        if row.buttons[0].contains(start):
            is_panel = not isinstance(row, SectorRow)
            hint = (
                "Logarithmic or linear" if is_panel else "Absolute, or relative to the spin average"
            )
            return Gesture(hand, click=lambda _: arranger.switch_scale(index), hint=hint)
        if row.buttons[1].contains(start):
            return Gesture(hand, click=lambda _: arranger.remove(index), hint="Remove")
        if not isinstance(row, CurveRow):
            return Gesture(hint="Double-click to set the colours" * (start.x() > row.rect.right()))
        if curve := row.curve_named_at(start):
            about = curve.trace.series.channel.description if curve.trace else ""
            return Gesture(
                Shape.OpenHandCursor,
                lambda to: self._show_target(Target.at(self.rows, to)),
                lambda to: arranger.drop([curve.channel], Target.at(self.rows, to), index),
                hint=f"{row.probe.spec.name(curve.channel)}\n{about}\nDrag to move this curve",
            )
        return Gesture(
            Shape.SizeVerCursor,
            lambda to: self._show_target(Target.at(self.rows, to, edge=0.5)),
            lambda to: arranger.move(index, Target.at(self.rows, to, edge=0.5).index),
            hint="Drag to move this panel"
            + "\nDouble-click to set the axis" * (start.x() < row.rect.left()),
        )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = point = event.position()
        super().mouseMoveEvent(event)
        moment = self.state.cursor
        if not self._press and (frame := self.current()):
            row = self.row_at(point)
            self._row_index = self.rows.index(row) if row else self._row_index
            moment = frame.time.time(point.x()) if row and row.rect.contains(point) else None
        self._move_cursor(moment)

    def _move_cursor(self, moment: int | None) -> None:
        """The overlay is drawn once, whether the time changes or only the pointer."""
        if moment == self.state.cursor:
            self.draw_overlay()
        self.state.set_cursor(moment)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        self._show_target(None)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        row = self.row_at(point) if event.button() == Qt.MouseButton.LeftButton else None
        if row and row.rect.adjusted(-2, -2, 2, 2).contains(point):
            self.open_record_at(point)
        elif row and (
            point.x() < row.rect.left()
            if isinstance(row, CurveRow)
            else point.x() > row.rect.right()
        ):
            self._ask_limits(row)
        else:
            self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self._move_cursor(None)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        if self._pointer is None:  # the keys put the cursor there
            self.state.set_cursor(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Turns come faster than frames, so the last layout serves to place the pointer.
        if not self.frame or not (view := self.navigation.view):
            return
        share, bar = (event.position().x() - self.area.left()) / self.area.width(), self._scroll_bar
        if bar.maximum() and not 0 <= share <= 1:
            bar.setValue(bar.value() - event.angleDelta().y() // 2)
            return
        (factor, pan), width = wheel_turn(event), view[1] - view[0]
        around = view[0] + round(min(max(share, 0), 1) * width)
        self.navigation.glide(shifted(scaled(view, factor, around), pan * width))
        if self.state.cursor is not None:
            self.state.set_cursor(around + round(pan * width))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        navigation, state, modifiers = self.navigation, self.state, event.modifiers()
        selecting = bool(modifiers & Qt.KeyboardModifier.ShiftModifier)
        commands: dict[int, Callable[[], object]] = {
            Key.Key_Plus: partial(navigation.zoom, 1 / _ZOOM),
            Key.Key_Equal: partial(navigation.zoom, 1 / _ZOOM),
            Key.Key_Minus: partial(navigation.zoom, _ZOOM),
            Key.Key_Home: navigation.zoom_to_all,
            Key.Key_PageUp: partial(navigation.pan, -1),
            Key.Key_PageDown: partial(navigation.pan, 1),
            Key.Key_Left: partial(self._step_cursor, -1, selecting),
            Key.Key_Right: partial(self._step_cursor, 1, selecting),
            Key.Key_Up: partial(self._step_row, -1),
            Key.Key_Down: partial(self._step_row, 1),
            Key.Key_Return: self._open_record_at_cursor,
            Key.Key_Enter: self._open_record_at_cursor,
            Key.Key_1: partial(self._place_cursor, 0, state.cursor),
            Key.Key_2: partial(self._place_cursor, 1, state.cursor),
            Key.Key_F5: self.retry,
        }
        if state.selection:
            commands[Key.Key_Escape] = partial(state.set_selection, None)
        held = modifiers & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier)
        event.setAccepted(event.key() in commands and not held)
        if event.isAccepted():
            commands[event.key()]()

    def _step_cursor(self, direction: int, selecting: bool) -> None:
        """The view follows the cursor over its edge."""
        state, old = self.state, self.state.cursor
        if not (view := self.navigation.view):
            return
        if old is None or not view[0] <= old <= view[1]:
            old = sum(view) // 2
        new = old + direction * max((view[1] - view[0]) // 100, 1)
        if selecting:
            start, stop = state.selection or (old, old)
            anchor = stop if old == start else start if old == stop else old
            state.set_selection((min(anchor, new), max(anchor, new)) if anchor != new else None)
        if not view[0] <= new <= view[1]:
            self.navigation.pan(direction * _PAN)
        self._pointer = None
        self._move_cursor(new)

    def _step_row(self, step: int) -> None:
        if frame := self.current():
            self._row_index = (self.rows.index(self.row) + step) % len(self.rows)
            band, bar, self._pointer = self.row.band, self._scroll_bar, None
            above, below = band.top() - self.area.top(), band.bottom() - self.area.bottom()
            bar.setValue(bar.value() + round(min(above, max(below, 0))))
            cursor = self.state.cursor
            self._move_cursor(sum(frame.time.span) // 2 if cursor is None else cursor)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not (frame := self.current()):
            return
        by_keys = event.reason() == QContextMenuEvent.Reason.Keyboard
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if row := self.row if by_keys else self.row_at(QPointF(event.pos())):
            ask_limits = partial(self._ask_limits, row)
            self.arranger.fill_menu(menu, frame.spec, self.rows.index(row), ask_limits)
            menu.addSeparator()
        if self.state.selection:
            menu.addAction("&Clear the selection", lambda: self.state.set_selection(None))
        menu.addActions(self.actions())
        menu.popup(event.globalPos())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(channels_from_mime(event.mimeData())))

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        self._show_target(Target.at(self.rows, event.position()))

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self._show_target(None)

    def dropEvent(self, event: QDropEvent) -> None:
        self._show_target(None)
        if channels := channels_from_mime(event.mimeData()):
            self.arranger.drop(channels, Target.at(self.rows, event.position()))
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
