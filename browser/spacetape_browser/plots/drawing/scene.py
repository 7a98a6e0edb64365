"""The stacked plots laid out for one view, and drawn: on the screen or in a figure."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF

from spacetape.figures import PlotSpec, Runs, TimeScale, TraceSource
from spacetape.model import SEVERITIES
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering
from spacetape_browser.plots.drawing.caption import draw_caption
from spacetape_browser.plots.drawing.panel_row import PanelRow
from spacetape_browser.plots.drawing.rulers import TICK, draw_time_axis, ticks_of, time_axis_height
from spacetape_browser.plots.drawing.sector_row import SectorRow, colour_bar_room

Row = PanelRow | SectorRow

BUTTON_ROOM = 60
"""At the right of each legend."""

_LEAST_HEIGHT = 40
_ROW_SPACE = 3
_SHADE = {"info": 0.12, "warning": 0.13, "error": 0.2}


class Scene:
    """`fineness` is the number of columns to a pixel. `scroll` hides the top of a tall stack."""

    def __init__(
        self,
        sheet: PlotSpec,
        supply: TraceSource,
        size: QSizeF,
        lettering: Lettering,
        fineness: float = 1,
        scroll: int = 0,
    ) -> None:
        self.sheet, self.size, self._fineness = sheet, size, fineness
        line = lettering.height
        left = line + 4 + lettering.width("0.001") + TICK + 8
        right = size.width() - math.ceil(colour_bar_room(lettering) if sheet.sector_channel else 14)
        self._make_rows(supply, right - left - BUTTON_ROOM, lettering)
        top, bottom = line + 8, size.height() - time_axis_height(lettering)
        self.overflow = self._stack_rows(top, bottom, scroll)
        """How many pixels of the stack find no room."""
        widest = max(row.fit() for row in self.rows)
        left = math.ceil(max(left, line + 4 + widest + TICK + 8))
        self.time = TimeScale(sheet.span, left, max(right - left, 10))
        self.area = QRectF(left, top, self.time.width, bottom - top)
        for row in self.rows:
            row.frame.setLeft(left)
            row.frame.setWidth(self.time.width)
        if self.image:
            self.image.fill(self.time)
        self._ticks = ticks_of(self.time, lettering)
        shaded = sheet.archives if sheet.display.shade_findings else {}
        self.marks = {t: marks for t, one in shaded.items() if (marks := supply.marks(one))}

    def _make_rows(self, supply: TraceSource, width: float, lettering: Lettering) -> None:
        sheet, pixels = self.sheet, max(round(self.size.width() * self._fineness), 1)
        self.panels: list[PanelRow] = []
        for panel in sheet.panels:
            curves = [
                sheet.curve(c, supply, pixels, sheet.display.quantity) for c in panel.channels
            ]
            self.panels.append(PanelRow(sheet, panel, curves, width, lettering))
        self.image: SectorRow | None = None
        if sectored := sheet.sector_channel:
            channel = sheet.archives[sectored.archive].series[sectored.name].channel
            curve = sheet.curve(sectored, supply, pixels, "sectors")
            self.image = SectorRow(sheet, curve, channel, lettering)
        self.rows: list[Row] = [*self.panels, *([self.image] if self.image else [])]

    def _stack_rows(self, top: float, bottom: float, scroll: int) -> int:
        spare = bottom - top + _ROW_SPACE - sum(row.header_height + _ROW_SPACE for row in self.rows)
        height = max(spare / len(self.rows), _LEAST_HEIGHT)
        overflow = max(round(height * len(self.rows) - spare), 0)
        y = top - min(scroll, overflow)
        for row in self.rows:
            y += row.header_height
            row.frame = QRectF(0, round(y), 1, round(y + height) - round(y))
            y += height + _ROW_SPACE
        return overflow

    def band(self, row: Row) -> QRectF:
        """The row with its legend and its axes."""
        top = row.frame.top() - row.header_height
        return QRectF(0, top, self.size.width(), row.frame.bottom() - top + _ROW_SPACE)

    def row_at(self, point: QPointF) -> Row | None:
        if not self.area.top() <= point.y() <= self.area.bottom():
            return None
        return next((row for row in self.rows if self.band(row).contains(point)), None)

    def titles_in(self, row: Row) -> list[str]:
        """Of the archives whose findings belong to this row."""
        plotted = {curve.channel.archive for curve in row.curves}
        return [title for title in self.marks if title in plotted]

    def draw(self, canvas: Canvas) -> None:
        whole = QRectF(QPointF(), self.size)
        runs = {
            (title, severity): marks.by_severity[severity].runs(self.time)
            for severity in reversed(SEVERITIES)
            for title, marks in self.marks.items()
            if severity in marks.by_severity
        }
        grid = self.time.x(np.array(self._ticks.major))
        canvas.painter.save()
        if self.overflow:
            canvas.painter.setClipRect(
                QRectF(0, self.area.top(), whole.width(), self.area.height())
            )
        for row in self.rows:
            if self.band(row).intersects(self.area):
                titles = self.titles_in(row) if isinstance(row, PanelRow) else []
                shaded = [(key[1], found) for key, found in runs.items() if key[0] in titles]
                _shade(canvas, row.frame, shaded)
                row.draw(canvas, self.time, grid, self._fineness)
                _mark(canvas, row.frame, shaded)
        canvas.painter.restore()
        draw_time_axis(canvas, self.time, self._ticks, whole.adjusted(0, self.area.bottom(), 0, 0))
        kinds = {kind for m in self.marks.values() for kind in m.kinds_during(self.time.span)}
        draw_caption(canvas, self.sheet, self.panels, kinds, self.time.left, whole.right() - 8)


def _shade(canvas: Canvas, frame: QRectF, runs: list[tuple[str, tuple[Runs, Runs]]]) -> None:
    """Only where findings fill a pixel, or a multitude of short ones would tint everything."""
    for severity, (_, (left, width)) in runs:
        tint = canvas.tint(canvas.theme.of_severity(severity), _SHADE[severity])
        canvas.boxes((left, frame.top(), width, frame.height()), tint)


def _mark(canvas: Canvas, frame: QRectF, runs: list[tuple[str, tuple[Runs, Runs]]]) -> None:
    """Every finding shows on the top edge. An error reaches lower, to show without its colour."""
    for severity, ((left, width), _) in runs:
        places = (left, frame.top() + 1, np.maximum(width, 2), 7 if severity == "error" else 3)
        canvas.boxes(places, canvas.theme.of_severity(severity))
