"""Mapping work over threads."""

import threading

import pytest

from spacetape.model import Cancelled, checkpoint, watching
from spacetape.model.threads import in_threads, using_threads


@pytest.fixture(autouse=True)
def three_threads():
    before = threading.active_count()
    with using_threads(3):
        yield
    assert threading.active_count() == before


def endless(item):
    while True:
        checkpoint(f"Item {item}", 1, 4)


def test_results_keep_their_order_when_the_first_ends_last():
    last_is_done = threading.Event()

    def work(item):
        assert item or last_is_done.wait(20)
        if item == 2:
            last_is_done.set()
        return item * item

    assert list(in_threads(work, range(7))) == [0, 1, 4, 9, 16, 25, 36]


def test_no_more_items_are_taken_than_there_are_threads():
    taken = []
    for result in in_threads(abs, (taken.append(item) or item for item in range(20))):
        assert len(taken) <= result + 3


def test_an_error_comes_in_its_turn_and_stops_the_rest():
    results = in_threads(lambda item: 6 // (1 - item) if item < 2 else endless(item), range(9))
    assert next(results) == 6
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_the_watcher_is_called_in_its_own_thread_and_cancels_all():
    heard = []

    def watcher(step, share):
        heard.append((step, share, threading.current_thread()))
        raise Cancelled("Enough.")

    with watching(watcher), pytest.raises(Cancelled, match="Enough"):
        list(in_threads(endless, range(9)))
    assert heard == [("Item 0", 0.25, threading.current_thread())]


def test_threads_do_not_nest_and_are_not_started_in_vain():
    def threads(items, **how):
        return set(in_threads(lambda _: threading.current_thread(), items, **how))

    own = {threading.current_thread()}
    assert [len(inner) for inner in in_threads(threads, ["abc", "def"])] == [1, 1]
    assert threads("a") == threads("abc", pays=False) == own != threads("abc")
    with using_threads(1):
        assert threads("abc") == own
