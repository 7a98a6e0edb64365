import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QApplication

from spacetape import Quality, SpacetapeError
from spacetape.figures import Column, ValueTable
from spacetape.model.address import address_of
from spacetape.model.table import Heading, offset_column
from spacetape_browser.docks.values.dock import ValuesDock
from spacetape_browser.docks.values.model import cell_text
from tests.analysis.made import table_of
from tests.support import page, toy_archive


@pytest.fixture
def archive():
    flags = {1: Quality.DAMAGED}
    records = [page(n, 100 + n, sectors=range(8), quality=flags.get(n, 0)) for n in range(300)]
    return toy_archive([records])


def row(dock, number):
    model = dock.rows
    return {c.title: model.index(number, i).data() for i, c in enumerate(model.columns)}


def pasted():
    return pd.read_csv(io.StringIO(QApplication.clipboard().text()), sep="\t")


def test_it_lists_the_selection(bench, archive):
    dock = bench.show(ValuesDock, archive, "P")
    assert row(dock, 299)["Counts"] == "399"
    bench.select(1, 4)
    assert dock.rows.rowCount() == 3
    assert row(dock, 0) == {
        "Start (UTC)": "1977-11-22 00:00:10.000",
        "Stop (UTC)": "1977-11-22 00:00:20.000",
        "Rate (counts/s)": "10.1",
        "Uncertainty": "1.00499",
        "Counts": "101",
        "Live time (s)": "10",
        "Quality": "damaged",
        "Record": "toy1.tap, file 1, record 2",
    }
    bench.select(400, 500)
    assert dock.table.message == "protons 1–2 MeV (P) has nothing in the selection."


def test_it_honours_the_display_and_gives_the_orbit_at_midpoints(bench, archive):
    time = np.arange(100) * 40_000
    orbit = table_of(time, r=(Heading("Distance", "km"), time / 1000))
    dock = bench.show(ValuesDock, replace(archive, tables={"orbit": orbit}), "P")
    bench.display(average="1min", hide_flagged=True)
    first = row(dock, 0)
    assert (first["Counts"], first["Coverage"], first["orbit.r (km)"]) == ("514", "0.833333", "30")
    bench.display(average=None, dead_time=0.01)
    assert row(dock, 0)["Rate (counts/s)"] == "11.1111"
    assert "dead time corrected" in dock.note.text()


def test_wide_integers_keep_their_digits():
    wide = (Heading(fill=7), np.array([2**64 - 1, 7], np.uint64))
    table = table_of(np.arange(2), wide=wide, exact=(Heading(), np.array([2.0**47 + 1, np.nan])))
    assert list(map(cell_text, table["wide"])) == ["18446744073709551615", "–"]
    assert list(map(cell_text, table["exact"])) == ["140737488355329", "–"]


def test_a_double_click_leads_to_the_word_of_a_sector(bench, archive):
    dock = bench.show(ValuesDock, archive, "S")
    bench.display(quantity="counts")
    column = list(row(dock, 2)).index("Sector 3 (counts)")
    bench.click_cell(dock.table, 2, column, double=True)
    place = bench.state.place
    assert (place.origin.record, place.origin.bit, place.exact) == (3, 112 + 3 * 16, True)


def test_copying_all_or_the_marked_cells(bench, archive):
    dock = bench.show(ValuesDock, archive, "P")
    bench.click(dock.copy_button)
    assert pasted()["Uncertainty"].to_numpy() == pytest.approx(
        np.arange(100, 400) ** 0.5 / 10, 1e-14
    )
    bench.click_cell(dock.table, 1, 4)
    bench.press(dock.table, "Shift+Down")
    bench.press(dock.table, "Ctrl+C")
    assert pasted().to_dict("list") == {"Counts": [101, 102]}


def test_tables_show_labels_and_their_text_is_never_a_formula(bench, archive):
    mode = Heading(role="category", labels=("off", "=on"))
    tables = {"commands": table_of([0, 5000], mode=(mode, [0, 1]))}
    dock = bench.show(ValuesDock, replace(archive, tables=tables), "P")
    bench.choose(dock.source, "Table commands")
    assert row(dock, 1)["mode"] == "=on"
    bench.click(dock.copy_button)
    assert pasted()["mode"].tolist() == ["off", "'=on"]


def test_a_page_that_cannot_be_read_is_explained(bench, archive):
    class CutShort(list):
        def __getitem__(self, rows):
            if rows.stop > 200:
                raise SpacetapeError("The file was cut short.")
            return np.array(super().__getitem__(rows))

    protons = archive.series["P"]
    cut = protons.with_rows(protons.rows.with_columns(counts=CutShort(protons.counts)))
    dock = bench.show(ValuesDock, replace(archive, series={"P": cut}), "P")
    bench.click_cell(dock.table, 0, 0)
    bench.press(dock.table, "Ctrl+End")
    bench.qtbot.waitUntil(lambda: dock.table.message == "The file was cut short.")


def test_a_sectored_channel_also_lists_what_its_curve_shows(bench, archive):
    dock = bench.show(ValuesDock, archive, "S")
    assert row(dock, 0)["Spin average (counts/s)"] == "2.8"  # 0 + 1 + … + 7 in ten seconds
    bench.display(quantity="counts")
    assert (row(dock, 0)["All sectors (counts)"], row(dock, 0)["Uncertainty"]) == ("28", "5.2915")


def test_it_says_when_the_selection_cuts_an_average(bench, archive):
    dock = bench.show(ValuesDock, archive, "P")
    bench.display(average="1min")
    bench.select(6, 18)
    assert "cut" not in dock.note.text()
    bench.select(6, 17)
    assert "cut at the selection's ends" in dock.note.text()


def test_a_row_that_spans_blocks_leads_to_its_own_word(archive):
    table = archive.tables["housekeeping"]
    in_next_block = np.full(len(table), address_of(1, 16))
    rows = table.rows.with_columns(**{offset_column("volts"): in_next_block})
    column = Column("volts", table["volts"], bit=240, name="volts")
    origin = ValueTable(archive, rows, lambda _: [column], []).origin(4, column)
    assert (origin.record, origin.bit) == (6, 16)
