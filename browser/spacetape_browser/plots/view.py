"""The stacked rows on one time axis, which follow the state."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPoint, QPointF, QRectF, QSize, Qt
from PySide6.QtWidgets import QGraphicsItem, QGraphicsRectItem, QScrollBar, QWidget

from spacetape.analysis.internal import is_flagged
from spacetape.figures import ChannelRef, PlotSpec, Samples, TimeScale, date_text, time_ticks
from spacetape.model import SEVERITIES, SEVERITY_OF_KIND
from spacetape_browser.plots.axes import TICK, TimeAxis
from spacetape_browser.plots.base import GestureView
from spacetape_browser.plots.layers import faded
from spacetape_browser.plots.rows import CurveRow, Frame, Row, SectorRow, SpectrogramRow
from spacetape_browser.plots.trace_cache import TraceCache
from spacetape_browser.plotting import plot_spec
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks

_EMPTY = "Nothing is plotted. Tick channels in the channel list, or drag them here."
_LEAST_HEIGHT = 40
_SCROLL_BAR = 12
_SIMULATED = "simulated"
_USUAL_ROWS: list[type[Row]] = [*[CurveRow] * 4, SectorRow]


class PlotView(GestureView):
    """`PlotStack` adds what lies over the data, the pointer and the keys.

    A timer renews the items after a change, so painting never reads or starts anything.
    """

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__("Time plots", parent)
        self.state, self._traces = state, TraceCache(state, tasks, self)
        self.rows: list[Row] = []
        self._spare: list[Row] = []
        self.frame: Frame | None = None
        """What is drawn, if anything is."""
        self.area = QRectF()
        """Holds the rows, without their axes."""
        self._window = QGraphicsRectItem()
        self._window.setPen(Qt.PenStyle.NoPen)
        self._axis = TimeAxis()
        self._axis.dress(self.theme, self.small.font)
        for item in (self._window, self._axis):
            self.addItem(item)
        self._captioned: object = None
        self._scroll_bar = QScrollBar(self)
        self._scroll_bar.setSingleStep(30)
        self._scroll_bar.hide()
        self._soon = tasks.delay(self._catch_up)
        self.setMinimumSize(260, 150)
        for signal in (state.archives_changed, state.panels_changed, state.display_changed):
            signal.connect(self.retry)
        for signal in (state.view_changed, state.sector_channel_changed, self._traces.arrived):
            signal.connect(self.redraw)
        self._scroll_bar.valueChanged.connect(self.redraw)
        self.redraw()

    def sizeHint(self) -> QSize:
        return QSize(900, 600)

    @property
    def panels(self) -> list[CurveRow]:
        """The rows of curves."""
        return [row for row in self.rows if isinstance(row, CurveRow)]

    def redraw(self) -> None:
        self._soon.start()

    def retry(self) -> None:
        """Try again what failed or was cancelled."""
        self._traces.retry()
        self.redraw()

    def current(self) -> Frame | None:
        """The frame of the state as it is now."""
        if self._soon.isActive():
            self._lay_out()
        return self.frame

    def draw_overlay(self) -> None:
        """Renew what lies over the data."""

    def _catch_up(self) -> None:
        """A row is slow to make, so each has its own turn, and the usual ones are made early."""
        wanted = Counter(_kinds_of_row(plot_spec(self.state)) or _USUAL_ROWS)
        if kind := next(iter(wanted - Counter(map(type, (*self.rows, *self._spare)))), None):
            self._spare.append(kind(self, self._window))
            self._spare[-1].put_aside()
            self.redraw()
        else:
            self._lay_out()

    def _lay_out(self) -> None:
        self._soon.stop()
        spec, bar = plot_spec(self.state), self._scroll_bar
        self._keep_rows(_kinds_of_row(spec))
        self.set_message("" if spec else _EMPTY)
        self.frame = self._draw(spec) if spec else None
        bar.setVisible(bool(spec) and bar.maximum() > 0)
        self._traces.fetch()
        self.draw_overlay()

    def _keep_rows(self, kinds: list[type[Row]]) -> None:
        spare, self.rows = [*self.rows, *self._spare], []
        for kind in kinds:
            row = next((each for each in spare if type(each) is kind), None)
            self.rows.append(spare.pop(spare.index(row)) if row else kind(self, self._window))
            self.rows[-1].root.show()
        for row in spare:
            row.put_aside()
        self._spare = spare

    def _draw(self, spec: PlotSpec) -> Frame:
        small, rows = self.small, self.rows
        margin = small.height + TICK + 7
        right = self.width() - max(row.right_margin for row in rows)
        for index, row in enumerate(rows):
            row.prepare(spec, index, self._traces, right - margin - small.width("0.001"))
        top, bottom = small.height + 4, self.height() - 2 * small.height - TICK - 1
        left = math.ceil(margin + max(small.width("0.001"), *self._stack_rows(top, bottom)))
        right -= _SCROLL_BAR * (self._scroll_bar.maximum() > 0)
        time = TimeScale(spec.span, left, max(right - left, 10))
        self.area = QRectF(left, top, time.width, bottom - top)
        shaded = spec.archives if spec.display.shade_findings else {}
        marks = {
            title: found for title, one in shaded.items() if (found := self._traces.marks(one))
        }
        frame = Frame(spec, time, self._draw_axis(time), marks, self.devicePixelRatioF())
        for row in rows:
            row.draw(frame)
        self._write_caption(frame)
        return frame

    def _stack_rows(self, top: int, bottom: int) -> Iterator[float]:
        """Gives the widths of their labels. What finds no room is reached by scrolling."""
        rows, bar = self.rows, self._scroll_bar
        spare = bottom - top - sum(row.header_height for row in rows)
        height = max(spare / len(rows), _LEAST_HEIGHT)
        bar.setMaximum(max(round(height * len(rows) - spare), 0))
        bar.setGeometry(self.width() - _SCROLL_BAR, top, _SCROLL_BAR, bottom - top)
        bar.setPageStep(bottom - top)
        self._window.setRect(0, top, self.width(), bottom - top)
        self._window.setFlag(
            QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape, bar.maximum() > 0
        )
        y = float(top - bar.value())
        for row in rows:
            y += row.header_height + height
            yield row.fit(round(y - height), round(y))

    def _draw_axis(self, time: TimeScale) -> list[float]:
        """Gives the times of the labels."""
        ticks = time_ticks(time.span, time.width / (self.small.width("1977-11-22") + 24))
        major, minor = (time.x(np.array(each)).tolist() for each in (ticks.major, ticks.minor))
        labels = list(zip(major, ticks.labels, strict=True))
        self._axis.setHeight(self.height() - self.area.bottom())
        self._axis.setGeometry(0, self.area.bottom(), self.width() - 4, self._axis.fixedHeight)
        undivided = [(time.left + time.width / 2, f"\n{date_text(time.span[0])}")]
        self._axis.set_marks(major, minor, labels or undivided, title="UTC")
        return ticks.major

    def _write_caption(self, frame: Frame) -> None:
        """What changes the numbers comes first, because the end may find no room."""
        spec, theme, small = frame.spec, self.theme, self.small
        title = spec.title.replace(f" ({_SIMULATED})", "")
        self.caption = " · ".join(filter(None, (spec.treatment, title)))
        simulated = any(archive.simulated for archive in spec.archives.values())
        kinds = {kind for marks in frame.marks.values() for kind in marks.kinds_during(spec.span)}
        signs = list(self._signs(spec))
        if self._captioned == (
            shown := (self.caption, simulated, kinds, signs, self.area, theme, small)
        ):
            return
        self._captioned, left, right = shown, self.area.left(), self.width() - 8
        with self.legend as layer:
            if simulated:
                badge = self.write(
                    layer, left, 1, f" {_SIMULATED} ", fill=faded(theme.warning, 0.3)
                )
                left += badge.boundingRect().width() + 8
            caption = small.shortened(self.caption, right - left)
            self.write(layer, left, 2, caption)
            room = right - left - small.width(caption)
            keys = [[*self._findings_key(kinds, by_kind), *signs] for by_kind in (True, False)]
            keys += [keys[1][first:] for first in range(1, len(keys[1]) + 1)]
            for key in keys:
                words = [w for c, sign, text in key for w in ((c, f"   {sign}"), ("", f" {text}"))]
                if small.width("".join(text for _, text in words)) <= room:
                    self.write(layer, right, 2, words, colour=theme.faint_text, anchor=(1, 0))
                    break

    def _signs(self, spec: PlotSpec) -> Iterator[tuple[str, str, str]]:
        """The colour, sign and meaning of those in view."""
        visible = [curve.visible for row in self.panels for curve in row.curves if curve.visible]
        if any(each.superseded for each in visible):
            yield self.theme.text, "◇", "superseded copy"
        if signs := sorted({sign for row in self.panels for sign in row.beyond_axis}):
            yield self.theme.text, "".join(signs), "beyond the axis"
        flagged = (is_flagged(each.data.quality).any() for each in visible if each.data)
        if not spec.display.hide_flagged and any(flagged):
            yield self.theme.text, "×", "or pale: flagged"

    def _findings_key(self, kinds: set[str], by_kind: bool) -> Iterator[tuple[str, str, str]]:
        for severity in SEVERITIES:
            if names := sorted(kind for kind in kinds if SEVERITY_OF_KIND[kind] == severity):
                yield (
                    self.theme.of_severity(severity),
                    "■",
                    ", ".join(names) if by_kind else severity,
                )

    def row_at(self, point: QPointF) -> Row | None:
        """With its legend and its axes."""
        if not self.current() or not self.area.top() <= point.y() <= self.area.bottom():
            return None
        return next((row for row in self.rows if row.band.contains(point)), None)

    def time_position(self, moment: int, panel: int = 0) -> QPoint:
        """The pixel of a time, halfway up a panel."""
        self.current()
        row = self.rows[panel]
        return self._pixel(row, moment, sum(row.scale.ends) / 2)

    def sample_position(self, channel: ChannelRef, index: int, sector: int | None = None) -> QPoint:
        """The pixel of a sample on its curve, or with `sector`, of its cell in the image."""
        self.current()
        for row in self.panels if sector is None else self.rows[len(self.state.panels) :]:
            for curve in row.curves:
                if curve.channel == channel and curve.trace:
                    sample = Samples.read(
                        curve.trace.series, index, index + 1, self.state.display.quantity
                    )
                    if isinstance(row, SectorRow):
                        return self._pixel(
                            row, sample.time[0], row.image.order.index(sector or 0) + 0.5
                        )
                    return self._pixel(
                        row, sample.time[0], row.scale.position_or_floor(sample.value)[0]
                    )
        raise LookupError(f"{channel.name} is not drawn.")

    def _pixel(self, row: Row, moment: int, position: float) -> QPoint:
        return row.box.mapViewToScene(pg.Point(float(moment), position)).toPoint()


def _kinds_of_row(spec: PlotSpec | None) -> list[type[Row]]:
    if not spec:
        return []
    panels = [SpectrogramRow if panel.spectrogram else CurveRow for panel in spec.panels]
    return [*panels, *[SectorRow] * bool(spec.sector_channel)]
