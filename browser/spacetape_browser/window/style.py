"""Qt's Fusion style, mended where it does not follow a dark palette."""

from PySide6.QtGui import QIcon, QPainter, QPalette
from PySide6.QtWidgets import QProxyStyle, QStyle, QStyleOption, QWidget

from spacetape.figures import DARK
from spacetape_browser.widgets.icons import grey_icon
from spacetape_browser.widgets.theme import theme_of

_Standard = QStyle.StandardPixmap
_ICONS = {
    _Standard.SP_TitleBarCloseButton: "close-thick",
    _Standard.SP_TitleBarNormalButton: "open-in-new",
    _Standard.SP_LineEditClearButton: "close-circle",
}
_CHECK_BOXES = (
    QStyle.PrimitiveElement.PE_IndicatorCheckBox,
    QStyle.PrimitiveElement.PE_IndicatorItemViewItemCheck,
)


class Style(QProxyStyle):
    def drawPrimitive(
        self,
        element: QStyle.PrimitiveElement,
        option: QStyleOption,
        painter: QPainter,
        widget: QWidget | None = None,
    ) -> None:
        """Fusion outlines a check box darker than the window, which a dark theme would hide."""
        if element in _CHECK_BOXES and theme_of(option.palette) is DARK:
            palette = QPalette(option.palette)
            palette.setColor(QPalette.ColorRole.Window, DARK.faint_text)
            option.palette = palette
        super().drawPrimitive(element, option, painter, widget)

    def standardIcon(
        self, kind: _Standard, option: QStyleOption | None = None, widget: QWidget | None = None
    ) -> QIcon:
        if kind in _ICONS:
            return grey_icon(_ICONS[kind])
        if kind.name.startswith("SP_Dialog"):
            return QIcon()
        return super().standardIcon(kind, option, widget)
