"""Series and archives in pandas, xarray, matplotlib and HTML."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

from spacetape import Quality, SpacetapeError
from spacetape.analysis import derive
from tests.analysis.made import archive_of, series_of
from tests.support import page, toy_archive

SECTORS = (30, 20, 10, 10, 10, 10, 10, 20)


@pytest.fixture(scope="module")
def archive():
    return toy_archive([[page(n, 100 + n, sectors=SECTORS) for n in (0, 1, 2, 9, 10)]])


def test_a_frame_is_indexed_by_midpoints_and_can_be_changed(archive):
    frame = archive.series["P"].to_pandas()
    assert str(frame.index[1]) == "1977-11-22 00:00:15"
    assert frame["rate"].tolist() == [10, 10.1, 10.2, 10.9, 11]
    frame.iloc[0, frame.columns.get_loc("quality")] = 4
    assert not archive.series["P"].quality.any()


def test_a_frame_of_sectors_leads_with_the_spin_average(archive):
    row = archive.series["S"].to_pandas().iloc[0]
    assert (row["rate"], row["counts"], row["rate_s0"], row["counts_s7"]) == (12, 120, 24, 20)


def test_a_table_keeps_its_columns(archive):
    table = archive.tables["housekeeping"]
    frame = table.to_pandas()
    assert [frame.index.name, *frame.columns] == table.columns
    assert frame["volts"].tolist() == table["volts"].tolist()


def test_a_dataset_survives_netcdf(archive, tmp_path):
    dataset = archive.series["S"].to_xarray()
    assert dataset["rate"].sel(sector=0, time="1977-11-22T00:00:15") == 24
    dataset.to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
    saved = xarray.load_dataset(tmp_path / "s.nc", engine="h5netcdf")
    assert saved.equals(dataset)
    assert saved["rate"].attrs["units"] == "counts/s"


def test_an_empty_series_converts_and_plots(archive):
    nothing = derive(archive, "S", (0, 1))
    assert len(nothing.to_pandas()) == nothing.to_xarray().sizes["time"] == 0
    assert not len(nothing.plot(Figure().subplots()).lines[0].get_xdata())


def test_a_plot_breaks_at_gaps_and_marks_what_is_flagged():
    start, quality = [0, 10_000, 20_000, 90_000], [0, Quality.DAMAGED, 0, 0]
    series = series_of([10, 20, 30, 40], start=start, quality=quality, label="_$x^$")
    axes = series.plot(Figure().subplots(), color="red")
    line, crosses = axes.lines
    np.testing.assert_array_equal(line.get_ydata(), [1, 2, 3, np.nan, 4])
    assert (crosses.get_ydata().tolist(), crosses.get_color(), axes.get_yscale()) == (
        [2],
        "red",
        "log",
    )
    axes.figure.draw_without_rendering()
    assert len(axes.get_legend().get_texts()) == 2


def test_simulated_data_say_so(archive):
    made = replace(archive, tapes=[replace(archive.tapes[0], simulated=True)])
    series = derive(made, "P/S", average="1min")
    assert series.to_pandas().attrs["simulated"] == series.to_xarray().attrs["simulated"] == 1
    legend = series.plot(Figure().subplots()).lines[0].get_label()
    assert all("simulated" in text for text in (legend, repr(series), made._repr_html_()))


def test_a_summary_has_dates_and_keeps_text_as_text():
    archive = archive_of(series_of([1, 2], name="R19", label="<script>", passband=(0.5, 1)))
    html = archive._repr_html_()
    assert all(text in html for text in ("R19", "&lt;script&gt;", "0.5–1 MeV", "1977-11-22"))
    assert "1977-11-22 00:00:00 to 1977-11-22 00:00:20" in repr(archive)
    assert "2 samples, 1977-11-22 00:00:05 to 1977-11-22 00:00:15" in repr(archive.series["R19"])


def test_a_missing_library_is_named(archive, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(SpacetapeError, match="pip install xarray") as caught:
        archive.series["P"].to_xarray()
    assert isinstance(caught.value, ImportError)


def test_one_import_gives_the_analysis_and_no_heavy_library():
    script = """
import sys, spacetape
print(spacetape.__version__.count("."), spacetape.analysis.derive.__name__)
print({"pandas", "xarray", "matplotlib"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["2", "derive", "set()"]
