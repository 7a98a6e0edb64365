from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from spacetape.model.table import Heading
from spacetape_browser.docks.pulse_heights.dock import PulseHeightsDock
from tests.analysis.made import table_of
from tests.support import page, toy_archive


@pytest.fixture
def archive():
    return toy_archive([[page(n) for n in range(10)]])


@pytest.fixture
def dock(bench, archive):
    events = table_of(
        np.arange(4) * 10_000,
        front=(Heading(role="amplitude"), [10, 10, 30, 4000]),
        back=(Heading(role="amplitude"), [5, 5, 7, 9]),
        telescope=(Heading(role="category", labels=("HET", "LET")), [0, 0, 1, 1]),
        sector=(Heading(role="sector"), [2, 3, 3, 3]),
    )
    return bench.show(PulseHeightsDock, replace(archive, tables={"events": events}))


def test_counts_by_type_and_sector(dock):
    assert dock.table.rows == [
        ["telescope", "Events", "S2", "S3"],
        ["All", "4", "1", "3"],
        ["HET", "2", "1", "1"],
        ["LET", "2", "0", "2"],
    ]


def test_filters_and_the_selection_narrow_the_plots(bench, dock):
    bench.choose(dock.filters["telescope"], "HET")
    assert dock.histogram.curve.yData[10] == 2
    assert dock.density.image.image[5, 10] == pytest.approx(np.log10(2))
    bench.choose(dock.filters["sector"], "3")
    assert dock.histogram.curve.yData[10] == 1
    bench.select(2, 4)
    assert "no events of this kind in the selection" in dock.histogram.message
    assert dock.filters["telescope"].currentText() == "HET"


def test_zooming_makes_the_bins_finer_until_a_double_click(bench, dock):
    def width():
        return np.diff(dock.histogram.curve.xData)[0]

    assert width() > 10
    viewport = dock.histogram.viewport()
    at, none = QPointF(viewport.rect().center()), Qt.MouseButton.NoButton
    plain, phase = Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    wheel = QWheelEvent(
        at, viewport.mapToGlobal(at), QPoint(), QPoint(0, 1200), none, plain, phase, False
    )
    QApplication.sendEvent(viewport, wheel)
    bench.qtbot.waitUntil(lambda: bool(width() <= 4))
    bench.qtbot.mouseDClick(viewport, Qt.MouseButton.LeftButton)
    bench.qtbot.waitUntil(lambda: bool(width() > 20))


def test_a_tape_without_events_says_so(bench, archive):
    assert "has pulse-height events" in bench.show(PulseHeightsDock, archive).histogram.message


def test_the_colour_bar_keeps_its_scale_when_resized(bench, dock):
    dock.resize(900, 300)
    bench.settle()
    assert dock.density.bar.axis.range == pytest.approx([0, 1])
