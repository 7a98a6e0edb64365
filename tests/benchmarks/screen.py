"""What the benchmarks of the window share."""

import time
from contextlib import contextmanager

from PySide6.QtCore import QCoreApplication

import spacetape_browser

SIZE = (1600, 900)
ZOOMS = (0.9, 0.5, 0.1, 0.01, 0.001, 0.0001)
"""The shares of the whole span that are in view."""


@contextmanager
def empty_window():
    """Fails if the window met an error, since a figure would then mean nothing."""
    window = spacetape_browser.launch()
    window.resize(*SIZE)
    window.wait_until_idle()
    try:
        yield window
        errors = [n.details or n.text for n in window.notices.notices if n.severity == "error"]
        assert not errors, errors[0]
    finally:
        window.close()


def wait_for_plots(window):
    """Until there are panels, and nothing but the opening of more tapes is left to do."""
    calm_rounds = 0
    while calm_rounds < 3:
        QCoreApplication.processEvents()
        running = window.tasks.running
        is_calm = len(running) <= (window.loader.busy and bool(window.state.panels))
        calm_rounds = calm_rounds + 1 if is_calm else 0
        time.sleep(0.002)


def views(span, share, count):
    """Views that pan across the span, and zoom in a little at each step."""
    start, length = span[0], span[1] - span[0]
    for step in range(count):
        width = max(round(length * share * (1 - step / 200)), 1000)
        first = start + (length - width) * (2 * step + 1) // (2 * count)
        yield first, first + width


def show_view(window, view):
    window.state.set_view(view)
    window.wait_until_idle()
