"""The calculations that read every sample, on more converted tapes than the window could hold."""

from functools import partial
from pathlib import Path

from spacetape import SpacetapeError, analysis
from spacetape.model.times import DAY_MS, as_datetime
from tests.benchmarks.harness import MB, Figure, peak_memory, seconds_of
from tests.benchmarks.screen import empty_window
from tests.benchmarks.shelves import converted, shelf


def _where(archive):
    chosen = archive.where("orbit.L > 3 and orbit.L < 6")
    assert len(analysis.derive(chosen, "D5pD6p", average="10min").rate)


def _against(archive):
    analysis.against(archive, "D5pD6p", "orbit.L")


def _find_changes(archive):
    analysis.find_changes(archive, "D1D8/D2D8")


def _dispersion(archive):
    quiet = [as_datetime(archive.span[0] + after) for after in (0, DAY_MS // 4)]
    # The fit is refused if the simulated onsets do not disperse, but only after all are found.
    try:
        analysis.dispersion(archive, ["R19", "R20", "R21"], quiet)
    except SpacetapeError as error:
        assert "is unknown" not in str(error), error


_CASES = {
    "where": ("ogo6-abstract", _where),
    "against": ("ogo6-abstract", _against),
    "find_changes": ("ogo6-abstract", _find_changes),
    "dispersion": ("imp-cpme", _dispersion),
}


def _calculate(folder, calculation):
    with empty_window() as window:
        window.open([folder])
        if calculation is _dispersion:
            window.loader.set_calibration(Path(__file__).with_name("passbands.toml"))
        window.wait_until_idle()
        [archive] = window.state.archives
        before, seconds = peak_memory(), seconds_of(partial(calculation, archive))
        days = (archive.span[1] - archive.span[0]) / DAY_MS
        return peak_memory(), f"{days:.0f} days in {seconds:.1f} s; {before / MB:.0f} MB before"


def calculating(bench):
    """Peak memory of the window, with a calculation on all the HDF5 from 1 GB of tapes"""
    for case in bench.chosen(_CASES):
        format, calculation = _CASES[case]
        folder = converted(shelf(bench, format))
        peak, detail = bench.run(partial(_calculate, folder, calculation))
        yield Figure(case, peak / MB, "MB", f"{format}, {detail}", 500)
