"""Asking for the channel and the criteria of a search."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from spacetape.model import SpacetapeError, parse_period
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import plain_label
from spacetape_browser.widgets.problem import Problem


class CriteriaDialog(QDialog):
    """`start` gets the channel, the period and the numbers, and may refuse them."""

    def __init__(
        self,
        title: str,
        rule: str,
        period: str,
        numbers: Mapping[str, tuple[float, float]],
        start: Callable[..., None],
        parent: QWidget,
    ) -> None:
        """`numbers` gives each one's least and usual value."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(440)
        self._start, self.problem = start, Problem()
        self.channel, self.period = QLineEdit(), QLineEdit(period)
        self.numbers = [NumberBox(name, least) for name, (least, _) in numbers.items()]
        form, standard = QFormLayout(self), QDialogButtonBox.StandardButton
        form.addRow(plain_label(rule))
        form.addRow("&Channel", self.channel)
        form.addRow("&Bins of", self.period)
        for box, (name, (_, usual)) in zip(self.numbers, numbers.items(), strict=True):
            box.setValue(usual)
            form.addRow(f"&{name}", box)
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(self.problem)
        form.addRow(buttons)

    def ask(self, likely: str) -> None:
        """The criteria stay as they were left, and so does a channel that was typed."""
        if not self.channel.isModified():
            self.channel.setText(likely)
        self.problem.say("")
        self.channel.selectAll()
        self.channel.setFocus()
        self.open()

    def accept(self) -> None:
        try:
            parse_period(period := self.period.text())
            self._start(self.channel.text(), period, *(n.checked_value() for n in self.numbers))
        except SpacetapeError as error:
            self.problem.say(str(error))
        else:
            super().accept()
