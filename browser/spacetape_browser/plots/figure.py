"""The time plots as a figure, with or without a display."""

import os
from pathlib import Path

from PySide6.QtCore import QSizeF
from PySide6.QtWidgets import QApplication

from spacetape.figures import FigureTraces, PlotSpec
from spacetape.io import inputs_of
from spacetape.model import SpacetapeError
from spacetape_browser.plots.drawing.scene import Scene
from spacetape_browser.plots.paper import Figure, paper_lettering, write_figure
from spacetape_browser.plotting import plot_spec
from spacetape_browser.qt_setup import prepare_qt
from spacetape_browser.state import State

_WIDTH, _ROW_HEIGHT, _MARGINS_HEIGHT = 720, 140, 60
_SIDES = range(200, 5001)
_FINENESS = 2


def save_figure(
    state: State,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    size: tuple[int, int] | None = None,
) -> None:
    """The panels and the sector image, over the view. It may run off the GUI thread.

    `size` is in 96ths of an inch; without it the figure is 7.5 inches wide and as tall as its
    panels need.
    """
    target, sheet = Path(path), plot_spec(state)
    if sheet is None:
        raise SpacetapeError("There is nothing to draw. Choose at least one channel.")
    if size and not all(side in _SIDES for side in size):
        raise SpacetapeError(
            f"A figure cannot be {size[0]} by {size[1]}. "
            f"Give each side from {_SIDES[0]} to {_SIDES[-1]}, in 96ths of an inch."
        )
    scene = figure_scene(sheet, size)
    figure = Figure(", ".join(sheet.archives), scene.size, scene.draw)
    write_figure(figure, target, inputs_of(*state.archives), overwrite)


def figure_scene(sheet: PlotSpec, size: tuple[int, int] | None = None) -> Scene:
    """Paper cannot scroll, so a figure that is too low for its panels grows."""
    if QApplication.instance() is None:
        prepare_qt(offscreen=True)
        QApplication(["spacetape"])
    rows = len(sheet.panels) + bool(sheet.sector_channel)
    width, height = size or (_WIDTH, _MARGINS_HEIGHT + _ROW_HEIGHT * max(rows, 2))
    supply, lettering = FigureTraces(sheet.span), paper_lettering()
    scene = Scene(sheet, supply, QSizeF(width, height), lettering, _FINENESS)
    if scene.overflow:
        scene = Scene(sheet, supply, QSizeF(width, height + scene.overflow), lettering, _FINENESS)
    return scene
