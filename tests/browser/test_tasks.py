import threading
from types import SimpleNamespace

from spacetape.model import checkpoint
from spacetape_browser import tasks as module
from spacetape_browser.tasks import Tasks


def test_a_long_quiet_task_does_not_block_the_next(qapp):
    tasks, released, results = Tasks(), threading.Event(), []
    tasks.start(lambda: released.wait(10), results.append)
    tasks.start(released.set, results.append)
    tasks.wait_until_idle()
    assert True in results


def test_cancelled_work_and_work_after_shutting_down_deliver_nothing(qapp):
    tasks, results = Tasks(), []
    tasks.start(lambda: "cancelled", results.append, key="a")
    tasks.start(lambda: "kept", results.append, key="b")
    tasks.cancel("a")
    tasks.wait_until_idle()
    tasks.shut_down()
    tasks.start(lambda: results.append("late"), results.append)
    tasks.wait_until_idle()
    assert results == ["kept"]


def test_work_waits_at_its_checkpoints_while_the_window_is_busy(qapp, monkeypatch):
    now, waiting, passed = [0.0], threading.Event(), threading.Event()
    clock = SimpleNamespace(monotonic=lambda: now[0], sleep=lambda _: waiting.set())
    monkeypatch.setattr(module, "time", clock)

    def work():
        now[0] = 0.1  # and the event loop has not turned since 0
        checkpoint("Working", 0, 1)
        passed.set()

    tasks = Tasks()
    tasks.start(work, print)
    assert waiting.wait(10)
    assert not passed.is_set()
    tasks.wait_until_idle()
    assert passed.is_set()
