"""The menus. Every command of the window is in one, so that the keyboard reaches it."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from spacetape.io.catalog import shipped_catalogs
from spacetape_browser.dialogs.about import show_about, show_keys
from spacetape_browser.dialogs.options import MERGE_TITLES
from spacetape_browser.widgets.controls import Keys, ShortcutKeeper, add_choice, make_action
from spacetape_browser.widgets.plain_text import menu_text
from spacetape_browser.window.appearance import CHOICES, Appearance
from spacetape_browser.window.arranging import SWITCH_KEYS, Arranging
from spacetape_browser.window.calibrating import fill_calibration_menu
from spacetape_browser.window.centre import Centre
from spacetape_browser.window.context import Context
from spacetape_browser.window.converting import Converting
from spacetape_browser.window.docks import Docks
from spacetape_browser.window.history import History
from spacetape_browser.window.opening import Opening
from spacetape_browser.window.reads import compare_reads, extract_file
from spacetape_browser.window.saving import Saving
from spacetape_browser.window.status import StatusBar
from spacetape_browser.window.toolbar import Toolbar

_Standard = QKeySequence.StandardKey


class Menus(QMenuBar):
    def __init__(
        self,
        context: Context,
        opening: Opening,
        appearance: Appearance,
        centre: Centre,
        docks: Docks,
        arranging: Arranging,
        toolbar: Toolbar,
        status: StatusBar,
    ) -> None:
        super().__init__()
        self._context, self._opening, self._appearance = context, opening, appearance
        self._centre, self._docks, self._toolbar, self._status = centre, docks, toolbar, status
        self._saving, self.history = Saving(context), History(context.state, self)
        self._converting, self._arranging = Converting(context), arranging
        self._need_tapes: list[QAction] = []
        self._need_samples: list[QAction] = []
        file = _submenu(self, "&File")
        open_files = self._add_opening(file)
        export = self._add_saving(file)
        self._add_reads(file)
        self._add_closing(file)
        self._add_plotting(_submenu(self, "&Plot"))
        view = _submenu(self, "&View")
        view.addActions(centre.plots.actions())
        self._need_samples.append(view.menuAction())
        self._add_going(_submenu(self, "&Go"))
        self._add_window(_submenu(self, "&Window"))
        help_menu = _submenu(self, "&Help")
        _add(help_menu, "&Keys", partial(show_keys, self), "F1")
        _add(help_menu, "&About spacetape", partial(show_about, context.window))
        toolbar.fill(
            [arranging.browse, arranging.inspect],
            [open_files, export, self.history.back, self.history.forward],
        )
        toolbar.addAction(centre.condition.ask)
        self._keeper = ShortcutKeeper(export, context.window)
        context.state.archives_changed.connect(self._enable)
        self._enable()

    def _add_opening(self, menu: QMenu) -> QAction:
        opening = self._opening
        files = _add(menu, "&Open…", opening.ask_files, _Standard.Open, "folder-open-outline")
        folder = _add(menu, "Open fol&der…", opening.ask_folder, "Ctrl+Shift+O")
        _add(menu, "Open wit&h options…", opening.ask_files_and_options)
        _add(menu, "Open &view…", opening.ask_view)
        _add_filled(menu, "Open recen&t", self._fill_recent)
        demo = _add(menu, "Open the de&mo", opening.open_demo)
        self._centre.welcome.offer([files, folder, demo])
        menu.addSeparator()
        options = _add(menu, "Tape opt&ions…", self._ask_tape_options, "Ctrl+I", "tune-variant")
        describe = opening.describing.action(self._docks.tree, self._docks.inspector)
        menu.addAction(describe)
        self._docks.tree.addActions([options, describe])
        self._centre.nothing.offer([options])
        self._docks.findings.options_wanted.connect(opening.ask_options_for_names)
        self._need_tapes += [options, _add_filled(menu, "Overla&ps", self._fill_merge)]
        menu.addSeparator()
        return files

    def _add_saving(self, menu: QMenu) -> QAction:
        saving = self._saving
        export = _add(menu, "&Export…", saving.ask_export, "Ctrl+E", "tray-arrow-down")
        figure = _add(menu, "Save fi&gure…", saving.ask_figure, "Ctrl+Shift+S", "image-outline")
        others = _submenu(menu, "Save another fig&ure")
        for view in self._docks.figure_views:
            others.addActions([view.save_action, *[view.csv_action] * view.gives_table])
            view.figure_wanted.connect(saving.ask_other_figure)
            view.table_wanted.connect(saving.ask_table)
        self._need_samples += [export, figure, others.menuAction()]
        findings = _add(menu, "Export fi&ndings…", self._ask_findings)
        self._docks.findings.export_wanted.connect(findings.trigger)
        self._need_tapes += [
            findings,
            _add(menu, "&Report…", saving.ask_report, "Ctrl+R"),
            _add_filled(menu, "Cata&log", self._fill_catalog),
            _add(menu, "&Save view…", saving.ask_view, _Standard.Save),
        ]
        converting, convert = self._converting, _submenu(menu, "Convert to HDF&5")
        self._need_tapes.append(_add(convert, "The &open tapes…", converting.ask_open_tapes))
        _add(convert, "A &folder of tapes…", converting.ask_folder)
        menu.addSeparator()
        return export

    def _add_reads(self, menu: QMenu) -> None:
        context, tree = self._context, self._docks.tree
        actions = [
            _add(
                menu,
                "Compare and com&bine…",
                lambda: compare_reads(context, tree.current_tape),
                "Ctrl+D",
            ),
            _add(menu, "E&xtract a file…", lambda: extract_file(context, tree.current_tape)),
        ]
        tree.addActions(actions)
        self._need_tapes += actions
        menu.addSeparator()

    def _add_closing(self, menu: QMenu) -> None:
        close = _add(menu, "&Close tape", self._close_tape, "Ctrl+W")
        self._docks.tree.addAction(close)
        self._need_tapes += [close, _add(menu, "Close &all", self._close_all, "Ctrl+Shift+W")]
        leave = _add(menu, "&Quit", self._context.window.close, "Ctrl+Q")
        leave.setMenuRole(QAction.MenuRole.QuitRole)

    def _add_plotting(self, menu: QMenu) -> None:
        channels, toolbar = self._docks.channels, self._toolbar
        self._need_samples += [
            menu.menuAction(),
            _add(menu, "&Find a channel", self._find_channel, _Standard.Find),
        ]
        menu.addMenu(channels.presets)
        menu.addMenu(channels.sectors)
        menu.addAction(channels.derive)
        _add_filled(menu, "Cali&bration", partial(fill_calibration_menu, self._context))
        menu.addSeparator()
        self._add_field(menu, "&Average", toolbar.average, "Ctrl+Shift+A")
        self._add_field(menu, "Rate or &counts", toolbar.quantity)
        self._add_field(menu, "&Dead time", toolbar.dead_time)
        menu.addAction(self._centre.condition.ask)
        self._need_samples.append(self._centre.condition.ask)
        menu.addActions(list(toolbar.switches.values()))

    def _add_going(self, menu: QMenu) -> None:
        menu.addActions([self.history.back, self.history.forward])
        menu.addSeparator()
        self._add_field(menu, "Go to a &time", self._toolbar.times.go_to, "Ctrl+G")
        self._add_field(menu, "Type a &selection", self._toolbar.times.start, "Ctrl+T")
        menu.addSeparator()
        self._need_tapes += [
            _add(menu, "&Next finding", partial(self._step_finding, 1), "F8"),
            _add(menu, "&Previous finding", partial(self._step_finding, -1), "Shift+F8"),
        ]

    def _add_window(self, menu: QMenu) -> None:
        arranging = self._arranging
        menu.addActions([arranging.browse, arranging.inspect])
        self._need_samples.append(_add(menu, "&Switch between them", arranging.switch, SWITCH_KEYS))
        menu.addSeparator()
        self._need_samples.append(_add(menu, "&Plots", arranging.focus_plots, "Ctrl+P"))
        tape_map = _add(menu, "Tape &map", partial(arranging.choose, "map"), "Ctrl+Shift+M")
        menu.addActions(list(self._docks.commands.values()))
        menu.addSeparator()
        self._need_tapes += [
            tape_map,
            _add(menu, "&Tall or low tabs", self._docks.switch_height, "Ctrl+J"),
            _add(menu, "Close the &lower tabs", self._docks.close_lower, "Ctrl+Shift+J"),
            _add(menu, "&Only the plots, or everything", arranging.switch_docks, "F11"),
            _add(menu, "Reset la&yout", self._docks.reset),
        ]
        _add_filled(menu, "&Appearance", self._fill_appearance)
        menu.addSeparator()
        _add(menu, "&Cancel, dismiss or deselect", self._escape, "Esc")

    def _add_field(self, menu: QMenu, text: str, field: QWidget, keys: str = "") -> None:
        focus = partial(field.setFocus, Qt.FocusReason.ShortcutFocusReason)
        self._need_samples.append(_add(menu, text, focus, keys))

    def _enable(self) -> None:
        for action in self._need_tapes:
            action.setEnabled(bool(self._context.state.archives))
        for action in self._need_samples:
            action.setEnabled(self._context.state.span is not None)

    def _fill_recent(self, menu: QMenu) -> None:
        settings = self._context.settings
        for path in filter(os.path.exists, settings.recent):
            menu.addAction(menu_text(_with_folder(path)), partial(self._opening.open, [path]))
        has_any = not menu.isEmpty()
        menu.addSeparator()
        menu.addAction("&Clear the list", settings.clear_recent).setEnabled(has_any)

    def _fill_merge(self, menu: QMenu) -> None:
        loader = self._context.loader
        for policy, title in MERGE_TITLES.items():
            add_choice(menu, title, partial(loader.set_merge, policy), policy == loader.merge)

    def _fill_catalog(self, menu: QMenu) -> None:
        loader = self._context.loader

        def show(_: object) -> None:
            self._docks.reveal("Verdict")

        menu.addAction("&Save a catalog…", self._saving.ask_catalog)
        menu.addAction("&Check against a file…", partial(self._opening.ask_catalog, show))
        for name in shipped_catalogs():
            menu.addAction(f"Check against {name}", partial(loader.set_catalog, name, show))
        if loader.catalog:
            stop = f"S&top checking against {menu_text(loader.catalog.name)}"
            menu.addAction(stop, partial(loader.set_catalog, None))

    def _fill_appearance(self, menu: QMenu) -> None:
        look = self._appearance
        for choice, title in CHOICES.items():
            add_choice(menu, title, partial(look.choose, choice), choice == look.choice)

    def _ask_tape_options(self) -> None:
        self._opening.ask_options_for(self._docks.tree.current_tape)

    def _ask_findings(self) -> None:
        self._saving.ask_findings(self._docks.findings.rows.findings)

    def _close_tape(self) -> None:
        if tape := self._docks.tree.current_tape:
            self._context.loader.close_tape(tape)

    def _close_all(self) -> None:
        self._context.notices.clear()
        self._context.loader.close_all()

    def _find_channel(self) -> None:
        self._arranging.show_plots()
        self._docks.focus("Channels")

    def _step_finding(self, rows: int) -> None:
        self._docks.reveal("Findings")
        self._docks.findings.step(rows)

    def _escape(self) -> None:
        if self._status.working:
            self._status.cancel_work()
        elif notices := self._context.notices.notices:
            notices[-1].dismiss()
        else:
            self._context.state.set_selection(None)


def _add(
    menu: QMenu, text: str, run: Callable[[], object], keys: Keys = "", icon_name: str = ""
) -> QAction:
    action = make_action(menu, text, run, keys, icon_name)
    menu.addAction(action)
    return action


def _submenu(parent: QMenu | QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, parent)  # PySide loses track of the menus that `addMenu` makes
    parent.addMenu(menu)
    return menu


def _add_filled(parent: QMenu, title: str, fill: Callable[[QMenu], None]) -> QAction:
    """A submenu that is made anew each time it opens."""
    menu = _submenu(parent, title)
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(partial(fill, menu))
    return menu.menuAction()


def _with_folder(path: Path) -> str:
    return f"{path.name}  —  {path.parent}"
