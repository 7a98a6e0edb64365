"""Choosing or typing an averaging period."""

from PySide6.QtWidgets import QComboBox, QWidget

from spacetape.model import parse_period, split_quantity
from spacetape_browser.widgets.number_box import decimal_mark

_NATIVE = "Native"


class PeriodBox(QComboBox):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.addItems([_NATIVE, "1 min", "1 h", "3 h", "24 h"])
        self.setCompleter(None)  # type: ignore[arg-type]
        self.setAccessibleName("Average")
        self.setToolTip("Average over a period: choose one, or type any, such as 10 min")

    def period(self) -> str | None:
        """Such as `1h`, or None for native samples. Raises if the text is neither."""
        text = self.currentText().strip()
        if text.casefold() in ("", _NATIVE.casefold()):
            return None
        split_quantity(text, decimal_mark())  # refuses what may be thousands in this locale
        parse_period(text)
        return "".join(text.split())

    def set_period(self, period: str | None) -> None:
        listed = [self.itemText(row).replace(" ", "") for row in range(self.count())]
        if period and period not in listed:
            self.setCurrentIndex(-1)
            self.setEditText(period)
        else:
            self.setCurrentIndex(listed.index(period or _NATIVE))
            self.setEditText(self.itemText(self.currentIndex()))
