"""Typing numbers with real keys, in locales that write either decimal mark."""

import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractSpinBox

from spacetape import SpacetapeError
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.theme import theme_of


@pytest.fixture(params=["en_US", "de_DE"])
def locale(request):
    before = QLocale()
    QLocale.setDefault(QLocale(request.param))
    yield request.param
    QLocale.setDefault(before)


@pytest.fixture
def box(qtbot, locale):
    box = NumberBox("Gain", -10, 5000, step=1)
    box.setPrefix("× ")
    box.setValue(7)
    qtbot.addWidget(box)
    box.show()
    return box


def enter(box, text, key=Qt.Key.Key_Return):
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, key)


def is_framed(box):
    edge = box.grab().toImage().pixelColor(box.width() // 2, 0)
    return edge == QColor(theme_of(box.palette()).error)


def test_either_mark_and_an_exponent_are_taken(box):
    meant = {"2.5": 2.5, "3,25": 3.25, ",5": 0.5, "2e-6": 2e-6, "-1,5E0": -1.5, "0.125": 0.125}
    for typed, value in meant.items():
        enter(box, typed)
        assert (box.value(), box.refusal) == (value, "")
    QTest.keyClick(box, Qt.Key.Key_Up)
    QTest.keyClick(box, Qt.Key.Key_Return)
    assert (box.checked_value(), is_framed(box)) == (1.125, False)


@pytest.mark.parametrize("typed", ["2.5.1", "1,000.5", "1 000", "2x", "2e", "nan", "6000", "1-2"])
def test_anything_else_is_refused_visibly(box, typed):
    reasons = []
    box.refused.connect(reasons.append)
    enter(box, typed)
    assert (box.text(), is_framed(box)) == ("× 7", True)
    enter(box, "8")
    assert reasons == [f"Gain: {typed!r} is not a number from -10 to 5000.", ""]
    assert (box.value(), is_framed(box)) == (8, False)


def test_what_the_locale_writes_for_thousands_is_ambiguous(box, locale):
    decimal, thousands = ("1.500", "1,500") if locale == "en_US" else ("1,500", "1.500")
    enter(box, thousands)
    assert (box.value(), box.refusal) == (
        7,
        f"{thousands!r} is ambiguous. Write 1500 or {decimal}.",
    )
    enter(box, decimal)
    assert (box.value(), box.text()) == (1.5, f"× {decimal[:3]}")


def test_no_command_acts_unawares_on_the_value_from_before_a_refusal(box):
    box.selectAll()
    QTest.keyClicks(box, "9x")
    with pytest.raises(SpacetapeError, match="'9x' is not a number"):
        box.checked_value()
    assert box.checked_value() == 7


@pytest.mark.filterwarnings("ignore:A dead time")
def test_the_dead_time_takes_a_unit_and_says_when_it_blanks_rates(open_window, write_tape, locale):
    user = open_window(write_tape())
    box = user.window.toolbar.dead_time
    assert all(isinstance(one, NumberBox) for one in user.window.findChildren(QAbstractSpinBox))
    meant = {"2.5": 2.5e-6, "2,2us": 2.2e-6, "500 ns": 5e-7, "2e-6 s": 2e-6, "": 0, "1 ms": 1e-3}
    for typed, seconds in meant.items():
        user.type(box, typed)
        assert (user.state.display.dead_time, user.notices) == (seconds, [])

    for typed in ("2e-6", "2 min"):
        user.type(box, typed)
        assert (user.state.display.dead_time, box.text()) == (1e-3, "1000 µs")
        assert [notice.startswith(f"Dead time: {typed!r}") for notice in user.notices] == [True]

    user.type(box, "2s")
    assert ["2 s blanks the rates from 0.5/s up" in notice for notice in user.notices] == [True]
    user.type(box, "off")
    assert (user.state.display.dead_time, user.notices) == (0, [])
