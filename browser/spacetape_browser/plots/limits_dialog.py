"""Choosing the ends of a value axis or of a colour bar."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from spacetape.figures import ValueScale, why_no_axis
from spacetape.model import SpacetapeError
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import plain_label


class LimitsDialog(QDialog):
    chosen = Signal(object)
    """With the limits, or None for an axis that fits the data."""

    def __init__(
        self, noun: str, scale: ValueScale, limits: tuple[float, float] | None, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Range of the {noun}")
        self._log = scale.log
        ends = limits or scale.limits
        digits = 3 if self._log and not limits else 12
        self.bottom, self.top = NumberBox("Bottom"), NumberBox("Top")
        self.problem = plain_label()
        for box, end in zip((self.bottom, self.top), ends, strict=True):
            box.setValue(float(f"{end:.{digits}g}"))
            box.refused.connect(self._say)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        self.fit_button = buttons.addButton("&Fit the data", QDialogButtonBox.ButtonRole.ResetRole)
        self.fit_button.clicked.connect(lambda: self._choose(None))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("&Top", self.top)
        form.addRow("&Bottom", self.bottom)
        form.addRow(self.problem)
        form.addRow(buttons)
        self.top.selectAll()

    def accept(self) -> None:
        try:
            low, high = self.bottom.checked_value(), self.top.checked_value()
        except SpacetapeError as error:
            self._say(str(error))
            return
        self._say(why_no_axis((low, high), self._log))
        if not self.problem.text():
            self._choose((low, high))

    def _say(self, problem: str) -> None:
        self.problem.setText(problem)
        self.adjustSize()

    def _choose(self, limits: tuple[float, float] | None) -> None:
        super().accept()
        self.chosen.emit(limits)
