"""Qt guesses whether text is markup. These keep names from tapes and users as they are."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QSizePolicy


def plain_label(text: str = "", *, wrap: bool = True) -> QLabel:
    """A label whose text can be selected and copied."""
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def tooltip(*lines: str) -> str:
    return "<qt>" + "<br>".join(escape(line) for line in lines if line) + "</qt>"


def menu_text(text: str) -> str:
    return text.replace("&", "&&").replace("\t", " ")


def shrinking_label() -> QLabel:
    """One line, which is cut off rather than widen its window."""
    label = plain_label(wrap=False)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label
