"""The longest time that the event loop stands still, with a million records."""

import time
from functools import partial

from PySide6.QtCore import Qt, QTimer

from spacetape.pipeline.request import Request
from spacetape_browser.dialogs.export import ExportDialog
from spacetape_browser.state import Place
from tests.benchmarks import inputs
from tests.benchmarks.harness import Figure
from tests.benchmarks.screen import ZOOMS, empty_window, show_view, views
from tests.browser.driver import Driver

_RECORDS, _FINDINGS = 1_000_000, 100_000


def _longest_stall(window, action):
    """In milliseconds on the wall, from the action until the window is idle again."""
    ticks, timer = [time.perf_counter()], QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    action()
    window.wait_until_idle()
    timer.stop()
    ticks.append(time.perf_counter())
    return 1000 * max(map(float.__sub__, ticks[1:], ticks))


def _walk_tree(user):
    tape = user.state.archives[0].tapes[0].tape
    user.click_row(user.tree, user.tree_index(0, 0, 0))
    for index in (len(tape) - 1, len(tape) // 2):
        user.state.jump(Place(tape.origin(index)))
        user.settle()


def _sift_findings(user):
    user.window.docks.reveal("Findings")
    for column in range(user.findings.rows.columnCount()):
        user.findings.table.sortByColumn(column, Qt.SortOrder.DescendingOrder)
        user.settle()
    user.type(user.findings.filters.search, "record")
    user.findings.step(-1)


def _zoom(user):
    for share in ZOOMS:
        for view in views(user.state.span, share, 2):
            show_view(user.window, view)


def _export(user, path):
    user.menu("File", "Export…")
    dialog = user.window.findChildren(ExportDialog)[-1]
    dialog.form.channels.check(inputs.CHANNELS[:1])
    dialog.path.setText(str(path))
    user.settle()
    user.click(dialog.export)


def _session(path, findings):
    with empty_window() as window:
        user, stall = Driver(window, None), partial(_longest_stall, window)
        stalls = {"loading": stall(partial(window.open, [path], Request(layout=inputs.LAYOUT)))}
        assert len(window.state.archives[0].findings) >= findings - 1
        stalls["expanding the tree, and jumping in it"] = stall(partial(_walk_tree, user))
        stalls["sorting and filtering findings"] = stall(partial(_sift_findings, user))
        stalls["zooming"] = stall(partial(_zoom, user))
        show_view(window, next(views(window.state.span, 0.04, 1)))
        for suffix in (".csv", ".h5", ".cdf"):
            target = path.with_name(f"exported{suffix}")
            stalls[f"exporting 2 million samples to {suffix}"] = stall(
                partial(_export, user, target)
            )
            target.unlink()
        stalls["closing the tape"] = stall(window.loader.close_all)
        return stalls


def stalls(bench):
    """The longest stall of the event loop, with a million records and 100,000 findings"""
    path = inputs.counter_tape(bench.folder, bench.scaled(_RECORDS), _RECORDS // _FINDINGS)
    (longest,) = bench.medians(partial(_session, path, bench.scaled(_FINDINGS)))
    for case, milliseconds in longest.items():
        yield Figure(case, milliseconds, "ms", at_most=100)
