"""The theme of a widget."""

from PySide6.QtGui import QColor, QPalette

from spacetape.figures import DARK, LIGHT, Theme, mix


def blend(base: str | QColor, tint: str | QColor, share: float) -> QColor:
    """From `base` at a share of 0 to `tint` at 1."""
    return QColor(mix(QColor(base).name(), QColor(tint).name(), share))


def theme_of(palette: QPalette) -> Theme:
    """Widgets ask with their own palette, and again on a `PaletteChange` event."""
    return DARK if palette.window().color().lightness() < 128 else LIGHT
