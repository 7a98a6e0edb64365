"""Drawing axes."""

import numpy as np
from PySide6.QtCore import QRectF

from spacetape.figures import FLOOR_HEIGHT, Ticks, TimeScale, ValueScale, date_text, time_ticks
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering

TICK = 4


def time_axis_height(lettering: Lettering) -> int:
    return 2 * lettering.height + TICK + 5


def ticks_of(time: TimeScale, lettering: Lettering) -> Ticks:
    return time_ticks(time.span, time.width / (lettering.width("1977-11-22") + 24))


def draw_time_axis(canvas: Canvas, time: TimeScale, ticks: Ticks, area: QRectF) -> None:
    """`area` lies under the plots, and reaches across their margins."""
    top, line = area.top(), canvas.lettering.height
    draw_bottom_ticks(canvas, time.x(np.array(ticks.major)), time.x(np.array(ticks.minor)), top)
    labels = [label.split("\n") for label in ticks.labels]
    places = [time.x(tick) for tick in ticks.major]
    if not places:
        labels, places = [["", date_text(time.span[0])]], [time.left + time.width / 2]
    unit_width = canvas.text(area.left() + 4, top + TICK + 2 + line / 2, "UTC")
    for row, colour in enumerate((canvas.theme.text, canvas.theme.faint_text)):
        least, taken = area.left() + (unit_width + 8 if row == 0 else 0), area.right() + 8
        # From the right, so that a day which has barely begun the axis yields to the next.
        for x, label in zip(places[::-1], labels[::-1], strict=True):
            width = canvas.lettering.width(label[row])
            left = min(max(x - width / 2, area.left() + 4), taken - width - 10)
            if label[row] and least < left and x <= left + width + 10:
                canvas.text(left, top + TICK + 2 + (row + 0.5) * line, label[row], colour)
                taken = left


def draw_bottom_ticks(canvas: Canvas, major: np.ndarray, minor: np.ndarray, top: float) -> None:
    for x, length in ((major, TICK), (minor, TICK / 2)):
        canvas.lines((x, top, x, top + length), canvas.theme.faint_text)


def labels_width(scale: ValueScale, lettering: Lettering) -> float:
    return max(map(lettering.width, scale.ticks.labels), default=0)


def draw_value_axis(canvas: Canvas, scale: ValueScale, x: float, outward: int = -1) -> None:
    """Ticks and labels, to the left of `x`, or to its right if `outward` is 1."""
    major, minor = (scale.place(np.array(each)) for each in (scale.ticks.major, scale.ticks.minor))
    crowded = len(minor) > (scale.bottom - scale.top) / 3
    for y, length in ((major, TICK), (minor[:0] if crowded else minor, TICK / 2)):
        canvas.lines((x, y, x + outward * length, y), canvas.theme.faint_text)
    labels = list(zip(major.tolist(), scale.ticks.labels, strict=True))
    if scale.floor:
        labels.insert(0, (scale.bottom + FLOOR_HEIGHT / 2 + 1, scale.floor))
    taken = np.inf
    for y, label in labels:
        if y < taken:
            canvas.text(x + outward * (TICK + 3), y, label, align=outward < 0)
            taken = y - canvas.lettering.cap_height - 2


def draw_grid(canvas: Canvas, frame: QRectF, x: np.ndarray, y: np.ndarray) -> None:
    canvas.lines((x, frame.top(), x, frame.bottom()), canvas.theme.grid)
    canvas.lines((frame.left(), y, frame.right(), y), canvas.theme.grid)


def draw_frame(canvas: Canvas, frame: QRectF) -> None:
    canvas.box(frame, canvas.tint(canvas.theme.faint_text, 0.65))
