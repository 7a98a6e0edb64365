from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from spacetape.figures.panels import ChannelRef
from spacetape_browser.docks.channels.listing import ChannelList
from spacetape_browser.widgets.dragging import channels_from_mime
from tests.support import page, toy_archive


def visible(user):
    return [channel.name for channel, row in user.channels.list.rows.items() if not row.isHidden()]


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
