import json
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

from spacetape.figures import ChannelRef, Display, Panel, SavedInput, SavedView, write_view
from spacetape.model import to_millis
from spacetape.pipeline import Request

TITLE = "IMP-8 imp-cpme (simulated)"


@pytest.fixture
def tape(run):
    run("simulate", "imp-cpme", "-o", "imp8.tap", "--records", 20, "--option", "spacecraft=IMP-8")
    return Path("imp8.tap").absolute()


@pytest.fixture
def view(tape):
    panels = (Panel((ChannelRef(TITLE, "R20"), ChannelRef(TITLE, "R19")), False, (0, 7000)),)
    span = to_millis("1974-06-07T00:20"), to_millis("1974-06-07T01:00")
    shown = (panels, Display(average="5min"), span, None, None, ChannelRef(TITLE, "Se3_1"), ())
    write_view(SavedView((SavedInput((tape,), Request()),), *shown), Path("a.spacetape"), [])
    return Path("a.spacetape")


def drawn(run, *words):
    run("plot", *words, "-o", "a.svg", "--overwrite")
    return Path("a.svg").read_text(encoding="utf-8")


def test_a_saved_view_is_drawn_as_it_was_saved_unless_flags_say_otherwise(run, view):
    text = drawn(run, view)
    for word in ("5 min averages", ">P2 0.5–0.96 MeV<", ">6000<", ">00:20<", "by sector"):
        assert word in text
    text = drawn(run, view, "--average", "native", "--no-sectors", "--to", "1974-06-07T00:10")
    assert not any(word in text for word in ("averages", "by sector", ">00:20<"))


def test_a_view_that_cannot_be_drawn_says_why(run, view, tape):
    assert "Give it alone" in run("plot", view, tape, "-o", "a.pdf", status=2).output
    view.write_text(json.dumps(json.loads(view.read_text())).replace("R20", "R99"))
    assert "R99" in run("plot", view, "-o", "a.pdf", status=2).output
    tape.unlink()
    assert "imp8.tap" in run("plot", view, "-o", "a.pdf", status=2).output
    assert not Path("a.pdf").exists()


def test_the_flags_set_the_page_and_the_panels(run, tape):
    panels = ("--channels", "P2", "--panel", "P3,P4", "--scale", "log,linear")
    text = drawn(run, tape, *panels, "--limits", "auto,-40:40", "--letters", "--title", "$5 or $6")
    for word in (">(b)<", ">−40<", ">$5 or $6<", "simulated data"):
        assert word in text
    assert "(c)" not in text
    run("plot", tape, "-o", "a.PNG", "--size", "10.16x7.62cm", "--dpi", 100, "--channels", "P2")
    assert imread("a.PNG").shape[:2] == (300, 400)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("-o", "a.jpg"), "End it in .png, .svg or .pdf"),
        (("-o", "missing/a.pdf"), "folder does not exist"),
        (("-o", "a.pdf", "--limits", "1-2"), "Write such as 0.1:1e4"),
        (("-o", "a.pdf", "--size", "50x50", "--dpi", "1200"), "too large"),
    ],
)
def test_a_bad_request_writes_nothing(run, tape, words, message):
    assert message in " ".join(run("plot", tape, *words, status=2).output.split())
    assert list(Path().iterdir()) == [Path(tape.name)]


def test_a_file_is_replaced_only_when_asked(run, tape):
    Path("a.pdf").write_bytes(b"mine")
    assert "already exists" in run("plot", tape, "-o", "a.pdf", status=2).output
    assert Path("a.pdf").read_bytes() == b"mine"


def test_matplotlib_waits_for_a_figure_and_that_needs_neither_qt_nor_pyplot(tape):
    script = f"""
import sys
sys.path[:0] = {sys.path!r}
sys.modules["PySide6"] = sys.modules["matplotlib.pyplot"] = None
import spacetape.figures
from spacetape_browser.main import commands
assert "matplotlib" not in sys.modules
commands(["plot", "imp8.tap", "-o", "a.pdf", "--channels", "P2"])
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (["--background", "1974-06-07", "1974-06-07T00:20", "--factor", "1"], "no rise"),
        (["--background", "1974-06-07", "1974-06-07T00:20", "--channels", "P11"], "two speeds"),
    ],
)
def test_a_dispersion_that_cannot_be_fitted_says_why(run, tape, arguments, why):
    assert why in run("dispersion", tape, *arguments, status=2).stderr
