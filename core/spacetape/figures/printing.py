"""From a description to a figure and its file. matplotlib is imported on the first drawing."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from spacetape.figures.charts import (
    DispersionSpec,
    PolarSpec,
    ProfileSpec,
    PulseHeightSpec,
    SpectrumSpec,
)
from spacetape.figures.names import archive_name
from spacetape.figures.spec import PlotSpec
from spacetape.figures.style import FigureStyle, figure_kind
from spacetape.io import replacing
from spacetape.io.report import write_page
from spacetape.model import Archive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from spacetape.figures.drawing.page import PaperFigure

FigureSpec = PlotSpec | PolarSpec | ProfileSpec | SpectrumSpec | PulseHeightSpec | DispersionSpec


def draw_figure(spec: FigureSpec, style: FigureStyle) -> "PaperFigure":
    """It needs no display, and may run in any thread."""
    from spacetape.figures import drawing

    match spec:
        case PlotSpec():
            return drawing.draw_time_plot(spec, style)
        case PolarSpec():
            return drawing.draw_polar(spec, style)
        case ProfileSpec():
            return drawing.draw_profiles(spec, style)
        case SpectrumSpec():
            return drawing.draw_spectrum(spec, style)
        case PulseHeightSpec():
            return drawing.draw_pulse_heights(spec, style)
        case DispersionSpec():
            return drawing.draw_dispersion(spec, style)


def draw_dispersion_on(axes: "Axes", spec: DispersionSpec) -> None:
    """On the user's own axes."""
    from spacetape.figures import drawing

    drawing.draw_arrivals(axes, spec)


def write_figure(
    spec: FigureSpec,
    style: FigureStyle,
    path: Path,
    inputs: Sequence[Path] = (),
    overwrite: bool = False,
) -> None:
    """As PDF, SVG or PNG, by the suffix. None of `inputs` is ever replaced."""
    kind = figure_kind(path)
    with replacing(path, inputs=inputs, overwrite=overwrite) as temporary:
        temporary.write_bytes(draw_figure(spec, style).as_bytes(kind))


def write_report(archives: Sequence[Archive], path: Path, *, overwrite: bool = False) -> None:
    """The archivist's report, as one web page that holds its own pictures."""
    from spacetape.figures import drawing

    write_page(archives, path, archive_name, drawing.coverage_pictures, overwrite)
