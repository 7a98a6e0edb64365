"""A widget with its state, and what a user does to it."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from spacetape.figures.panels import ChannelRef, Panel
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from tests.support import EPOCH, PAGE_MS

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
P, S = ChannelRef("Toy toy", "P"), ChannelRef("Toy toy", "S")


def at(page_number):
    return EPOCH + round(page_number * PAGE_MS)


def pixels_of(image):
    """[y, x, red green blue]"""
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    flat = np.array(image.constBits(), np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[:, :, :3].astype(int)


def has_colour(pixels, colour, tolerance=0):
    return np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=-1) <= tolerance


@dataclass
class Bench:
    widget: QWidget
    state: State
    tasks: Tasks

    @classmethod
    def of(cls, qtbot, kind, *archives, panels=((P,),), size=(900, 500)):
        state, tasks = State(), Tasks()
        widget = kind(state, tasks)
        qtbot.addWidget(widget, before_close_func=lambda _: tasks.shut_down())
        widget.resize(*size)
        widget.show()
        state.set_archives(archives)
        state.set_panels(Panel(tuple(channels)) for channels in panels)
        state.set_view(state.span)
        tasks.wait_until_idle()
        return cls(widget, state, tasks)

    def settle(self):
        self.tasks.wait_until_idle()
        return self.widget

    @property
    def surface(self):
        """What the pointer's events go to."""
        return self.settle().viewport()

    def items(self, kind):
        return [i for i in self.settle().scene().items() if isinstance(i, kind) and i.isVisible()]

    def texts(self):
        return [label.toPlainText().strip() for label in self.items(pg.TextItem)]

    def picture(self):
        return pixels_of(self.settle().grab().toImage())

    def shows(self, colour, point, reach=2):
        x, y = point.x(), point.y()
        near = self.picture()[y - reach : y + reach + 1, x - reach : x + reach + 1]
        return has_colour(near, colour).any()

    def click(self, point):
        QTest.mouseClick(self.surface, LEFT, PLAIN, point)

    def double_click(self, point):
        QTest.mouseDClick(self.surface, LEFT, PLAIN, point)
        QTest.mouseRelease(self.widget.viewport(), LEFT, PLAIN, point)

    def hover(self, point):
        QTest.mouseMove(self.settle().windowHandle(), point + QPoint(1, 0))
        QTest.mouseMove(self.widget.windowHandle(), point)

    def drag(self, start, stop, modifiers=PLAIN):
        QTest.mousePress(self.surface, LEFT, modifiers, start)
        for point in ((start + stop) / 2, stop):
            QTest.mouseMove(self.surface, point)
        self.widget.grab()
        QTest.mouseRelease(self.widget.viewport(), LEFT, modifiers, stop)

    def wheel(self, point, notches):
        place, turn, button = QPointF(point), QPoint(0, 120 * notches), Qt.MouseButton.NoButton
        phase = Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(place, place, QPoint(), turn, button, PLAIN, phase, False)
        QApplication.sendEvent(self.surface, event)

    def press(self, key, modifiers=PLAIN):
        QTest.keyClick(self.settle(), key, modifiers)

    def trigger(self, text, among=None):
        actions = (among or self.widget).actions()
        next(action for action in actions if action.text().replace("&", "") == text).trigger()
