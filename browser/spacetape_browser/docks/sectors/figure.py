"""The polar plot as a figure, one column of a journal wide."""

from PySide6.QtCore import QRectF, QSizeF

from spacetape.model import Span, format_time
from spacetape_browser.docks.sectors.measuring import SectorMeasurement
from spacetape_browser.docks.sectors.polar_chart import PolarChart
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.paper import Figure, captioned

_SIZE = QSizeF(352, 290)


def polar_figure(
    instrument: str, measurement: SectorMeasurement, background: Span | None
) -> Figure:
    found = measurement.distribution

    def draw(canvas: Canvas, area: QRectF) -> None:
        chart = PolarChart(found, area.adjusted(4, 0, -4, 0), canvas.lettering.height)
        chart.draw(canvas.painter, canvas.theme)

    above = [
        f"{found.channel.title} · {instrument}",
        measurement.scope.exact_title,
        measurement.facts,
    ]
    if background and found.net:
        above.append(f"Less the background of {' to '.join(map(format_time, background))}")
    heading = "Harmonics, with one standard deviation:" * bool(found.harmonics)
    return captioned(above, _SIZE, draw, [heading, *measurement.verdict])
