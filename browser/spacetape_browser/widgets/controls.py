"""Actions and small buttons, made in one line."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QComboBox, QLineEdit, QMenu, QToolButton, QWidget

from spacetape_browser.widgets.icons import icon, set_icon

Index = QModelIndex | QPersistentModelIndex
Keys = str | QKeySequence.StandardKey


class ShortcutKeeper(QObject):
    """Keeps a shortcut working in text fields, which would take Ctrl+E for End under X11."""

    def __init__(self, action: QAction, window: QWidget) -> None:
        super().__init__(action)
        self._keys = action.shortcut()
        for kind in (QLineEdit, QComboBox, QAbstractSpinBox):
            for field in window.findChildren(kind):
                field.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            return QKeySequence(event.keyCombination()) == self._keys
        return False


def make_action(
    parent: QObject, text: str, run: Callable[[], object], keys: Keys = "", icon_name: str = ""
) -> QAction:
    action = QAction(text, parent)
    action.triggered.connect(lambda: run())
    if keys:
        action.setShortcut(QKeySequence(keys))
        shown = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{action.toolTip()} ({shown})")
    if icon_name:
        set_icon(action, icon_name)
    return action


def add_choice(menu: QMenu, text: str, choose: Callable[[], object], chosen: bool) -> None:
    """One of several, in a menu that is made anew each time it opens."""
    action = make_action(menu, text, choose)
    action.setCheckable(True)
    action.setChecked(chosen)
    menu.addAction(action)


def tool_button(text: str, icon_name: str, *, show_text: bool = False) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(text)
    button.setAccessibleName(text)
    set_icon(button, icon_name)
    if show_text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def search_field(hint: str) -> QLineEdit:
    field = QLineEdit(placeholderText=hint, clearButtonEnabled=True)
    field.setAccessibleName(hint)
    glass = field.addAction(icon("magnify"), QLineEdit.ActionPosition.LeadingPosition)
    set_icon(glass, "magnify")
    return field
