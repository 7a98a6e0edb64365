"""The stacked panels in the middle of the window, with the pointer and the keys."""

from functools import partial

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import (
    QContextMenuEvent,
    QDragEnterEvent,
    QDragLeaveEvent,
    QDragMoveEvent,
    QDropEvent,
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu, QWidget

from spacetape_browser.plots.interaction.arranging import Target
from spacetape_browser.plots.interaction.gestures import Gesture, gesture_at, panning
from spacetape_browser.plots.interaction.keys import add_actions, handle_key
from spacetape_browser.plots.interaction.limits_dialog import LimitsDialog
from spacetape_browser.plots.interaction.navigation import scaled, shifted
from spacetape_browser.plots.surface import DRAG_PIXELS, wheel_turn
from spacetape_browser.plots.view import PlotView
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.dragging import channels_from_mime
from spacetape_browser.widgets.files import show_dialog

_LEFT, _MIDDLE = Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton


class PlotStack(PlotView):
    """`actions()` are for a menu."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self._press: tuple[QPointF, Gesture] | None = None
        self.setAcceptDrops(True)
        add_actions(self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (scene := self.scene) and event.button() in (_LEFT, _MIDDLE):
            shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            begin = panning if event.button() == _MIDDLE or shift else gesture_at
            self._press = (event.position(), begin(self, scene, event.position()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = point = event.position()
        if self._press:
            self._is_dragging |= (point - self._press[0]).manhattanLength() >= DRAG_PIXELS
            if self._is_dragging:
                self._press[1].drag(point)
        elif scene := self.scene:
            gesture, row = gesture_at(self, scene, point), scene.row_at(point)
            self.setCursor(gesture.shape)
            self.set_hint(gesture.hint)
            self._row_index = scene.rows.index(row) if row else self._row_index
            inside = row is not None and row.frame.contains(point)
            self.state.set_cursor(scene.time.time(point.x()) if inside else None)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press:
            (start, gesture), point = self._press, event.position()
            dragged = self._is_dragging or (point - start).manhattanLength() >= DRAG_PIXELS
            self._press, self._is_dragging = None, False
            if dragged:
                gesture.drag(point)
            self.show_target(None)
            (gesture.drop if dragged else gesture.click)(point)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == _LEFT and (scene := self.scene):
            if any(
                row.frame.adjusted(-2, -2, 2, 2).contains(event.position()) for row in scene.rows
            ):
                self.open_record_at(event.position())
            elif (row := scene.row_at(event.position())) and event.position().x() < row.frame.x():
                self.ask_limits(scene.rows.index(row))
            else:
                self.mousePressEvent(event)

    def ask_limits(self, index: int) -> None:
        if self.scene and index < len(self.scene.panels):
            row = self.scene.panels[index]
            dialog = LimitsDialog(row, self)
            dialog.chosen.connect(partial(self.arranger.set_limits, row.panel, index))
            show_dialog(dialog)

    def leaveEvent(self, event: QEvent) -> None:
        self.forget_pointer()
        self.state.set_cursor(None)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        if self._pointer is None:  # the keys put the cursor there
            self.state.set_cursor(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Turns come faster than frames, so the last layout serves to place the pointer.
        scene, view = self._scene, self.navigation.view
        if not scene or not view:
            return
        share = (event.position().x() - scene.time.left) / scene.time.width
        if scene.overflow and not 0 <= share <= 1:
            self._scroll_bar.setValue(self._scroll_bar.value() - event.angleDelta().y() // 2)
            return
        (factor, pan), width = wheel_turn(event), view[1] - view[0]
        around = view[0] + round(min(max(share, 0), 1) * width)
        self.navigation.glide(shifted(scaled(view, factor, around), pan * width))
        if self.state.cursor is not None:
            self.state.set_cursor(around + round(pan * width))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.setAccepted(handle_key(self, event))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not (scene := self.scene):
            return
        by_keys = event.reason() == QContextMenuEvent.Reason.Keyboard
        row = self._row(scene) if by_keys else scene.row_at(QPointF(event.pos()))
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if row:
            index = scene.rows.index(row)
            self.arranger.fill_menu(menu, index, partial(self.ask_limits, index))
            menu.addSeparator()
        if self.state.selection:
            menu.addAction("&Clear the selection", lambda: self.state.set_selection(None))
        menu.addActions(self.actions())
        menu.popup(event.globalPos())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(channels_from_mime(event.mimeData())))

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        self.show_target(Target.at(self.scene, event.position()))

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self.show_target(None)

    def dropEvent(self, event: QDropEvent) -> None:
        self.show_target(None)
        if channels := channels_from_mime(event.mimeData()):
            self.arranger.drop(channels, Target.at(self.scene, event.position()))
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
