"""The Help menu's dialogs."""

from collections.abc import Iterator

from PySide6.QtCore import Qt, qVersion
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMenu,
    QMenuBar,
    QMessageBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from spacetape import __version__
from spacetape_browser.widgets.files import show_dialog
from spacetape_browser.widgets.icons import application_icon


def show_about(parent: QWidget) -> None:
    name = f"spacetape {__version__}"
    box = QMessageBox(parent)
    box.setWindowTitle("About spacetape")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setIconPixmap(application_icon().pixmap(64, 64))
    box.setText(
        f"{name}\n\nA browser for restored spacecraft tapes. Every plotted point leads back to "
        f"its bytes, and every flaw or guess is shown.\n\nQt {qVersion()}"
    )
    show_dialog(box)


def show_keys(menus: QMenuBar) -> None:
    """The list is read from the menus, so it cannot fall behind them."""
    table = QTreeWidget(columnCount=2)
    table.setHeaderHidden(True)
    table.setAlternatingRowColors(True)
    for menu in menus.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly):
        if rows := list(_keys_in(menu)):
            heading = QTreeWidgetItem(table, [menu.title().replace("&", "")])
            heading.addChildren([QTreeWidgetItem(row) for row in rows])
    table.expandAll()
    table.resizeColumnToContents(0)
    dialog = QDialog(menus.window())
    dialog.setWindowTitle("Keys")
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(table)
    layout.addWidget(buttons)
    dialog.resize(480, 600)
    show_dialog(dialog)


def _keys_in(menu: QMenu) -> Iterator[list[str]]:
    native = QKeySequence.SequenceFormat.NativeText
    for action in menu.actions():
        if keys := action.shortcuts():
            yield [action.iconText(), ", ".join(key.toString(native) for key in keys)]
