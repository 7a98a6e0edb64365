import re
from dataclasses import replace

from click.testing import CliRunner
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from spacetape.cli import simulate
from spacetape.figures.panels import ChannelRef
from spacetape_browser.docks.channels.listing import ChannelList
from spacetape_browser.widgets.dragging import channels_from_mime
from tests.support import EPOCH, page, toy_archive


def visible(user):
    return [row.channel.name for row in user.channels.list.listed()]


def test_search_and_check_to_plot(open_window, write_tape):
    user = open_window(write_tape())
    user.check_channel("P")
    assert user.panels == [["S"]]

    user.press("Ctrl+F")
    assert user.channels.search.hasFocus()
    user.type(user.channels.search, "prot*s", enter=False)
    assert visible(user) == ["P"]
    user.type(user.channels.search, "BUS volt")
    assert visible(user) == ["housekeeping.volts"]
    user.press("Space")
    assert user.panels == [["S"], ["housekeeping.volts"]]

    user.window.show_series("P")
    checked = [
        row.checkState(0) == Qt.CheckState.Checked for row in user.channels.list.rows.values()
    ]
    assert checked == [True, False, False]


def test_channels_lead_with_label_and_energy_and_the_exact_name_comes_first(open_window, tmp_path):
    path = str(tmp_path / "imp8.tap")
    CliRunner().invoke(
        simulate, ["imp-cpme", "-o", path, "--records=8", "--option=spacecraft=IMP-8"]
    )
    user = open_window(path)
    rows, search = user.channels.list, user.channels.search
    assert rows.topLevelItem(0).text(0) == "IMP-8 CPME (simulated)"
    usual = [row.text(0) for row in rows.listed()]
    protons = [text for text in usual if re.match(r"P\d+ .*MeV", text)]
    lows = [float(re.search(r" ([\d.]+)–", text)[1]) for text in protons]
    assert "P2 0.5–0.96 MeV" in protons
    assert lows == sorted(lows)

    for name in ("R1", "R2", "Se1"):
        user.type(search, name.lower())
        assert visible(user)[0] == name
        assert rows.currentItem().channel.name == name
    user.type(search, "P1")
    assert rows.listed()[0].text(0).startswith("P1 ")
    column = user.state.archives[0].column_names[0]
    user.type(search, column.partition(".")[2])
    assert visible(user)[0] == column
    user.type(search, "")
    assert [row.text(0) for row in rows.listed()] == usual


def test_presets_ratios_sectors_and_dragging(open_window, write_tape):
    user = open_window(write_tape())
    user.menu("Plot", "Presets", "Only <b>&protons")
    assert user.panels == [["P"]]

    user.menu("Plot", "Ratio")
    user.qtbot.keyClick(user.dialog, Qt.Key.Key_Return)
    user.settle()
    assert user.panels == [["P"], ["P/S"]]
    user.check_channel("P/S")
    assert user.panels == [["P"]]

    user.menu("Plot", "Sectors of", "None")
    assert user.state.sector_channel is None
    user.check_channel("S")
    assert user.state.sector_channel.name == "S"

    rows = user.channels.list
    dragged = channels_from_mime(rows.mimeData([rows.topLevelItem(0), *rows.rows.values()][:2]))
    assert dragged == [ChannelRef("Toy toy", "P")]


def test_the_keyboard_can_add_a_channel_to_a_panel(open_window, write_tape):
    user = open_window(write_tape())
    rows = user.channels.list
    rows.setCurrentItem(rows.rows[ChannelRef("Toy toy", "S")])
    rows.customContextMenuRequested.emit(rows.rect().center())
    user.qtbot.keyClick(user.channels.context_menu, Qt.Key.Key_1)
    assert user.panels == [["P", "S"], ["S"]]


def test_a_description_takes_two_lines_when_the_list_is_narrow(qtbot):
    archive = toy_archive([[page(0)]])
    protons = archive.series["P"]
    told = replace(protons.channel, passband=None, description="Range telescope: D1 without D8")
    listing = ChannelList()
    qtbot.addWidget(listing)
    listing.set_archives([replace(archive, series={"P": replace(protons, channel=told)})])
    listing.show()
    heights = []
    for width in (600, 250):
        listing.resize(width, 200)
        QApplication.processEvents()
        heights.append(listing.visualItemRect(listing.topLevelItem(0).child(0)).height())
    assert heights[1] > 1.3 * heights[0]


def test_the_dialog_derives_any_channel_by_its_label(open_window, write_tape):
    user = open_window(write_tape())
    user.window.show_series("protons")
    user.state.set_background((EPOCH, EPOCH + 20_000))

    def choose(box, steps):
        for key in [Qt.Key.Key_Home, *[Qt.Key.Key_Down] * steps]:
            user.qtbot.keyClick(box, key)

    user.menu("Plot", "Ratio")
    dialog = user.dialog
    choose(dialog.kind, 1)
    assert dialog.name.text() == "protons+S"
    for steps, reason in ((2, "no sectors"), (3, "geometric_factor"), (4, "sun-sector")):
        choose(dialog.kind, steps)
        assert reason in dialog.meaning.text()
        assert not dialog.plot.isEnabled()
    choose(dialog.kind, 2)
    choose(dialog.first, 1)
    choose(dialog.sector, 3)
    user.qtbot.keyClick(dialog.subtract, Qt.Key.Key_Space)
    assert dialog.meaning.text() == "S sector 3 less background"
    user.click(dialog.plot)
    assert user.panels[-1] == ["S.sector3@19771122T000000..19771122T000020"]

    user.menu("Plot", "Ratio")
    user.type(user.dialog.name, "(protons + S) / (protons)")
    assert user.panels[-1] == ["(P+S)/P"]
