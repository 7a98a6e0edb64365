from PySide6.QtGui import QColor, QPalette

from spacetape.figures.theme import DARK
from spacetape_browser.plots.base import ThemedPlot


def test_a_log_axis_labels_only_its_decades(qtbot):
    plot = ThemedPlot()
    qtbot.addWidget(plot)
    plot.setLogMode(y=True)
    axis = plot.getAxis("left")
    (_, major), _ = axis.tickValues(-1.2, 2.2, 200)
    assert axis.tickStrings(major, 1, 1) == ["0.1", "1", "10", "100"]


def test_labels_stay_plain_text(qtbot):
    plot = ThemedPlot()
    qtbot.addWidget(plot)
    plot.set_labels("<b>&x", "counts")
    assert plot.getAxis("bottom").label.toPlainText().strip() == "<b>&x"


def test_the_plot_follows_the_theme(qtbot, qapp):
    plot, before = ThemedPlot(), qapp.palette()
    qtbot.addWidget(plot)
    try:
        with qtbot.waitSignal(plot.theme_changed):
            qapp.setPalette(QPalette(QColor("#202020")))
        plot.set_message("Nothing here")
        assert plot.grab().toImage().pixelColor(5, 5).name() == DARK.background
    finally:
        qapp.setPalette(before)
