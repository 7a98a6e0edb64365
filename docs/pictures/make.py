"""Draws the manual's pictures beside this file: `python docs/pictures/make.py`.

The tapes come from the walk-throughs' own commands. The picture of the report needs Chromium,
and that of the PDF needs pdftoppm.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QPointF
from PySide6.QtGui import QAction, QKeySequence

from spacetape import Quality
from spacetape.figures import spectrogram_panels
from spacetape.pipeline import demo_paths
from spacetape_browser import launch
from spacetape_browser.dialogs.compare import CompareDialog
from spacetape_browser.window.main_window import MainWindow

HERE = Path(__file__).resolve().parent
SIZE = (1400, 840)


def run_examples(page: str) -> None:
    text = (HERE.parent / page).read_text(encoding="utf-8")
    wanted = r"^spacetape ((?:simulate|plot|dispersion|check.*--report) .*)|"
    wanted += r"^```python\n([^`]*write_bytes[^`]*)"
    for line, code in re.findall(wanted, text, re.M):
        if code:
            exec(code, {})
            continue
        command = [sys.executable, "-m", "spacetape_browser", *shlex.split(line, comments=True)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8")
        if done.returncode not in (0, 1):
            sys.exit(done.stderr)


@contextmanager
def picture(name: str, paths: Sequence[Path]) -> Iterator[MainWindow]:
    """A window with nothing remembered, which is saved as the block leaves it."""
    os.environ["SPACETAPE_HOME"] = tempfile.mkdtemp(dir=Path.cwd())
    window = launch()
    try:
        window.resize(*SIZE)
        window.open(paths)
        window.wait_until_idle()
        yield window
        window.wait_until_idle()
        if not (window.findChild(CompareDialog) or window).grab().save(f"{name}.png"):
            sys.exit(f"{name}.png could not be written.")
    finally:
        window.close()


def show_event(window: MainWindow) -> None:
    window.select("1977-11-22 15:30", "1977-11-22 16:30")


def show_onset(window: MainWindow) -> None:
    state = window.state
    state.set_panels([*state.panels, spectrogram_panels(state.archives[0])["protons"]])
    state.set_sector_channel(None)
    window.docks.reveal("Onsets")
    window.set_view("1977-11-22 00:00", "1977-11-23 00:00")
    window.select("1977-11-22 00:00", "1977-11-22 06:00")
    window.wait_until_idle()
    window.docks.views["Onsets"].background_button.click()
    state.set_selection(None)


def show_overlap(window: MainWindow) -> None:
    window.docks.reveal("Findings")
    findings = window.docks.findings
    row = next(
        row
        for row, finding in enumerate(findings.rows.findings)
        if finding.kind == "overlap" and finding.other and finding.other.tape != finding.tape
    )
    findings.table.selectRow(row)
    window.show_series(["A", "B"])
    window.set_view("1974-06-09 20:45", "1974-06-09 21:20")


def show_record(window: MainWindow) -> None:
    window.show_series("A")
    window.state.set_sector_channel(None)
    window.set_view("1974-06-08 10:52", "1974-06-08 11:07")
    window.docks.reveal("Record")
    window.docks.switch_height()
    window.wait_until_idle()
    (channel,), plots = window.state.panels[0].channels, window.centre.plots
    series = window.state.series(channel)
    assert series is not None
    index = next(n for n, flags in enumerate(series.quality) if flags & Quality.DAMAGED)
    plots.open_record_at(QPointF(plots.sample_position(channel, index)))


def show_map(window: MainWindow) -> None:
    keys = QKeySequence("Ctrl+Shift+M")
    next(action for action in window.findChildren(QAction) if action.shortcut() == keys).trigger()


def show_comparison(window: MainWindow) -> None:
    dialog = CompareDialog(window.state.archives, "reel4a.tap", window.tasks, window)
    dialog.resize(1100, 620)
    dialog.show()


def photograph_report(page: Path) -> None:
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        print("Chromium is not installed, so report.png stays as it is.", file=sys.stderr)
        return
    flags = "--headless --no-sandbox --disable-background-networking --hide-scrollbars"
    places = [f"--user-data-dir={page.parent / 'browser'}", "--screenshot=report.png"]
    command = [browser, *flags.split(), "--window-size=1100,800", *places, page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)


def make_all() -> None:
    (shelf := Path("shelf")).mkdir()
    run_examples("scientist.md")
    run_examples("archivist.md")
    run_examples("figures.md")
    subprocess.run(
        ["pdftoppm", "-png", "-r", "130", "-singlefile", "protons.pdf", "protons"], check=True
    )
    photograph_report(Path("report.html").absolute())
    for name, paths, arrange in (
        ("window", demo_paths(), show_event),
        ("onset", demo_paths(), show_onset),
        ("compare", [shelf], show_comparison),
        ("map", [shelf], show_map),
        ("overlap", [shelf], show_overlap),
        ("record", [shelf], show_record),
    ):
        with picture(name, paths) as window:
            arrange(window)
    for path in Path().glob("*.png"):
        with Image.open(path) as whole:  # a third of the size, with 256 colours
            few = whole.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
            few.save(HERE / path.name, optimize=True)


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        make_all()
