"""An event at a glance: the spectrogram, the onsets with their dispersion, and a box of events."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from spacetape.decoding import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model import to_millis
from spacetape.tape import image_chunks

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def simulated(open_window, tmp_path):
    def open_tape(format, records, **options):
        path = tmp_path / "simulated.tap"
        path.write_bytes(b"".join(image_chunks(SIMULATORS[format](Plan(records, options=options)))))
        return open_window(path)

    return open_tape


def test_a_spectrogram_is_saved_with_the_view_and_leads_to_its_bytes(simulated, pick, tmp_path):
    user = simulated("imp-cpme", 8, spacecraft="imp-8")
    user.menu("Plot", "Presets", "Add a spectrogram of protons")
    panels = user.state.panels
    pick(view := tmp_path / "event.spacetape")
    user.press("Ctrl+S")
    user.menu("File", "Close all")
    user.open(view)
    assert user.state.panels == panels
    p4, plots = user.state.archives[0].series["P4"], user.window.centre.plots
    user.window.set_view(p4.start[40], p4.stop[60])
    user.settle()
    row = plots.rows[len(panels) - 1]
    assert row.image.title == "protons: rate per MeV, not flux"
    moment = to_millis(p4.time[50])
    point = QPoint(plots.time_position(moment).x(), round(row.scale.y(3.0)))
    ((_, text),) = row.probe.readout(moment, point.y())
    assert float(text.split()[3]) == pytest.approx(p4.rate[50] / 2.6, rel=2e-3)
    QTest.mouseDClick(plots.viewport(), LEFT, pos=point)
    QTest.mouseRelease(plots.viewport(), LEFT, pos=point)
    user.settle()
    assert user.state.place.origin == p4.origin(50)


def test_from_a_background_to_the_onsets_and_the_release(simulated):
    user = simulated("imp-cpme", 60, spacecraft="imp-8")
    user.window.docks.reveal("Onsets")
    dock = user.window.docks.views["Onsets"]
    user.window.select("1974-06-07 00:00", "1974-06-07 01:00")
    user.settle()
    QTest.mouseClick(dock.background_button, LEFT)
    user.settle()
    rows = dock.table.rows[1:]
    assert len(rows) == 10
    assert rows[0] == ("P1 0.29–0.5 MeV", "none", "", "No. It has no onset.")
    fit = dock.found.dispersion.fit
    assert fit.path_length == pytest.approx(1.2, abs=3 * fit.path_length_error)
    assert "Release at the Sun 1974-06-07 01:2" in dock.note.text()
    assert dock.save_action.isEnabled()

    user.click_row(dock.table, dock.table.model().index(3, 0))
    # P4 has 3.03 MeV, and so needs 7,465 s. The release is at 4,874 s.
    (start, stop), arrival = user.state.selection, to_millis("1974-06-07") + 12_339_000
    assert start <= arrival <= stop
    assert user.state.view[1] - user.state.view[0] < 1_800_000
    assert dock.table.currentIndex().row() == 3

    user.type(dock.channels, "P2")
    assert "two speeds" in dock.plot.message
    assert not dock.save_action.isEnabled()


def test_a_box_of_pulse_heights_is_plotted_against_time(simulated):
    user = simulated("imp-eis", 60)
    user.window.docks.reveal("Pulse heights")
    dock, before = user.window.docks.views["Pulse heights"], len(user.state.panels)
    user.settle()
    QTest.mouseClick(dock.box_button, LEFT)
    first = dock.density.boxed
    middle = dock.density.pixel_of(*np.mean(first, axis=1)).toPoint()
    canvas = dock.density.viewport()
    QTest.mouseMove(canvas, middle)
    QTest.mousePress(canvas, LEFT, pos=middle)
    for step in (10, 25, 40):
        QTest.qWait(15)
        QTest.mouseMove(canvas, middle - QPoint(step, 0))
    QTest.mouseRelease(canvas, LEFT, pos=middle - QPoint(40, 0))
    assert dock.density.boxed[0][0] < first[0][0]
    for _ in range(4):
        QTest.keyClick(dock.density, Qt.Key.Key_Down)
    user.settle()
    (x0, x1), (y0, y1) = dock.density.boxed
    assert y0 < first[1][0]
    assert len(user.state.panels) == before + 1
    events = user.state.archives[0].tables["events"]
    x, y = events[dock.across.value], events[dock.up.value]
    drawn = user.window.centre.plots.rows[before].curves[0].trace.series
    assert drawn.counts.sum() == ((x0 <= x) & (x <= x1) & (y0 <= y) & (y <= y1)).sum() > 0
