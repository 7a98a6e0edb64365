import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from spacetape.figures.panels import Panel
from spacetape.figures.theme import LIGHT
from spacetape_browser.plots.limits_dialog import LimitsDialog
from spacetape_browser.plots.stack import PlotStack
from tests.browser.plots.bench import LEFT, Bench, P, at, has_colour
from tests.support import page, toy_archive


def stack_of(qtbot, length):
    """Thirds at 1, 10 and 100 counts a second."""
    pages = [page(n, 10 ** (1 + 3 * n // length)) for n in range(length)]
    return Bench.of(qtbot, PlotStack, toy_archive([pages]))


def ask(stack, bottom, top):
    stack.double_click(QPoint(30, 200))
    (dialog,) = [each for each in stack.widget.findChildren(LimitsDialog) if each.isVisible()]
    for field, text in ((dialog.bottom, bottom), (dialog.top, top)):
        field.selectAll()
        QTest.keyClicks(field, text)
    return dialog


@pytest.mark.parametrize("length", [30, 3000])
def test_values_beyond_the_limits_are_announced_and_not_drawn_on_the_edge(qtbot, length):
    stack = stack_of(qtbot, length)
    QTest.keyClick(ask(stack, "2", "5e1"), Qt.Key.Key_Return)
    (row,) = stack.settle().panels
    assert row.beyond_axis == "▲▼"
    points = [stack.widget.time_position(at(length * share)) for share in (0.15, 0.5, 0.85)]
    drawn = has_colour(stack.picture()[round(row.rect.top()) :], LIGHT.curve(0))
    assert [drawn[:, point.x()].any() for point in points] == [False, True, False]
    assert stack.shows(LIGHT.curve(0), points[1])  # 10 is halfway from 2 to 50
    QTest.mouseClick(ask(stack, "2", "50").fit_button, LEFT)
    assert stack.state.panels == (Panel((P,)),)


@pytest.mark.parametrize(
    ("bottom", "top", "why"),
    [
        ("0", "9", "above 0"),
        ("9", "2", "above the"),
        ("1", "x", "not a number"),
        ("1", "nan", "not a number"),
        ("1", "1e300", "size"),
    ],
)
def test_limits_that_make_no_axis_are_refused(qtbot, bottom, top, why):
    stack = stack_of(qtbot, 30)
    dialog = ask(stack, bottom, top)
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    assert why in dialog.problem.text()
    assert stack.state.panels[0].limits is None


def test_a_log_axis_gives_up_limits_that_it_cannot_have(qtbot):
    stack = stack_of(qtbot, 30)
    stack.state.set_panels([Panel((P,), log=False, limits=(0, 50))])
    stack.widget.arranger.switch_scale(0)
    assert stack.state.panels == (Panel((P,)),)
