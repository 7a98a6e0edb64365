"""The views around the plots, and the arrangements in which they stand."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabBar, QTabWidget, QWidget

from spacetape.analysis.internal import passbands
from spacetape.figures import sectored_channels
from spacetape.model import Archive
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.channels.dock import ChannelsDock
from spacetape_browser.docks.findings.dock import FindingsDock
from spacetape_browser.docks.inspector.dock import InspectorDock
from spacetape_browser.docks.intervals.dock import IntervalsDock
from spacetape_browser.docks.onsets.dock import OnsetsDock
from spacetape_browser.docks.position.dock import PositionDock
from spacetape_browser.docks.pulse_heights.dock import PulseHeightsDock
from spacetape_browser.docks.sectors.dock import SectorsDock
from spacetape_browser.docks.sectors.statistics import StatisticsView
from spacetape_browser.docks.spectrum.dock import SpectrumDock
from spacetape_browser.docks.tree.dock import TreeDock
from spacetape_browser.docks.values.dock import ValuesDock
from spacetape_browser.docks.verdict.dock import VerdictDock
from spacetape_browser.plots.record_times import RecordTimesPlot
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.window.settings import Settings


class View(NamedTuple):
    make: Callable[[State, Tasks, QWidget], QWidget]
    has_content: Callable[[State], object] = lambda state: state.span
    """While this is false, the view takes no room and its command is off."""
    keys: str = ""


def _any_archive(test: Callable[[Archive], object]) -> Callable[[State], bool]:
    return lambda state: any(map(test, state.archives))


VIEWS = {
    "Tapes": View(TreeDock, lambda state: state.archives, "Ctrl+1"),
    "Channels": View(ChannelsDock, keys="Ctrl+2"),
    "Sectors": View(SectorsDock, lambda state: sectored_channels(state.archives), "Ctrl+3"),
    "Findings": View(FindingsDock, _any_archive(lambda a: a.findings), "Ctrl+4"),
    "Record": View(InspectorDock, _any_archive(lambda a: any(t.tape for t in a.tapes)), "Ctrl+5"),
    "Values": View(ValuesDock, keys="Ctrl+6"),
    "Intervals": View(IntervalsDock, keys="Ctrl+7"),
    "Onsets": View(OnsetsDock),
    "Pulse heights": View(
        PulseHeightsDock, _any_archive(lambda a: a.tables.get("events")), "Ctrl+8"
    ),
    "Spectrum": View(SpectrumDock, _any_archive(passbands), "Ctrl+9"),
    "Position": View(PositionDock, _any_archive(lambda a: a.series and a.column_names)),
    "Record times": View(RecordTimesPlot),
    "Verdict": View(VerdictDock, lambda state: state.archives),
    "Statistics": View(StatisticsView, lambda state: state.span and state.selection),
}
"""A new view needs only its line here. It then joins the lower tabs of each arrangement, closed."""

_Area = Qt.DockWidgetArea
_LEFT, _RIGHT, _BOTTOM = (
    _Area.LeftDockWidgetArea,
    _Area.RightDockWidgetArea,
    _Area.BottomDockWidgetArea,
)
_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Tabs(NamedTuple):
    """Views that share a place, and its shares of the window's width and height."""

    area: Qt.DockWidgetArea
    width: float
    height: float
    titles: tuple[str, ...] = ()


ARRANGEMENTS = {
    "browse": (
        Tabs(_LEFT, 0.16, 0.34, ("Channels",)),
        Tabs(_LEFT, 0.16, 0.54, ("Sectors", "Tapes")),
        Tabs(_LEFT, 0.16, 0.16, ("Statistics",)),
        Tabs(_BOTTOM, 0.84, 0.3),
    ),
    "inspect": (
        Tabs(_LEFT, 0.16, 0.58, ("Tapes", "Channels")),
        Tabs(_RIGHT, 0.48, 0.28, ("Verdict",)),
        Tabs(_RIGHT, 0.48, 0.3, ("Findings",)),
        Tabs(_BOTTOM, 1, 0.32, ("Record",)),
    ),
    "map": (
        Tabs(_LEFT, 0.16, 0.6, ("Tapes",)),
        Tabs(_BOTTOM, 0.4, 0.27, ("Verdict", "Findings")),
        Tabs(_BOTTOM, 0.6, 0.27, ("Record",)),
    ),
}
"""`map` is Inspect with the tape map in place of the plots. The last tabs are the lower ones."""

_LAYOUT_VERSION = crc32(" ".join(VIEWS).encode()) >> 1
"""A layout that was stored with other views is not restored."""
_LOW, _TALL = 0.3, 0.55
_LEAST_SIDE_PIXELS = 244
_SIDE_BY_SIDE_PIXELS = 1100


class Docks(QObject):
    changed = Signal()
    """A view has come into sight, gone out of it, or gained or lost its content."""
    wanted = Signal()
    """The docks are needed, and must come back if they are out of sight."""

    def __init__(self, window: QMainWindow, state: State, tasks: Tasks, settings: Settings) -> None:
        super().__init__(window)
        self._window, self._state, self._settings = window, state, settings
        self.arrangement: str | None = None
        """None while the docks are out of sight."""
        self._waiting: set[str] = set()
        """The views that are open, but hidden until they have something to show."""
        # A view with a menu that is moved into the window later keeps Tab to itself.
        self.views: dict[str, Any] = {
            t: view.make(state, tasks, window) for t, view in VIEWS.items()
        }
        self.tree: TreeDock = self.views["Tapes"]
        self.channels: ChannelsDock = self.views["Channels"]
        self.findings: FindingsDock = self.views["Findings"]
        self.inspector: InspectorDock = self.views["Record"]
        self.figure_views = [view for view in self.views.values() if isinstance(view, FigureView)]
        self.commands = {
            title: make_action(self, title, partial(self.focus, title), view.keys)
            for title, view in VIEWS.items()
        }
        self._retitling = QTimer(self, singleShot=True, interval=0)
        self._retitling.timeout.connect(self._retitle)
        self.frames = {title: self._frame(title) for title in VIEWS}
        window.setTabPosition(_Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        window.setDocumentMode(True)
        option = QMainWindow.DockOption
        window.setDockOptions(
            option.AllowTabbedDocks | option.AllowNestedDocks | option.GroupedDragging
        )
        state.archives_changed.connect(self._follow_content)
        state.selection_changed.connect(self._follow_content)
        state.place_changed.connect(self._follow_place)
        self.tree.record_activated.connect(partial(self.reveal, "Record"))
        self._follow_content()

    def _frame(self, title: str) -> QDockWidget:
        frame = QDockWidget(title, self._window)
        frame.setObjectName(title)
        frame.setWidget(self.views[title])
        self._window.addDockWidget(_BOTTOM, frame)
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
        self.changed.emit()

    def arrange(self, name: str | None) -> None:
        """Remember the present arrangement, and show another as it was left; or none."""
        if name == self.arrangement:
            return
        self.remember()
        self.arrangement, settings = name, self._settings
        for frame in self.frames.values():
            frame.hide()
        if name and self._window.restoreState(settings.data(f"{name}/docks"), _LAYOUT_VERSION):
            self._waiting = set(settings.text(f"{name}/waiting").split("|"))
            self._follow_content()
        elif name:
            self.reset()

    def remember(self) -> None:
        if name := self.arrangement:
            self._settings.set(f"{name}/docks", self._window.saveState(_LAYOUT_VERSION))
            self._settings.set(f"{name}/waiting", "|".join(sorted(self._waiting)))

    def reset(self) -> None:
        """Undo the user's changes to the present arrangement."""
        self.wanted.emit()
        if not self.arrangement:
            return
        window, places = self._window, ARRANGEMENTS[self.arrangement]
        window.setCorner(Qt.Corner.BottomLeftCorner, _BOTTOM if places[-1].titles else _LEFT)
        for frame in self.frames.values():
            frame.setFloating(False)
            window.removeDockWidget(frame)
        self._waiting = {title for tabs in places for title in tabs.titles}
        closed = [title for title in VIEWS if title not in self._waiting]
        firsts: dict[Qt.DockWidgetArea, QDockWidget] = {}
        for tabs in places:
            # A narrow window has all but its left side in one set of tabs.
            crowded = window.width() < _SIDE_BY_SIDE_PIXELS and tabs.area != _LEFT
            area = _BOTTOM if crowded else tabs.area
            if not crowded:
                firsts.pop(area, None)
            for title in [*tabs.titles, *closed * (tabs is places[-1])]:
                window.addDockWidget(area, frame := self.frames[title])
                if (first := firsts.setdefault(area, frame)) is not frame:
                    window.tabifyDockWidget(first, frame)
        self._follow_content()
        self._retitle()
        # The lower tabs are sized while open, so that they open at that height later.
        lowest = self.frames[(places[-1].titles or closed)[0]]
        was_open = not lowest.isHidden()
        lowest.show()
        self._share_room(places)
        lowest.setVisible(was_open)

    def _share_room(self, places: tuple[Tabs, ...]) -> None:
        window = self._window
        frames, widths, heights = [], [], []
        for title, frame in self.frames.items():
            if not frame.isHidden():
                tabs = next((each for each in places if title in each.titles), places[-1])
                frames.append(frame)
                widths.append(max(round(tabs.width * window.width()), _LEAST_SIDE_PIXELS))
                heights.append(round(tabs.height * window.height()))
        window.resizeDocks(frames, widths, _ACROSS)
        window.resizeDocks(frames, heights, _DOWN)
        self._settle()

    def _follow_content(self) -> None:
        for title, frame in reversed(self.frames.items()):
            has_content = bool(VIEWS[title].has_content(self._state))
            self.commands[title].setEnabled(has_content)
            if not has_content and not frame.isHidden():
                self._waiting.add(title)
                frame.hide()
            elif has_content and self.arrangement and title in self._waiting:
                self._waiting.remove(title)
                frame.show()
                if any(tabs.titles[:1] == (title,) for tabs in ARRANGEMENTS[self.arrangement]):
                    self._raise(frame)
        self.changed.emit()

    def _settle(self) -> None:
        """Qt would lay the docks out later, and till then neither sizes nor tabs hold."""
        self._window.layout().activate()  # type: ignore[union-attr]

    def _raise(self, frame: QDockWidget) -> None:
        self._settle()
        frame.raise_()

    def in_sight(self, title: str) -> bool:
        """To Qt a dock behind another tab is visible: it is only moved out of the window."""
        return not self.frames[title].visibleRegion().isEmpty()

    def hides(self, widget: QWidget | None) -> bool:
        holders = (t for t, frame in self.frames.items() if widget and frame.isAncestorOf(widget))
        return not all(map(self.in_sight, holders))

    def reveal(self, title: str) -> None:
        self.wanted.emit()
        if self.arrangement and self.commands[title].isEnabled():
            self.frames[title].show()
            self._raise(self.frames[title])

    def focus(self, title: str) -> None:
        self.reveal(title)
        view = self.views[title]
        target = view if view.focusProxy() or _takes_focus(view) else _first_control(view)
        target.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def switch(self, title: str) -> None:
        """Bring a view into sight, or close it if it is."""
        self.frames[title].close() if self.in_sight(title) else self.focus(title)

    def _lower(self) -> list[str]:
        return [t for t, f in self.frames.items() if self._window.dockWidgetArea(f) == _BOTTOM]

    def close_lower(self) -> None:
        for title in self._lower():
            self.frames[title].close()

    def switch_height(self) -> None:
        """Make the lower tabs tall, or low again."""
        height = self._window.height()
        if not any(map(self.in_sight, self._lower())):
            self.reveal("Record")
        if front := [self.frames[title] for title in filter(self.in_sight, self._lower())]:
            share = _LOW if front[0].height() > height * (_LOW + _TALL) / 2 else _TALL
            self._window.resizeDocks(front[:1], [round(height * share)], _DOWN)

    def _follow_place(self) -> None:
        if (place := self._state.place) and (place.exact or place.bytes):
            self.reveal("Record")


def _takes_focus(widget: QWidget) -> bool:
    return bool(widget.focusPolicy() & Qt.FocusPolicy.TabFocus) and not isinstance(widget, QTabBar)


def _first_control(view: QWidget) -> QWidget:
    controls = (c for c in view.findChildren(QWidget) if c.isVisible() and c.isEnabled())
    return next(filter(_takes_focus, controls), view)
