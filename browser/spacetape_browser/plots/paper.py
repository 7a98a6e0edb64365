"""Writing any drawing for a paper: on white, in PNG, SVG or PDF."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QPointF, QRect, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QFont,
    QFontMetricsF,
    QImage,
    QImageWriter,
    QPageSize,
    QPaintDevice,
    QPainter,
    QPdfWriter,
)
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication

from spacetape.figures import LIGHT
from spacetape.io import replacing
from spacetape.model import SpacetapeError
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering

_DOTS_AN_INCH = 96
_FONT_PIXELS = 11
_PNG_SCALE = 3
_MARGIN = 8


@dataclass(frozen=True)
class Figure:
    title: str
    size: QSizeF
    """In 96ths of an inch."""
    draw: Callable[[Canvas], object]


def captioned(
    above: Sequence[str],
    size: QSizeF,
    draw: Callable[[Canvas, QRectF], object],
    below: Sequence[str] = (),
) -> Figure:
    """A drawing of `size` between lines of text, of which the first is its title."""
    metrics, wrap = QFontMetricsF(paper_lettering().font), Qt.TextFlag.TextWordWrap
    column = QRectF(_MARGIN, _MARGIN, size.width() - 2 * _MARGIN, size.height())
    head, foot = ("\n".join(filter(None, lines)) for lines in (above, below))
    top, bottom = (
        round(metrics.boundingRect(column, wrap, text).height() + 2 * _MARGIN) if text else 0
        for text in (head, foot)
    )
    area = QRectF(QPointF(0, top), size)

    def draw_all(canvas: Canvas) -> None:
        canvas.painter.setPen(canvas.theme.text)
        canvas.painter.drawText(column, wrap, head)
        canvas.painter.drawText(column.translated(0, area.bottom()), wrap, foot)
        draw(canvas, area)

    return Figure(above[0], QSizeF(size.width(), area.bottom() + bottom), draw_all)


def write_figure(
    figure: Figure, path: Path, inputs: Sequence[Path], overwrite: bool = False
) -> None:
    """It may run off the GUI thread. A PNG has 288 pixels to the inch."""
    write = figure_writer(path)
    with replacing(path, inputs=inputs, overwrite=overwrite) as temporary:
        # Qt does not report a failed write, so it writes to memory.
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        write(figure, buffer)
        temporary.write_bytes(buffer.data().data())


def figure_writer(path: Path) -> Callable[[Figure, QBuffer], None]:
    writers = {".png": _write_png, ".svg": _write_svg, ".pdf": _write_pdf}
    if path.suffix.lower() not in writers:
        raise SpacetapeError(f"{path} is no name for a figure. End it in .png, .svg or .pdf.")
    return writers[path.suffix.lower()]


def paper_lettering() -> Lettering:
    font = QFont(QApplication.font().family())
    font.setPixelSize(_FONT_PIXELS)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    return Lettering(font)


def _paint(figure: Figure, device: QPaintDevice) -> None:
    with QPainter(device) as painter:
        painter.fillRect(QRectF(QPointF(), figure.size), LIGHT.background)
        vector = not isinstance(device, QImage)
        figure.draw(Canvas(painter, LIGHT, paper_lettering(), vector=vector))


def _write_png(figure: Figure, buffer: QBuffer) -> None:
    image = QImage(figure.size.toSize() * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_SCALE)
    _paint(figure, image)
    dots_a_metre = round(_PNG_SCALE * _DOTS_AN_INCH / 0.0254)
    image.setDotsPerMeterX(dots_a_metre)
    image.setDotsPerMeterY(dots_a_metre)
    image.setText("Title", figure.title)
    QImageWriter(buffer, b"png").write(image)


def _write_svg(figure: Figure, buffer: QBuffer) -> None:
    size = figure.size.toSize()
    generator = QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(_DOTS_AN_INCH)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setTitle(figure.title)
    generator.setDescription("Drawn by spacetape")
    _paint(figure, generator)


def _write_pdf(figure: Figure, buffer: QBuffer) -> None:
    writer = QPdfWriter(buffer)
    writer.setResolution(_DOTS_AN_INCH)
    inches, exactly = figure.size / _DOTS_AN_INCH, QPageSize.SizeMatchPolicy.ExactMatch
    writer.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", exactly))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(figure.title)
    writer.setCreator("spacetape")
    _paint(figure, writer)
