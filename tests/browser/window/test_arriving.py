"""A shelf is shown while its later tapes are still being read."""

import threading

import pytest

from spacetape.model import checkpoint
from spacetape.pipeline import opening
from spacetape_browser.loading import arrivals
from spacetape_browser.plots.trace_cache import TraceCache
from tests.support import EPOCH, PAGE_MS, page


@pytest.fixture
def shelf(write_tape, monkeypatch):
    """Five tapes, of which each is read only once the test has set its gate."""
    pages = ([page(10 * tape + n) for n in range(10)] for tape in range(5))
    paths = [write_tape(f"shelf/{tape}.tap", [file]) for tape, file in enumerate(pages)]
    gates = {path: threading.Event() for path in paths}

    def open_input(item, request, read=opening.open_input):
        while item.path in gates and not gates[item.path].wait(0.002):
            checkpoint("Waiting", 0, 1)
        return read(item, request)

    monkeypatch.setattr(opening, "open_input", open_input)
    monkeypatch.setattr(arrivals, "_LEAST_SECONDS", 0)
    monkeypatch.setattr(arrivals, "_READING_TO_SHOWING", 0)

    def let_in(user, count):
        before = sum(name == "toy.tap" for name in user.tapes)
        user.window.loader.busy or user.window.open([paths[0].parent])
        for path in paths[:count]:
            gates[path].set()
        user.qtbot.waitUntil(lambda: len(user.tree.rows.tapes) == before + count, timeout=30_000)

    return let_in


def pages(count):
    return EPOCH, EPOCH + count * PAGE_MS


def test_the_view_and_the_tree_grow_with_the_tapes(open_window, shelf):
    user = open_window()
    shelf(user, 1)
    assert (user.panels, user.state.view) == ([["P"], ["S"]], pages(10))
    assert user.window.status.working
    shelf(user, 3)
    assert user.state.view == pages(30)
    shelf(user, 5)
    user.settle()
    assert (user.state.view, user.notices) == (pages(50), [])
    assert user.tapes == [f"{n}.tap" for n in range(5)]
    assert not user.tree.isExpanded(user.tree_index(0))


def test_a_user_who_has_begun_is_not_disturbed(open_window, shelf, monkeypatch, qtbot):
    user = open_window()
    shelf(user, 3)
    user.state.jump(view=pages(4))
    user.state.set_panels(user.state.panels[1:])
    user.tree.expand(user.tree_index(1))
    qtbot.waitUntil(lambda: len(user.window.tasks.running) == 1, timeout=30_000)
    drawn = []

    def trace(cache, recipe, find=TraceCache.trace):
        drawn.append(find(cache, recipe))
        return drawn[-1]

    monkeypatch.setattr(TraceCache, "trace", trace)
    shelf(user, 5)
    user.settle()
    assert (user.panels, user.state.view) == ([["S"]], pages(4))
    assert user.tree.isExpanded(user.tree_index(1))
    assert not any(isinstance(trace, str) for trace in drawn)
    assert drawn[-1].trace_key.archive is user.state.archives[0]
    user.press("Alt+Left")
    assert user.state.view == pages(30)


def test_cancel_puts_back_what_was_open(open_window, shelf, write_tape):
    user = open_window(write_tape(files=[[page(-20), page(-19)]]))
    before = user.state.archives, user.window.loader.opened
    shelf(user, 2)
    user.click(user.window.status.cancel)
    assert (user.state.archives, user.window.loader.opened) == before
    assert (user.tapes, user.notices) == (["toy.tap"], [])
