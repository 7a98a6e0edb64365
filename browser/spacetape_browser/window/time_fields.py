"""Typing the selection, and a time to go to."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QSizePolicy, QWidget

from spacetape.model import (
    SpacetapeError,
    Span,
    format_time,
    overlap,
    parse_range,
    to_millis,
    widened,
)
from spacetape_browser.state import State

_EXAMPLES = "UTC, such as 1977-11-22 10:00, 1977-326T10:00, 1977/326 or 22 Nov 1977"


def require_data(state: State, span: Span, what: str) -> None:
    """Refuse a time that lies outside everything that is open."""
    if state.span and not overlap(span, state.span):
        first, last = map(format_time, state.span)
        raise SpacetapeError(f"There are no data {what}. The tapes run from {first} to {last}.")


class TimeFields(QWidget):
    refused = Signal(object)
    """With the error in what was typed."""
    accepted = Signal()
    entered = Signal()
    """Accepted by the Enter key, so the typing is over."""

    def __init__(self, state: State, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._state = state
        self.start = self._field("from", "Start of the selection", "1977-11-22 10:00:00.000")
        self.stop = self._field("to", "End of the selection", "1977-11-22 10:00:00.000")
        self.go_to = self._field("Go to time", "Time to go to", "1977-11-22 10:00")
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.setSpacing(4)
        for widget in (QLabel("Select"), self.start, QLabel("–"), self.stop):
            layout.addWidget(widget)
        layout.addSpacing(6)
        layout.addWidget(self.go_to)
        self.start.returnPressed.connect(self._leave_start)
        self.stop.returnPressed.connect(self._select)
        self.stop.editingFinished.connect(self._select_if_edited)
        self.go_to.returnPressed.connect(self._go)
        state.selection_changed.connect(self._show_selection)

    def _field(self, hint: str, name: str, widest: str) -> QLineEdit:
        field = QLineEdit(placeholderText=hint)
        field.setToolTip(f"{name}: {_EXAMPLES}")
        field.setAccessibleName(name)
        field.setFixedWidth(field.fontMetrics().horizontalAdvance(widest) + 12)
        return field

    def _show_selection(self) -> None:
        texts = map(format_time, self._state.selection) if self._state.selection else ("", "")
        for field, text in zip((self.start, self.stop), texts, strict=True):
            field.setText(text)

    def _leave_start(self) -> None:
        if self.start.text().strip() and not self.stop.text().strip():
            self.stop.setFocus()
        else:
            self._select()

    def _select_if_edited(self) -> None:
        if self.stop.isModified() and self.start.text().strip() and self.stop.text().strip():
            self._select()

    def _select(self) -> None:
        self.stop.setModified(False)
        try:
            span = self._typed_span()
        except SpacetapeError as error:
            self.refused.emit(error)
            return
        self._accept()
        self._state.set_selection(span)
        self._show_selection()
        view = self._state.view
        if span and not (view and view[0] <= span[0] and span[1] <= view[1]):
            self._state.jump(view=widened(span, 0.25))

    def _accept(self) -> None:
        self.accepted.emit()
        if self.start.hasFocus() or self.stop.hasFocus() or self.go_to.hasFocus():
            self.entered.emit()

    def _typed_span(self) -> Span | None:
        """An end that is left empty is the end of the data."""
        start, stop = parse_range(*(f.text().strip() or None for f in (self.start, self.stop)))
        if (start is None and stop is None) or not (whole := self._state.span):
            return None
        span = whole[0] if start is None else start, whole[1] if stop is None else stop
        require_data(self._state, span, "in that range")
        return span

    def _go(self) -> None:
        view = self._state.view
        if not view or not self.go_to.text().strip():
            return
        try:
            time = to_millis(self.go_to.text())
            require_data(self._state, (time, time + 1), f"at {format_time(time)}")
        except SpacetapeError as error:
            self.refused.emit(error)
            return
        self._accept()
        width = view[1] - view[0]
        self._state.jump(view=(time - width // 2, time - width // 2 + width))
