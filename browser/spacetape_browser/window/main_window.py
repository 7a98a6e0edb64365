"""The window, and its public methods."""

import sys
from collections.abc import Iterable
from types import TracebackType

from PySide6.QtCore import QEvent, QMimeData, QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QWidget

from spacetape.figures import panels_named
from spacetape.model import SpacetapeError, Span, TimeLike, count_of, parse_range
from spacetape.pipeline import Request, Source, as_paths
from spacetape_browser.loading.loader import Loader
from spacetape_browser.plotting import plotted, present
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.icons import application_icon, recolour_icons
from spacetape_browser.window.appearance import Appearance
from spacetape_browser.window.arranging import Arranging
from spacetape_browser.window.automatic_panels import AutomaticPanels
from spacetape_browser.window.centre import Centre
from spacetape_browser.window.context import Context
from spacetape_browser.window.docks import Docks
from spacetape_browser.window.menus import Menus
from spacetape_browser.window.notices import Notices
from spacetape_browser.window.opening import Opening
from spacetape_browser.window.settings import Settings
from spacetape_browser.window.status import StatusBar
from spacetape_browser.window.toolbar import Toolbar

_LEAST_FIRST_SIZE, _MOST_FIRST_SIZE = QSize(1280, 720), QSize(1760, 1040)
_FRAME = QSize(16, 48)
"""Room for the title bar and the borders, which Qt cannot tell before the window shows."""


class MainWindow(QMainWindow):
    """The `QMainWindow` that `launch` returns.

    `show_series`, `set_view` and `select` first let any loading finish, and raise
    `SpacetapeError` for a name or a time that will not do.
    """

    closed = Signal()
    _uncaught = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowIcon(application_icon())
        self.is_open = True
        self._settings = settings = Settings()
        appearance = Appearance(settings, self)
        self.state, self.tasks, self.notices = State(self), Tasks(self), Notices()
        self.loader = Loader(self.state, self.tasks, self)
        self._automatic_panels = AutomaticPanels(self.state, self.loader, self)
        context = Context(self, self.state, self.tasks, self.loader, self.notices, settings)
        self._opening = Opening(context)
        self.centre, self.toolbar = Centre(context), Toolbar(context)
        self.setCentralWidget(self.centre)
        self.addToolBar(self.toolbar)
        self.docks = Docks(self, self.state, self.tasks, settings)
        self.arranging = Arranging(context, self.centre, self.docks)
        self.status = StatusBar(self.state, self.tasks, self.docks)
        self.setStatusBar(self.status)
        parts = (self.centre, self.docks, self.arranging, self.toolbar, self.status)
        self.menus = Menus(context, self._opening, appearance, *parts)
        self.setMenuBar(self.menus)
        self.toolbar.times.entered.connect(self.centre.plots.setFocus)
        self.tasks.failed.connect(self.notices.add_error)
        self._uncaught.connect(self.notices.add_error, Qt.ConnectionType.QueuedConnection)
        self._earlier_hook, sys.excepthook = sys.excepthook, self._catch
        self.state.archives_changed.connect(self._entitle)
        self._entitle()
        if not self.restoreGeometry(settings.data("geometry")):
            self.resize(self._first_size())

    def open(self, paths: Iterable[Source], request: Request | None = None) -> None:
        """Add tapes, folders or a saved view. With a `request`, open inputs are read anew."""
        if given := list(paths):
            self._opening.open([path.absolute() for path in as_paths(given)], request)

    def show_series(self, names: str | Iterable[str]) -> None:
        """A panel for each name, label, ratio or pattern, in place of the present ones."""
        self._finish_loading()
        self.state.set_panels(panels_named(self.state.archives, names))
        present(self.state, plotted(self.state))
        self.arranging.show_plots()

    def set_view(self, start: TimeLike | None, stop: TimeLike | None) -> None:
        """Show the time from `start` to `stop`. None stands for that end of the data."""
        self.state.jump(view=self._span(start, stop))

    def select(self, start: TimeLike | None, stop: TimeLike | None) -> None:
        """Select a time. None stands for that end of the data; None for both selects nothing."""
        self.state.set_selection(
            None if start is None and stop is None else self._span(start, stop)
        )

    def wait_until_idle(self) -> None:
        """Run the event loop until loading and drawing are finished."""
        self.tasks.wait_until_idle()
        # Qt frees closed dialogs and notices only in a loop that a script may never start.
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def _finish_loading(self) -> None:
        if self.loader.busy:
            self.wait_until_idle()

    def _span(self, start: TimeLike | None, stop: TimeLike | None) -> Span:
        first, last = parse_range(start, stop)
        self._finish_loading()
        whole = self.state.span or (None, None)
        first, last = whole[0] if first is None else first, whole[1] if last is None else last
        if first is None or last is None or last <= first:
            raise SpacetapeError("No data lie on that side of the time. Give a start and a stop.")
        return first, last

    def _entitle(self) -> None:
        tapes = [tape for archive in self.state.archives for tape in archive.tapes]
        names = [tape.name + " (simulated)" * tape.simulated for tape in tapes]
        if len(tapes) > 2:
            simulated = sum(tape.simulated for tape in tapes)
            names = [count_of(len(tapes), "tape") + f" ({simulated:,} simulated)" * bool(simulated)]
        what = ", ".join(names).replace("[*]", "[*][*]")  # Qt's mark for unsaved changes
        self.setWindowTitle(f"{what} – spacetape" if what else "spacetape")

    def _first_size(self) -> QSize:
        room = self.screen().availableSize() - _FRAME
        size = (room * 0.9).boundedTo(_MOST_FIRST_SIZE).expandedTo(_LEAST_FIRST_SIZE)
        # A window that is only grabbed as a picture need not fit its imaginary screen.
        return size if QApplication.platformName() == "offscreen" else size.boundedTo(room)

    def _catch(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if self.is_open and isinstance(error, Exception):
            sys.__excepthook__(kind, error, trace)  # a script may end before any notice shows
            self._uncaught.emit(error)
        elif self.is_open and isinstance(error, KeyboardInterrupt):
            self.close()
        else:
            self._earlier_hook(kind, error, trace)

    def focusNextPrevChild(self, forward: bool) -> bool:
        passed: list[QWidget | None] = []
        while super().focusNextPrevChild(forward) and self.focusWidget() not in passed:
            if not self.docks.hides(self.focusWidget()):
                return True
            passed.append(self.focusWidget())
        return False

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            recolour_icons(self)
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _local_paths(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move could make the source delete
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.open(_local_paths(event.mimeData()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.is_open:
            self.is_open = False
            self._settings.set("geometry", self.saveGeometry())
            self.docks.remember()
            self._settings.save()
            self.loader.cancel()
            self.tasks.shut_down()
            if sys.excepthook == self._catch:
                sys.excepthook = self._earlier_hook
            self.closed.emit()
        super().closeEvent(event)


def _local_paths(mime: QMimeData) -> list[str]:
    return [url.toLocalFile() for url in mime.urls() if url.isLocalFile()]
