"""The commands of the plots: actions for menus, and plain keys while the plots have the focus."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence

from spacetape_browser.plots.view import PlotView
from spacetape_browser.widgets.controls import make_action

Key = Qt.Key

_ZOOM = 2.0
_PAN = 0.25


def add_actions(stack: PlotView) -> None:
    state, navigation = stack.state, stack.navigation

    def add(text: str, work: Callable[[], object], *keys: str) -> QAction:
        action = make_action(stack, text, work, keys[0])
        action.setShortcuts([QKeySequence(each) for each in keys])
        stack.addAction(action)
        return action

    add("Zoom &in", partial(navigation.zoom, 1 / _ZOOM), "Ctrl++", "Ctrl+=")
    add("Zoom &out", partial(navigation.zoom, _ZOOM), "Ctrl+-")
    add("Zoom to &all", navigation.zoom_to_all, "Ctrl+0")
    to_selection = add("Zoom to &selection", navigation.zoom_to_selection, "Ctrl+K")
    add("Pan ea&rlier", partial(navigation.pan, -_PAN), "Ctrl+Left")
    add("Pan &later", partial(navigation.pan, _PAN), "Ctrl+Right")
    undo = add("&Undo zoom", navigation.undo, "Ctrl+Z")
    redo = add("Re&do zoom", navigation.redo, "Ctrl+Shift+Z", "Ctrl+Y")
    measure = add("&Two cursors", stack.switch_cursors, "Ctrl+M")
    measure.setCheckable(True)

    def follow() -> None:
        to_selection.setEnabled(state.selection is not None)
        undo.setEnabled(bool(navigation.earlier))
        redo.setEnabled(bool(navigation.later))
        measure.setChecked(bool(stack.cursors))

    for signal in (navigation.history_changed, stack.marks_changed):
        signal.connect(follow)
    follow()


def handle_key(stack: PlotView, event: QKeyEvent) -> bool:
    navigation, state = stack.navigation, stack.state
    modifiers = event.modifiers()
    if modifiers & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier):
        return False
    selecting = bool(modifiers & Qt.KeyboardModifier.ShiftModifier)
    commands: dict[int, Callable[[], object]] = {
        Key.Key_Plus: partial(navigation.zoom, 1 / _ZOOM),
        Key.Key_Equal: partial(navigation.zoom, 1 / _ZOOM),
        Key.Key_Minus: partial(navigation.zoom, _ZOOM),
        Key.Key_Home: navigation.zoom_to_all,
        Key.Key_PageUp: partial(navigation.pan, -1),
        Key.Key_PageDown: partial(navigation.pan, 1),
        Key.Key_Left: partial(_step_cursor, stack, -1, selecting),
        Key.Key_Right: partial(_step_cursor, stack, 1, selecting),
        Key.Key_Up: partial(stack.step_row, -1),
        Key.Key_Down: partial(stack.step_row, 1),
        Key.Key_Return: stack.open_record_at_cursor,
        Key.Key_Enter: stack.open_record_at_cursor,
        Key.Key_1: partial(stack.place_cursor, 0, state.cursor),
        Key.Key_2: partial(stack.place_cursor, 1, state.cursor),
        Key.Key_F5: stack.retry,
    }
    if state.selection:
        commands[Key.Key_Escape] = partial(state.set_selection, None)
    if command := commands.get(event.key()):
        command()
    return command is not None


def _step_cursor(stack: PlotView, direction: int, selecting: bool) -> None:
    """The view follows the cursor over its edge."""
    state, view = stack.state, stack.navigation.view
    if not view:
        return
    old = state.cursor
    if old is None or not view[0] <= old <= view[1]:
        old = sum(view) // 2
    new = old + direction * max((view[1] - view[0]) // 100, 1)
    if selecting:
        start, stop = state.selection or (old, old)
        anchor = stop if old == start else start if old == stop else old
        state.set_selection((min(anchor, new), max(anchor, new)) if anchor != new else None)
    if not view[0] <= new <= view[1]:
        stack.navigation.pan(direction * _PAN)
    stack.forget_pointer()
    state.set_cursor(new)
