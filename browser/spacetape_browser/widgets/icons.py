"""Icons in the colours of the current theme."""

from functools import cache
from importlib.resources import files

import qtawesome
from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QAbstractButton, QApplication

from spacetape_browser.widgets.theme import theme_of

_SEVERITY_SHAPES = {"error": "close-octagon", "warning": "alert", "info": "information-outline"}
_GREY = "#808892"
_NAME_PROPERTY = "spacetape icon"


def icon(name: str) -> QIcon:
    """`name` is from Material Design Icons, or a severity."""
    theme = theme_of(QApplication.palette())
    if name in _SEVERITY_SHAPES:
        return _drawn(_SEVERITY_SHAPES[name], theme.of_severity(name))
    return _drawn(name, theme.text)


def grey_icon(name: str) -> QIcon:
    """For places that are not told when the theme changes."""
    return _drawn(name, _GREY)


@cache
def _drawn(name: str, colour: str) -> QIcon:
    # Pixmaps, because qtawesome would otherwise draw the glyph in Python at every repaint.
    glyph, drawn = (
        qtawesome.icon(f"mdi6.{name}", color=colour, color_disabled=(_GREY, 130)),
        QIcon(),
    )
    for size in (16, 18, 32, 36, 64):
        for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
            drawn.addPixmap(glyph.pixmap(size, size), mode)
        drawn.addPixmap(glyph.pixmap(size, size, QIcon.Mode.Disabled), QIcon.Mode.Disabled)
    return drawn


def set_icon(target: QAction | QAbstractButton, name: str) -> None:
    """Give an icon that `recolour_icons` keeps in step with the theme."""
    target.setProperty(_NAME_PROPERTY, name)
    target.setIcon(icon(name))


def recolour_icons(root: QObject) -> None:
    targets: list[QAction | QAbstractButton] = [*root.findChildren(QAction)]
    for target in [*targets, *root.findChildren(QAbstractButton)]:
        if name := target.property(_NAME_PROPERTY):
            target.setIcon(icon(name))


def application_icon() -> QIcon:
    return QIcon(str(files("spacetape_resources") / "icon.svg"))
