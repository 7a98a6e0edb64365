"""Open with options: overruling what would be recognised or guessed."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGroupBox,
    QVBoxLayout,
    QWidget,
)

from spacetape.decoding import YEAR, YEARS, Option
from spacetape.formats import FORMATS
from spacetape.model import DecodedTape, SpacetapeError
from spacetape.pipeline import Request
from spacetape.tape import CONTAINERS
from spacetape_browser.widgets.layout_chooser import LayoutChooser
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import plain_label, tooltip
from spacetape_browser.widgets.problem import Problem

MERGE_TITLES = {
    "best": "Keep the best copy",
    "first": "Keep the first copy",
    "last": "Keep the last copy",
    "none": "Keep every copy",
}


class OptionsDialog(QDialog):
    chosen = Signal(object)
    """With the `Request`."""

    def __init__(
        self, what: str, request: Request, decoded: DecodedTape | None, parent: QWidget
    ) -> None:
        """`decoded` is the tape as it was last read, if it is open."""
        super().__init__(parent)
        self.setWindowTitle("Open with options")
        self.setMinimumWidth(560)
        self._forced = request.forced
        self._found, self._guesses = (decoded.format, decoded.choices) if decoded else (None, {})
        titles = {name: f"{name}: {format.title}" for name, format in FORMATS.items()}
        self.format = _choice(titles, request.format, _automatic(self._found))
        containers = {name: name for name in CONTAINERS}
        found = decoded.tape.container if decoded else None
        self.container = _choice(containers, request.container, _automatic(found))
        self.merge = _choice(MERGE_TITLES, request.merge)
        self.year = NumberBox("Year", *YEARS, whole=True, unset="Automatic")
        self.year.setValue(int(str(self._forced.get(YEAR.name, 0))))
        self.year.setToolTip("The year in which the tape begins. It overrules the tape's own")
        self.layout_file = LayoutChooser(str(request.layout or ""))
        self.answers: dict[str, QComboBox] = {}
        self._questions = QGroupBox("What the documents leave open")
        self._form = QFormLayout(self._questions)
        self.problem = Problem()
        self._lay_out(what)
        self.year.refused.connect(self.problem.say)
        self.format.currentIndexChanged.connect(self._ask_questions)
        self._ask_questions()

    def _lay_out(self, what: str) -> None:
        form = QFormLayout()
        form.addRow("&Format", self.format)
        form.addRow("&Layout", self.layout_file)
        form.addRow("&Container", self.container)
        form.addRow("&Year", self.year)
        form.addRow("Overla&ps, in all open tapes", self.merge)
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Open | standard.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(plain_label(f"How to read {what}. Tapes opened later are not affected."))
        layout.addLayout(form)
        layout.addWidget(self._questions)
        layout.addStretch()
        layout.addWidget(self.problem)
        layout.addWidget(self.buttons)

    def _ask_questions(self) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.answers = {}
        format = FORMATS.get(self.format.currentData() or self._found or "")
        guesses = self._guesses if format and format.id == self._found else {}
        for option in format.options if format else ():
            guess = None if option.name in self._forced else guesses.get(option.name)
            self.answers[option.name] = _answer(option, self._forced.get(option.name), guess)
            self._form.addRow(plain_label(option.question, wrap=False), self.answers[option.name])
        if not self.answers:
            hint = (
                "This format has no options." if format else "Choose a format to see its options."
            )
            self._form.addRow(plain_label(hint))
        self.adjustSize()

    def request(self) -> Request:
        options = {name: text for name, box in self.answers.items() if (text := _answer_in(box))}
        if not self.format.currentData():  # answers for the input's other kinds of tape
            asked = {YEAR.name, *self.answers}
            options |= {name: str(v) for name, v in self._forced.items() if name not in asked}
        request = Request(
            format=self.format.currentData(),
            container=self.container.currentData(),
            year=int(self.year.checked_value()) or None,
            merge=self.merge.currentData(),
            layout=self.layout_file.text().strip() or None,
            options=options,
        )
        if format := FORMATS.get(request.format or self._found or ""):
            request.options_for(format)  # refuses a bad answer while it can still be corrected
        return request

    def accept(self) -> None:
        try:
            request = self.request()
        except SpacetapeError as error:
            self.problem.say(str(error))
            return
        super().accept()
        self.chosen.emit(request)


def _automatic(found: str | None) -> str:
    return f"Automatic ({found})" if found else "Automatic"


def _choice(titles: Mapping[str, str], current: object, automatic: str = "") -> QComboBox:
    box = QComboBox(maxVisibleItems=20)
    if automatic:
        box.addItem(automatic, None)
    for value, title in titles.items():
        box.addItem(title, value)
    box.setCurrentIndex(max(box.findData(current), 0))
    return box


def _answer(option: Option, forced: object, guess: str | None) -> QComboBox:
    box = _choice({value: value for value in option.values}, forced, _automatic(guess))
    box.setAccessibleName(option.question)
    example = f"Choose, or type a value such as {option.example}" if option.parse else ""
    box.setToolTip(tooltip(f"--option {option.name}=…", example))
    if option.parse:
        box.setEditable(True)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        if forced is not None:
            box.setEditText(str(forced))
    return box


def _answer_in(box: QComboBox) -> str:
    text = box.currentText().strip()
    return "" if text == box.itemText(0) else text
