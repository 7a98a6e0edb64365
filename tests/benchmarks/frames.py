"""A pan or zoom frame of the whole window, against four bare pyqtgraph plots."""

import statistics
from functools import partial

import numpy as np

import spacetape
from spacetape.pipeline.request import Request
from tests.benchmarks import inputs
from tests.benchmarks.harness import Figure, seconds_of
from tests.benchmarks.screen import SIZE, ZOOMS, empty_window, show_view, views

_FRAMES = 15


def _frame_times(show, span):
    """The median milliseconds of a frame, at each zoom."""
    return {
        share: statistics.median(
            1000 * seconds_of(partial(show, view)) for view in views(span, share, _FRAMES)
        )
        for share in ZOOMS
    }


def _ours(path):
    with empty_window() as window:
        window.open([path], Request(layout=inputs.LAYOUT))
        window.show_series(inputs.CHANNELS)
        window.wait_until_idle()
        return _frame_times(partial(show_view, window), window.state.span)


def _peer(path):
    import pyqtgraph

    application, archive = pyqtgraph.mkQApp(), spacetape.open(path, layout=inputs.LAYOUT)
    widget, plots = pyqtgraph.GraphicsLayoutWidget(size=SIZE, show=True), []
    for row, series in enumerate(archive.series.values()):
        plots.append(widget.addPlot(row=row, col=0))
        plots[-1].plot(series.time.astype(np.float64), series.rate)
        plots[-1].setDownsampling(auto=True, mode="peak")
        plots[-1].setClipToView(True)
    application.processEvents()

    def show(view):
        for plot in plots:
            plot.setXRange(*view, padding=0)
        for _ in range(2):  # the scene asks for its repaint only in the first round
            application.processEvents()

    return _frame_times(show, archive.span)


def frames(bench):
    """A frame of the window at 1600×900 with four panels, by the share of the span in view"""
    small, large = (
        inputs.counter_tape(bench.folder, bench.scaled(samples // inputs.READOUTS))
        for samples in (2_000_000, 20_000_000)
    )
    probes = partial(_ours, small), partial(_peer, small), partial(_ours, large)
    ours, peer, more = bench.medians(*probes)
    for case, times, against, target in (
        ("2 million against pyqtgraph", ours, peer, 1),
        ("20 million against 2 million", more, ours, 1.3),
    ):
        for share in ZOOMS:
            detail = f"{times[share]:.1f} against {against[share]:.1f} ms"
            ratio = times[share] / against[share]
            most = 0.5 if against is peer and share == 0.5 else target
            yield Figure(f"{case}, {100 * share:g}%", ratio, "×", detail, most)
