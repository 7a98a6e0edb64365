"""The theme of a widget."""

from functools import lru_cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPalette

from spacetape.figures import DARK, LIGHT, Theme, mix


def blend(base: str | QColor, tint: str | QColor, share: float) -> QColor:
    """From `base` at a share of 0 to `tint` at 1."""
    return QColor(mix(QColor(base).name(), QColor(tint).name(), share))


def theme_of(palette: QPalette) -> Theme:
    """Widgets ask with their own palette, and again on a `PaletteChange` event."""
    return DARK if palette.window().color().lightness() < 128 else LIGHT


class SmallFont:
    """A font a little smaller than a widget's own, with its measures."""

    def __init__(self, widget_font: QFont) -> None:
        self.font = QFont(widget_font)
        if self.font.pointSizeF() > 0:
            self.font.setPointSizeF(max(self.font.pointSizeF() * 0.9, 8))
        self._metrics = QFontMetricsF(self.font)
        self.height = round(self._metrics.height())
        self.width = lru_cache(maxsize=1024)(self._metrics.horizontalAdvance)

    def shortened(self, text: str, room: float) -> str:
        """With an ellipsis, if it is wider than `room`."""
        if self.width(text) <= room:
            return text
        return self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
