"""The box in which every number of the window is typed."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from PySide6.QtCore import QLocale, QRectF, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QValidator
from PySide6.QtWidgets import QDoubleSpinBox

from spacetape.model import SpacetapeError, number_runs, split_quantity
from spacetape_browser.widgets.theme import theme_of

_EVERY_DECIMAL = 323
_LARGEST = 1e300


def decimal_mark() -> str:
    """The one that the user's locale writes."""
    return "," if QLocale().decimalPoint() == "," else "."


class NumberBox(QDoubleSpinBox):
    """Takes every key, and judges the text as a whole when the typing ends.

    Qt's own boxes drop the characters that they do not expect, which makes 25 of 2.5. This one
    takes either decimal mark. What it cannot take, it refuses: it goes back to its last value, and
    is framed in red until the next edit.
    """

    refused = Signal(str)
    """With the reason, for the owner to show; and with no text when that is withdrawn."""

    def __init__(
        self,
        name: str,
        low: float = -_LARGEST,
        high: float = _LARGEST,
        *,
        whole: bool = False,
        step: float = 0,
        unset: str = "",
        convert: Callable[[str], float] | None = None,
    ) -> None:
        """
        Args:
            name: What the number is, for refusals and screen readers.
            low, high: The least and the greatest number that may be typed.
            whole: Whether only integers may be.
            step: Of the arrows; 0 for none.
            unset: Shown for 0, which is then allowed too, and which an empty box means.
            convert: Gives the number that a text with a unit of its own stands for.
        """
        super().__init__()
        self._low, self._whole, self._convert = low, whole, convert
        self.refusal, self._is_news = "", False
        self._choices: Sequence[int] = ()
        self.setDecimals(_EVERY_DECIMAL)
        self.setRange(0 if unset else low, high)
        self.setSpecialValueText(unset)
        self.setSingleStep(step)
        if not step:
            self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setKeyboardTracking(False)
        self.setAccessibleName(name)
        self.lineEdit().textEdited.connect(self._withdraw)
        self.valueChanged.connect(self._withdraw)

    def set_choices(self, numbers: Sequence[int]) -> None:
        """Take only these rising numbers, and step from one to the next."""
        self._low = numbers[0]
        self._choices = numbers if len(numbers) <= numbers[-1] - numbers[0] else ()
        self.setRange(numbers[0], numbers[-1])

    def stepBy(self, steps: int) -> None:
        if not self._choices:
            return super().stepBy(steps)
        self.interpretText()
        place = bisect_left(self._choices, self.value()) + steps
        return self.setValue(self._choices[min(max(place, 0), len(self._choices) - 1)])

    def checked_value(self) -> float:
        """For a command to act on. The first to ask after a refusal gets that as an error."""
        self.interpretText()
        is_news, self._is_news = self._is_news, False
        if is_news:
            raise SpacetapeError(self.refusal)
        return self.value()

    def _read(self, shown: str) -> float:
        text = shown.removeprefix(self.prefix()).removesuffix(self.suffix()).strip()
        unset = self.specialValueText()
        if unset and text.casefold() in ("", unset.casefold()):
            return 0
        number, unit = split_quantity(text, decimal_mark())
        if unit:
            number = self._converted(f"{number!r}{unit}")
        # In a whole number, a mark could only be meant to part thousands.
        is_whole = number.is_integer() and not set(text) & set(".,")
        in_range = self._low <= number <= self.maximum() or (unset and number == 0)
        in_range = in_range and (not self._choices or number in self._choices)
        if not in_range or (self._whole and not is_whole):
            raise SpacetapeError(f"{self.accessibleName()}: {text!r} is not {self._wanted()}.")
        return number

    def _converted(self, quantity: str) -> float:
        try:
            return self._convert(quantity) if self._convert else math.nan
        except SpacetapeError:
            return math.nan

    def _wanted(self) -> str:
        if self._choices:
            return f"one of {number_runs(self._choices)}"
        kind = "a whole number" if self._whole else "a number"
        if self.maximum() >= _LARGEST:
            return kind
        low, high = map(self.textFromValue, (self._low, self.maximum()))
        return f"{kind} from {low} to {high}{self.suffix() * bool(self._convert)}"

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        """Never `Invalid`, for which Qt would drop the key."""
        try:
            self._read(text)
        except SpacetapeError:
            return QValidator.State.Intermediate, text, position
        return QValidator.State.Acceptable, text, position

    def fixup(self, text: str) -> str:
        """Qt calls this when the typing ends on a text that is not acceptable."""
        try:
            self._read(text)
        except SpacetapeError as error:
            self._set_refusal(str(error))
        return text

    def valueFromText(self, text: str) -> float:
        try:
            return self._read(text)
        except SpacetapeError:
            return self.value()

    def textFromValue(self, value: float) -> str:
        return f"{value:.12g}".replace(".", decimal_mark())

    def _withdraw(self) -> None:
        self._set_refusal("")

    def _set_refusal(self, refusal: str) -> None:
        self._is_news = bool(refusal)
        if refusal != self.refusal:
            self.refusal = refusal
            self.setAccessibleDescription(refusal)
            self.update()
            self.refused.emit(refusal)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.refusal:
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(theme_of(self.palette()).error), 2))
                painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 2, 2)
