"""What lies over the plots: the selection, the current record, cursors and readouts."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor

from spacetape.model import SpacetapeError, Span, format_duration
from spacetape_browser.plots.drawing.canvas import Canvas, Colour
from spacetape_browser.plots.drawing.readout import Line, difference, elapsed_text, value_at
from spacetape_browser.plots.drawing.scene import Scene
from spacetape_browser.state import State

_WIDEST_NOTE = 520


def translucent(colour: Colour, alpha: int) -> QColor:
    seen_through = QColor(colour)
    seen_through.setAlpha(alpha)
    return seen_through


def record_span(state: State) -> Span | None:
    """The time that the current record covers."""
    if not state.place or not (found := state.tape_named(state.place.origin.tape)):
        return None
    origin, decoded = state.place.origin, found[1]
    try:
        index = decoded.tape.index_of(origin.file, origin.record)
    except SpacetapeError:  # the tape has since been read in another way
        return None
    return decoded.span(range(index, index + 1))


def draw_spans(canvas: Canvas, scene: Scene, state: State) -> None:
    theme, area = canvas.theme, scene.area
    for interval in state.intervals:
        if extent := scene.time.extent((interval.start, interval.stop), 2):
            canvas.boxes((extent[0], area.bottom() + 1, extent[1], 3), theme.curve(2))
    if state.background:
        _band(canvas, scene, state.background, theme.faint_text, "background", dashed=True)
    if (span := record_span(state)) and (extent := scene.time.extent(span, 3)):
        _band(canvas, scene, span, theme.text, "", dashed=True, alpha=0)
        canvas.boxes((extent[0], area.bottom() - 1, extent[1], 6), theme.text)
    if selection := state.selection:
        _band(canvas, scene, selection, theme.accent, format_duration(selection[1] - selection[0]))


def _band(
    canvas: Canvas,
    scene: Scene,
    span: Span,
    colour: str,
    label: str,
    *,
    dashed: bool = False,
    alpha: int = 30,
) -> None:
    if not (extent := scene.time.extent(span)):
        return
    left, width = extent
    edges = [scene.time.x(end) for end in (span if width > 3 else span[:1])]
    frames = [row.frame & scene.area for row in scene.rows if row.frame.intersects(scene.area)]
    for frame in frames:
        # A tint would falsify the image's colours.
        if alpha and not (scene.image and frame.intersects(scene.image.frame)):
            canvas.boxes((left, frame.top(), width, frame.height()), translucent(colour, alpha))
        ends = (edges, frame.top(), edges, frame.bottom())
        canvas.lines(ends, translucent(colour, 150 if dashed else 255), within=frame, dashed=dashed)
    if label and frames:
        top = frames[0].bottom() - canvas.lettering.height - 4
        _tag(canvas, scene, left + width / 2, top, label, colour)


def _tag(canvas: Canvas, scene: Scene, x: float, top: float, text: str, colour: str) -> None:
    width = canvas.lettering.width(text) + 10
    left = min(max(x - width / 2, scene.area.left()), scene.area.right() - width)
    tag = QRectF(round(left) - 0.5, top - 0.5, round(width), canvas.lettering.height + 2)
    canvas.box(tag, canvas.theme.background, colour, radius=3)
    canvas.text(tag.center().x(), tag.center().y(), text, canvas.theme.background, align=0.5)


def _upright(canvas: Canvas, scene: Scene, x: float, colour: str) -> None:
    """A line through all rows. On the image it has an edge, to show against any colour."""
    area = scene.area
    if scene.image:
        ends = (x + 1, scene.image.frame.top(), x + 1, scene.image.frame.bottom())
        canvas.lines(ends, canvas.theme.background, within=area)
    top = area.top() + scene.rows[0].header_height
    canvas.lines((x, top, x, area.bottom()), colour, within=area)


def draw_cursor(canvas: Canvas, scene: Scene, moment: int) -> None:
    x, area = scene.time.x(moment), scene.area
    _upright(canvas, scene, x, canvas.theme.faint_text)
    for row in scene.panels:
        for index, curve in enumerate(row.curves):
            value = value_at(row, curve, scene.time, moment)
            if value and value.low == value.high:
                centre = QPointF(x, float(row.scale.y_or_floor(value.low)))
                if (row.frame & area).contains(centre):
                    dot = QRectF(centre.x() - 3.5, centre.y() - 3.5, 7, 7)
                    canvas.box(dot, canvas.theme.background, canvas.theme.curve(index), radius=4)


def draw_measure(canvas: Canvas, scene: Scene, cursors: list[int]) -> None:
    area, colour = scene.area, canvas.theme.text
    tag_top = area.bottom() - canvas.lettering.height - 3
    places = [scene.time.x(moment) for moment in cursors]
    for name, x in zip("12", places, strict=True):
        if area.left() <= x <= area.right():
            _upright(canvas, scene, x, colour)
            _tag(canvas, scene, x, tag_top, name, colour)
    text = elapsed_text(cursors)
    crowded = abs(places[1] - places[0]) < canvas.lettering.width(text) + 40
    _tag(
        canvas,
        scene,
        sum(places) / 2,
        tag_top - crowded * (canvas.lettering.height + 3),
        text,
        colour,
    )
    for row in scene.panels:
        lines = difference(row, scene.time, cursors, canvas.theme)
        room = int((row.frame.height() - 8) // canvas.lettering.height)
        if lines and area.contains(row.frame):
            beside = QPointF(min(max(*places, area.left()), area.right()), row.frame.top() - 9)
            draw_note(canvas, lines[:room], beside, area)


def draw_note(canvas: Canvas, lines: Sequence[Line], beside: QPointF, bounds: QRectF) -> None:
    """A box of text that keeps clear of `beside`, and inside `bounds`."""
    lettering, indent = canvas.lettering, 12
    room = min(_WIDEST_NOTE, bounds.width() - 30)
    lines = lines[: max(int((bounds.height() - 8) // lettering.height), 1)]
    texts = [lettering.shortened(" ".join(text.splitlines()), room) for _, text in lines]
    widths = (lettering.width(t) + indent * bool(c) for t, (c, _) in zip(texts, lines, strict=True))
    width, height = max(widths) + 14, len(lines) * lettering.height + 7
    left = beside.x() + 14 if beside.x() + 14 + width < bounds.right() else beside.x() - 14 - width
    top = beside.y() + 14 if beside.y() + 14 + height < bounds.bottom() else beside.y() - 8 - height
    left, top = round(max(left, bounds.left())) + 0.5, round(max(top, bounds.top())) + 0.5
    edge, fill = (
        canvas.tint(canvas.theme.faint_text, 0.5),
        translucent(canvas.theme.background, 238),
    )
    canvas.box(QRectF(left, top, round(width), height), edge, fill, radius=4)
    for number, (text, (colour, _)) in enumerate(zip(texts, lines, strict=True)):
        y = top + 3 + (number + 0.5) * lettering.height
        if colour:
            canvas.boxes((left + 7, round(y) - 4, 8, 8), colour)
        canvas.text(left + 7 + indent * bool(colour), y, text)
