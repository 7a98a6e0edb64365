"""Asking for files and folders."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget


def show_dialog(dialog: QDialog) -> None:
    """Modal, but without an event loop of its own, so that the window can still be closed."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def ask_files(parent: QWidget, title: str, folder: Path, kinds: str = "") -> list[Path]:
    return list(map(Path, QFileDialog.getOpenFileNames(parent, title, str(folder), kinds)[0]))


def ask_folder(parent: QWidget, title: str, folder: Path) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(folder))
    return Path(chosen) if chosen else None


def ask_target(parent: QWidget, title: str, offer: Path, kinds: Mapping[str, str]) -> Path | None:
    """A file that is new, or that the user agrees to replace. `kinds` names each suffix."""
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    # Qt would ask before the suffix is added, and would read the name as markup.
    chosen, kind = QFileDialog.getSaveFileName(
        parent,
        title,
        str(offer),
        ";;".join(filters),
        options=QFileDialog.Option.DontConfirmOverwrite,
    )
    if not chosen:
        return None
    path = Path(chosen)
    if path.suffix.lower() not in kinds:
        path = path.with_name(path.name + filters.get(kind, next(iter(kinds))))
    return path if not path.exists() or _may_replace(parent, path) else None


def _may_replace(parent: QWidget, path: Path) -> bool:
    standard = QMessageBox.StandardButton
    text = f"{path.name} already exists. Replace it?"
    box = QMessageBox(QMessageBox.Icon.Warning, "Replace", text, standard.Yes | standard.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(standard.No)
    box.deleteLater()
    return box.exec() == standard.Yes
