"""Light or dark: as the system is, or as the user chose."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from spacetape.figures import DARK, LIGHT, Theme
from spacetape_browser.widgets.theme import blend
from spacetape_browser.window.settings import Settings
from spacetape_browser.window.style import Style

CHOICES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


class Appearance(QObject):
    def __init__(self, settings: Settings, parent: QObject) -> None:
        super().__init__(parent)
        self._settings = settings
        # The native styles ignore parts of a palette.
        if not isinstance(QApplication.style(), Style):
            QApplication.setStyle(Style("fusion"))
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    @property
    def choice(self) -> str:
        chosen = self._settings.text("appearance")
        return chosen if chosen in CHOICES else "system"

    def choose(self, choice: str) -> None:
        self._settings.set("appearance", choice)
        self._apply()

    def _apply(self) -> None:
        system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = self.choice == "dark" or (self.choice == "system" and system_is_dark)
        palette = _palette(DARK if dark else LIGHT)
        if palette != QApplication.palette():
            QApplication.setPalette(palette)


def _palette(theme: Theme) -> QPalette:
    def shade(share: float) -> QColor:
        return blend(theme.background, theme.faint_text, share)

    role, dark = QPalette.ColorRole, theme is DARK
    palette = QPalette(shade(0.12 if dark else 0.04), shade(0.11 if dark else 0.08))
    texts = (role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText)
    colours = {
        **dict.fromkeys(texts, QColor(theme.text)),
        role.Base: QColor(theme.background),
        role.AlternateBase: shade(0.05),
        role.ToolTipBase: shade(0.2 if dark else 0.0),
        role.PlaceholderText: shade(0.85),
        role.Highlight: blend(theme.background, theme.accent, 0.32 if dark else 0.24),
        role.Accent: QColor(theme.accent),
        role.Link: QColor(theme.accent),
    }
    for name, colour in colours.items():
        palette.setColor(name, colour)
    for name in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, name, shade(0.6))
    return palette
