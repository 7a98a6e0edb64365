"""The views around the plots, and their layout."""

from collections import defaultdict
from functools import partial

from PySide6.QtCore import QByteArray, QObject, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabBar, QTabWidget, QWidget

from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.channels.dock import ChannelsDock
from spacetape_browser.docks.findings.dock import FindingsDock
from spacetape_browser.docks.inspector.dock import InspectorDock
from spacetape_browser.docks.intervals.dock import IntervalsDock
from spacetape_browser.docks.pulse_heights.dock import PulseHeightsDock
from spacetape_browser.docks.sectors.dock import SectorsDock
from spacetape_browser.docks.spectrum.dock import SpectrumDock
from spacetape_browser.docks.tree.dock import TreeDock
from spacetape_browser.docks.values.dock import ValuesDock
from spacetape_browser.docks.verdict.dock import VerdictDock
from spacetape_browser.plots.record_times import RecordTimesPlot
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action

_LAYOUT_VERSION = 1
_LOW, _TALL = 0.25, 0.55
"""The share of the height that the lower tabs get."""
_Area = Qt.DockWidgetArea
_LEFT, _RIGHT, _BOTTOM = (
    _Area.LeftDockWidgetArea,
    _Area.RightDockWidgetArea,
    _Area.BottomDockWidgetArea,
)


class Docks(QObject):
    """They stay out of sight while nothing is open."""

    def __init__(self, window: QMainWindow, state: State, tasks: Tasks, saved: QByteArray) -> None:
        super().__init__(window)
        self._window, self._state = window, state
        self._put_away: QByteArray | None = saved
        """The layout to return to, while the docks are out of sight."""
        # A view with a menu that is moved into the window later keeps Tab to itself.
        self.tree = TreeDock(state, tasks, window)
        self.channels = ChannelsDock(state, tasks, window)
        self.findings = FindingsDock(state, tasks, window)
        self.inspector = InspectorDock(state, tasks, window)
        self._views: dict[str, tuple[QWidget, Qt.DockWidgetArea]] = {
            "Tapes": (self.tree, _LEFT),
            "Channels": (self.channels, _LEFT),
            "Sectors": (SectorsDock(state, tasks, window), _RIGHT),
            "Findings": (self.findings, _BOTTOM),
            "Record": (self.inspector, _BOTTOM),
            "Values": (ValuesDock(state, tasks, window), _BOTTOM),
            "Intervals": (IntervalsDock(state, tasks, window), _BOTTOM),
            "Pulse heights": (PulseHeightsDock(state, tasks, window), _BOTTOM),
            "Spectrum": (SpectrumDock(state, tasks, window), _BOTTOM),
            "Record times": (RecordTimesPlot(state, tasks, window), _BOTTOM),
            "Verdict": (VerdictDock(state, tasks, window), _BOTTOM),
        }
        self._retitling = QTimer(self, singleShot=True, interval=0)
        self._retitling.timeout.connect(self._retitle)
        self.frames = {title: self._frame(title) for title in self._views}
        window.setCorner(Qt.Corner.BottomLeftCorner, _LEFT)
        window.setTabPosition(_Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        window.setDocumentMode(True)
        option = QMainWindow.DockOption
        window.setDockOptions(
            option.AllowTabbedDocks | option.AllowNestedDocks | option.GroupedDragging
        )
        state.archives_changed.connect(self._follow_archives)
        state.place_changed.connect(self._follow_place)
        self.tree.record_activated.connect(partial(self.reveal, "Record"))

    def _frame(self, title: str) -> QDockWidget:
        frame = QDockWidget(title, self._window)
        frame.setObjectName(title)
        frame.setWidget(self._views[title][0])
        self._window.addDockWidget(self._views[title][1], frame)
        frame.hide()
        for moved in (frame.dockLocationChanged, frame.topLevelChanged, frame.visibilityChanged):
            moved.connect(self._retitle_soon)
        return frame

    def _retitle_soon(self) -> None:
        self._retitling.start()

    def _retitle(self) -> None:
        """A tab already names its dock, and the plots need the room of a title bar."""
        for frame in self.frames.values():
            tabbed = any(not other.isHidden() for other in self._window.tabifiedDockWidgets(frame))
            blank = frame.titleBarWidget()
            if tabbed and not blank:
                frame.setTitleBarWidget(QWidget(frame))
            elif blank and not tabbed:
                frame.setTitleBarWidget(None)  # type: ignore[arg-type]
                blank.deleteLater()

    @property
    def figure_views(self) -> list[FigureView]:
        return [view for view, _ in self._views.values() if isinstance(view, FigureView)]

    def focus_actions(self) -> list[QAction]:
        keys = (f"Ctrl+{number}" for number in range(1, 10))
        return [
            make_action(self, title, partial(self.focus, title), next(keys, ""))
            for title in self.frames
        ]

    def reveal(self, title: str) -> None:
        self._bring_back()
        self.frames[title].show()
        self.frames[title].raise_()

    def focus(self, title: str) -> None:
        self.reveal(title)
        view = self._views[title][0]
        target = view if view.focusProxy() or _takes_focus(view) else _first_control(view)
        target.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def hides(self, widget: QWidget | None) -> bool:
        """Whether it is behind another tab, which to Qt is still visible."""
        frames = (frame for frame in self.frames.values() if widget and frame.isAncestorOf(widget))
        return any(frame.visibleRegion().isEmpty() for frame in frames)

    @property
    def layout(self) -> QByteArray:
        return self._window.saveState(_LAYOUT_VERSION) if self._put_away is None else self._put_away

    def reset(self) -> None:
        window, self._put_away = self._window, None
        sides: dict[Qt.DockWidgetArea, list[QDockWidget]] = defaultdict(list)
        for title, frame in self.frames.items():
            area = self._views[title][1]
            frame.setFloating(False)
            window.removeDockWidget(frame)
            window.addDockWidget(area, frame)
            if area == _BOTTOM and sides[area]:
                window.tabifyDockWidget(sides[area][0], frame)
            frame.show()
            sides[area].append(frame)
        sides[_BOTTOM][0].raise_()
        self._retitle()
        width, height = window.width(), window.height()
        widths = [max(232, width * 2 // 13)] * 2 + [max(250, width // 6)]
        window.resizeDocks([*sides[_LEFT], sides[_RIGHT][0]], widths, Qt.Orientation.Horizontal)
        window.resizeDocks(sides[_LEFT], [height // 2] * 2, Qt.Orientation.Vertical)
        window.resizeDocks(sides[_BOTTOM][:1], [round(height * _LOW)], Qt.Orientation.Vertical)

    def switch_height(self) -> None:
        """Make the lower tabs tall, or low again."""
        window = self._window
        lower = [f for f in self.frames.values() if window.dockWidgetArea(f) == _BOTTOM]
        if front := next((frame for frame in lower if not frame.visibleRegion().isEmpty()), None):
            share = _LOW if front.height() > window.height() * _LOW * 1.2 else _TALL
            window.resizeDocks([front], [round(window.height() * share)], Qt.Orientation.Vertical)

    def switch_all(self) -> None:
        """Leave the whole window to the plots, or bring the docks back."""
        self._hide_all() if self._put_away is None else self._bring_back()

    def _hide_all(self) -> None:
        self._put_away = self.layout
        for frame in self.frames.values():
            frame.hide()

    def _bring_back(self) -> None:
        saved, self._put_away = self._put_away, None
        if saved is not None and not self._window.restoreState(saved, _LAYOUT_VERSION):
            self.reset()

    def _follow_place(self) -> None:
        if self._state.place and self._state.place.exact:
            self.reveal("Record")

    def _follow_archives(self) -> None:
        if not self._state.archives:
            self._hide_all()
        elif self._state.span:
            self._bring_back()
        else:
            self.reveal("Record")


def _takes_focus(widget: QWidget) -> bool:
    return bool(widget.focusPolicy() & Qt.FocusPolicy.TabFocus) and not isinstance(widget, QTabBar)


def _first_control(view: QWidget) -> QWidget:
    controls = (c for c in view.findChildren(QWidget) if c.isVisible() and c.isEnabled())
    return next(filter(_takes_focus, controls), view)
