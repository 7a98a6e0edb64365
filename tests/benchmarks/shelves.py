"""A gigabyte of tapes: converting the folder, and browsing the result."""

import os
import shutil
import time
from functools import partial

import spacetape
from spacetape.pipeline.batch import convert
from tests.benchmarks import inputs
from tests.benchmarks.harness import MB, Figure, peak_memory, seconds_of
from tests.benchmarks.screen import ZOOMS, empty_window, show_view, views, wait_for_plots

_SHELVES = {
    "imp-eis": (20, 1000 * MB),
    "imp-cpme": (20, 1000 * MB),
    "ogo6-abstract": (246, 1100 * MB),
}
"""How many tapes, and their size in all. The last is the shape of the public OGO-6 set."""


def shelf(bench, format):
    tapes, size = _SHELVES[format]
    return inputs.shelf(bench.folder, format, max(bench.scaled(tapes), 2), bench.scaled(size))


def _shelves(bench):
    for format in bench.chosen(("imp-eis", "ogo6-abstract")):
        folder = shelf(bench, format)
        yield f"{len(list(folder.iterdir()))} {format}", folder


def converted(folder):
    return inputs.kept(_converted(folder), partial(_convert, folder))


def _converted(folder):
    return folder.with_name(f"{folder.name}-h5")


def _convert(tapes, output, jobs=None):
    shutil.rmtree(output, ignore_errors=True)
    began, cpu_before = time.perf_counter(), sum(os.times()[:4])
    results = convert(tapes, output, jobs=jobs)
    assert all(result.status == "converted" for result in results), results
    seconds, cpu = time.perf_counter() - began, sum(os.times()[:4]) - cpu_before
    return {"seconds": seconds, "cpu": cpu, "peak": peak_memory()}


def converting(bench):
    """Converting a folder of 1 GB"""
    output = bench.folder / "converting"
    for case, folder in _shelves(bench):
        one, two = bench.medians(*(partial(_convert, folder, output, jobs) for jobs in (1, 2)))
        detail = f"{two['seconds']:.1f} against {one['seconds']:.1f} s"
        detail += f"; CPU time {two['cpu']:.1f} against {one['cpu']:.1f} s"
        gain = one["seconds"] / two["seconds"]
        yield Figure(f"{case}: two cores against one", gain, "×", detail, at_least=1.6)
        inputs.kept(_converted(folder), output.rename)  # which spares `browsing` the work
        largest = max(folder.iterdir(), key=inputs.size_of)
        alone = bench.run(partial(_convert, largest, output, 1))
        detail = f"{one['peak'] / MB:.0f} against {alone['peak'] / MB:.0f} MB"
        yield Figure(f"{case}: memory against one tape", one["peak"] / alone["peak"], "×", detail)
    shutil.rmtree(output, ignore_errors=True)


def _decode(folder):
    return {"seconds": seconds_of(partial(spacetape.open, folder))}


def _browse(folder):
    with empty_window() as window:
        began = time.perf_counter()
        window.open([folder])
        window.wait_until_idle()
        seconds, span = time.perf_counter() - began, window.state.span
        assert window.state.panels and window.state.view == span
        zooms = [view for share in (*ZOOMS, 0.00001) for view in views(span, share, 5)]
        slowest = max(seconds_of(partial(show_view, window, view)) for view in zooms)
        return {"seconds": seconds, "zoom": slowest, "peak": peak_memory()}


def _first_plot(source):
    """Until the plots of the first tape are finished, whatever is still being read."""
    with empty_window() as window:
        began = time.perf_counter()
        window.open([source])
        wait_for_plots(window)
        seconds = time.perf_counter() - began
        window.wait_until_idle()
        return {"seconds": seconds, "all": time.perf_counter() - began}


def arriving(bench):
    """The first plot of 1 GB of raw tapes, against that of the first tape alone"""
    for case, folder in _shelves(bench):
        sources = folder, min(folder.iterdir())
        shelf, tape = bench.medians(*(partial(_first_plot, source) for source in sources))
        detail = f"{shelf['seconds']:.2f} against {tape['seconds']:.2f} s; "
        detail += f"all tapes after {shelf['all']:.1f} s"
        yield Figure(case, shelf["seconds"] / tape["seconds"], "×", detail, 1.5)


def browsing(bench):
    """A folder of HDF5 from 1 GB of tapes, in the window"""
    for case, folder in _shelves(bench):
        ours, decoding = bench.medians(
            partial(_browse, converted(folder)), partial(_decode, folder)
        )
        detail = f"{ours['seconds']:.2f} against {decoding['seconds']:.2f} s"
        share = ours["seconds"] / decoding["seconds"]
        yield Figure(f"{case}: first plot against decoding", share, "×", detail, 0.1)
        yield Figure(f"{case}: slowest of 30 zooms", 1000 * ours["zoom"], "ms")
        yield Figure(f"{case}: peak memory", ours["peak"] / MB, "MB", at_most=500)
