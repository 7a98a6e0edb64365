"""What a press of a mouse button begins, by where it falls."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QPointF, Qt

from spacetape.model import DAY_MS
from spacetape_browser.plots.drawing.panel_row import PanelRow
from spacetape_browser.plots.drawing.scene import Row, Scene
from spacetape_browser.plots.interaction.arranging import Target, header_buttons
from spacetape_browser.plots.interaction.navigation import shifted
from spacetape_browser.plots.surface import GRIP_PIXELS
from spacetape_browser.plots.view import PlotView

Shape = Qt.CursorShape

_ROUND_TIMES = (1, 10, 100, 1000, 10_000, 60_000, 600_000, 3_600_000, DAY_MS)


def _nothing(point: QPointF) -> None:
    pass


@dataclass(frozen=True)
class Gesture:
    shape: Shape = Shape.ArrowCursor
    drag: Callable[[QPointF], object] = _nothing
    drop: Callable[[QPointF], object] = _nothing
    click: Callable[[QPointF], object] = _nothing
    hint: str = ""


def gesture_at(stack: PlotView, scene: Scene, point: QPointF) -> Gesture:
    """For the left button."""
    row = scene.row_at(point)
    if row is None:
        return panning(stack, scene, point) if point.y() > scene.area.bottom() else Gesture()
    if not row.frame.contains(point):
        return _arranging(stack, scene, row, point)

    def is_near(moment: int) -> bool:
        return abs(scene.time.x(moment) - point.x()) <= GRIP_PIXELS

    for index, moment in enumerate(stack.cursors):
        if is_near(moment):
            return _measuring(stack, scene, index)
    if (selection := stack.state.selection) and any(map(is_near, selection)):
        far = max(selection, key=lambda end: abs(scene.time.x(end) - point.x()))
        return _selecting(stack, scene, far, Shape.SizeHorCursor)
    return _selecting(stack, scene, _time_under(stack, scene, point), Shape.CrossCursor)


def panning(stack: PlotView, scene: Scene, start: QPointF) -> Gesture:
    def drag(point: QPointF) -> None:
        moved = (start.x() - point.x()) * scene.time.per_pixel
        stack.navigation.glide(shifted(scene.time.span, moved))

    return Gesture(Shape.OpenHandCursor, drag, hint="Drag to pan")


def _time_under(stack: PlotView, scene: Scene, point: QPointF) -> int:
    """As round as the pixel allows."""
    time = (stack.scene or scene).time  # the wheel may turn during a drag
    if not time.left < point.x() < time.right:
        return time.span[point.x() >= time.right]
    unit = max(each for each in _ROUND_TIMES if each <= max(time.per_pixel, 1))
    return round(time.time(point.x()) / unit) * unit


def _selecting(stack: PlotView, scene: Scene, anchor: int, shape: Shape) -> Gesture:
    def drag(point: QPointF) -> None:
        start, stop = sorted((anchor, _time_under(stack, scene, point)))
        stack.state.set_selection((start, stop) if stop > start else None)

    return Gesture(shape, drag)


def _measuring(stack: PlotView, scene: Scene, index: int) -> Gesture:
    def drag(point: QPointF) -> None:
        stack.place_cursor(index, _time_under(stack, scene, point))

    return Gesture(Shape.SplitHCursor, drag)


def _arranging(stack: PlotView, scene: Scene, row: Row, start: QPointF) -> Gesture:
    index, arranger, hand = scene.rows.index(row), stack.arranger, Shape.PointingHandCursor
    scale_button, remove_button = header_buttons(row)
    is_panel = isinstance(row, PanelRow)
    if scale_button.contains(start):
        hint = "Logarithmic or linear" if is_panel else "Absolute, or relative to the spin average"
        return Gesture(hand, click=lambda _: arranger.switch_scale(index), hint=hint)
    if remove_button.contains(start):
        return Gesture(hand, click=lambda _: arranger.remove(index), hint="Remove")
    if not isinstance(row, PanelRow):
        return Gesture()
    if curve := row.curve_named_at(start):
        channel = curve.trace.series.channel if curve.trace else None
        words = (channel.title, channel.description) if channel else (curve.channel.name,)
        return Gesture(
            Shape.OpenHandCursor,
            lambda point: stack.show_target(Target.at(scene, point)),
            lambda point: arranger.drop([curve.channel], Target.at(scene, point), index),
            hint="\n".join(filter(None, (*words, "Drag to move this curve"))),
        )
    return Gesture(
        Shape.SizeVerCursor,
        lambda point: stack.show_target(Target.at(scene, point, edge=0.5)),
        lambda point: arranger.move(index, Target.at(scene, point, edge=0.5).index),
        hint="Drag to move this panel"
        + "\nDouble-click to set the axis" * (start.x() < row.frame.x()),
    )
