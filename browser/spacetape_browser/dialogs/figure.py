"""Setting up a figure beside its preview."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap, QResizeEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QWidget,
)

from spacetape import figures
from spacetape.figures import Arrangement, FigureSpec, FigureStyle, PlotSpec
from spacetape.model import SpacetapeError
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import plain_label

_GROUPINGS = ("As in the window", "One for each channel", "One for each unit")
_FORM_WIDTH, _SETTLE_MS = 290, 250


class FigureDialog(QDialog):
    """`save` is given the figure, and says whether the user went through with it."""

    def __init__(
        self,
        spec: FigureSpec,
        style: FigureStyle,
        tasks: Tasks,
        save: Callable[[FigureSpec, FigureStyle], bool],
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self._spec, self._tasks, self._save = spec, tasks, save
        self._redraw = tasks.delay(self._draw)
        self.finished.connect(self._stop)
        self.preview = QLabel("Drawing…", alignment=Qt.AlignmentFlag.AlignCenter)
        self.preview.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.problem = plain_label()
        self._form = QFormLayout()
        self._add_page(style)
        if isinstance(spec, PlotSpec):
            self._add_panels(spec)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Save | standard.Cancel)
        self.save_button = buttons.button(standard.Save)
        self.save_button.setText("&Save…")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        grid = QGridLayout(self)
        grid.addLayout(self._form, 0, 0)
        grid.addWidget(self.problem, 1, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self.preview, 0, 1, 2, 1)
        grid.addWidget(buttons, 2, 0, 1, 2)
        grid.setColumnMinimumWidth(0, _FORM_WIDTH)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(1, 1)
        self.resize(parent.size() * 0.85)

    def _add_page(self, style: FigureStyle) -> None:
        self.title = QLineEdit(self._spec.title, placeholderText="None", cursorPosition=0)
        self.title.textEdited.connect(self._changed)
        self._form.addRow("&Title", self.title)
        self.page_width, self.page_height = (
            self._number(label, value or 0, *figures.INCHES, unset="Automatic", convert=_inches)
            for label, value in (("&Width", style.width), ("&Height", style.height))
        )
        self.font_size = self._number("&Font size", style.font_size, *figures.FONT_SIZES, step=1)
        self.font_size.setSuffix(" pt")
        for box in (self.page_width, self.page_height):
            box.setSuffix(" in")
            box.setToolTip("In inches, or type such as 89 mm")
        self.letters = self._switch("Panel &letters", style.letters)

    def _add_panels(self, spec: PlotSpec) -> None:
        self.sectors = self._switch("Sector &image", bool(spec.sector_channel))
        self.sectors.setEnabled(bool(spec.sector_channel))
        self.findings = self._switch("&Marks of findings", spec.display.shade_findings)
        self.grouping, self.panel = QComboBox(), QComboBox(minimumContentsLength=12)
        self.panel.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.grouping.addItems(_GROUPINGS)
        self._form.addRow("&Panels", self.grouping)
        self._form.addRow("&Axis of", self.panel)
        self.log, self.fitted = (
            self._switch("Lo&garithmic", True),
            self._switch("Fit the &data", True),
        )
        self.top, self.bottom = self._number("T&op", 0), self._number("&Bottom", 0)
        self.grouping.currentIndexChanged.connect(lambda: self._regroup(spec))
        self.panel.currentIndexChanged.connect(self._show_axis)
        for edited in (
            self.log.clicked,
            self.fitted.clicked,
            self.top.valueChanged,
            self.bottom.valueChanged,
        ):
            edited.connect(self._edit_axis)
        self._regroup(spec)

    def _number(self, label: str, value: float, *ends: float, **options: object) -> NumberBox:
        box = NumberBox(label.replace("&", ""), *ends, **options)  # type: ignore[arg-type]
        box.setValue(value)
        box.valueChanged.connect(self._changed)
        box.refused.connect(self.problem.setText)
        self._form.addRow(label, box)
        return box

    def _switch(self, label: str, on: bool) -> QCheckBox:
        box = QCheckBox(label)
        box.setChecked(on)
        box.clicked.connect(self._changed)
        self._form.addRow("", box)
        return box

    def _regroup(self, spec: PlotSpec) -> None:
        self._panels = Arrangement(figures.GROUPINGS[self.grouping.currentIndex()]).panels(spec)
        self._drawn_limits: list[tuple[float, float]] = []
        self.panel.clear()
        for number, panel in enumerate(self._panels, 1):
            self.panel.addItem(
                f"{number}: " + ", ".join(spec.name(c).shortest for c in panel.channels)
            )
        for control in (self.grouping, self.panel, self.log, self.fitted, self.top, self.bottom):
            control.setEnabled(bool(self._panels))
        self._show_axis()
        self._changed()

    def _show_axis(self) -> None:
        if (index := self.panel.currentIndex()) >= 0:
            panel, drawn = self._panels[index], self._drawn_limits[index : index + 1]
            self.log.setChecked(panel.log)
            self.fitted.setChecked(not panel.limits)
            ends = panel.limits or (drawn[0] if drawn else (1, 10))
            for box, end in zip((self.bottom, self.top), ends, strict=True):
                box.blockSignals(True)
                box.setValue(end if panel.limits else float(f"{end:.{2 if panel.log else 9}g}"))
                box.blockSignals(False)
                box.setEnabled(bool(panel.limits))

    def _edit_axis(self) -> None:
        index, ends = self.panel.currentIndex(), (self.bottom.value(), self.top.value())
        limits = None if self.fitted.isChecked() else ends
        self._panels[index] = replace(self._panels[index], log=self.log.isChecked(), limits=limits)
        self._show_axis()

    def _choices(self) -> tuple[FigureSpec, FigureStyle]:
        spec, title = self._spec, self.title.text()
        width, height = (box.checked_value() or None for box in (self.page_width, self.page_height))
        own_title = None if title == spec.title else title
        style = FigureStyle(
            width, height, self.font_size.checked_value(), own_title, self.letters.isChecked()
        )
        if not isinstance(spec, PlotSpec):
            return spec, style
        for box in (self.bottom, self.top):
            box.checked_value()
        arrangement = Arrangement(
            scales=["log" if panel.log else "linear" for panel in self._panels],
            limits=[panel.limits for panel in self._panels],
            sectors=self.sectors.isChecked(),
        )
        display = replace(spec.display, shade_findings=self.findings.isChecked())
        return arrangement.apply(replace(spec, panels=tuple(self._panels), display=display)), style

    def _changed(self) -> None:
        self._redraw.start(_SETTLE_MS)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._changed()

    def _draw(self) -> None:
        room = self.preview.size() * self.devicePixelRatio()
        try:
            spec, style = self._choices()
        except SpacetapeError as error:
            self._tasks.cancel(self)
            self._fail(error)
            return

        def work() -> tuple[bytes, list[tuple[float, float]]]:
            figure = figures.draw_figure(spec, style)
            dpi = min(room.width() / figure.get_figwidth(), room.height() / figure.get_figheight())
            return figure.preview(dpi), [axes.get_ylim() for axes in figure.axes]

        self._tasks.start(work, lambda drawn: self._show(*drawn), key=self, failed=self._fail)

    def _show(self, png: bytes, limits: list[tuple[float, float]]) -> None:
        picture = QPixmap()
        picture.loadFromData(png)
        picture.setDevicePixelRatio(self.devicePixelRatio())
        self.preview.setPixmap(picture)
        self.preview.setEnabled(True)
        self.problem.clear()
        if isinstance(self._spec, PlotSpec):
            self._drawn_limits = limits
            if self.fitted.isChecked():
                self._show_axis()

    def _fail(self, error: Exception) -> None:
        self.problem.setText(str(error))
        self.preview.setEnabled(False)

    def accept(self) -> None:
        try:
            if self._save(*self._choices()):
                super().accept()
        except SpacetapeError as error:
            self._fail(error)

    def _stop(self) -> None:
        self._redraw.deleteLater()
        self._redraw.stop()
        self._tasks.cancel(self)


def _inches(text: str) -> float:
    return figures.parse_size(text)[0] or 0
