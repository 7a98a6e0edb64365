"""Work on several cores at once, which numpy allows by releasing Python's lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from typing import Generic, TypeVar

from spacetape.model.errors import Cancelled
from spacetape.model.progress import checkpoint, watching

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4
"""More would mostly wait for the lock, each with the memory of its item."""
_REPORT_SECONDS = 0.05

_allowed: ContextVar[int] = ContextVar("threads", default=0)


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let the work within use this many threads, or with 0 one for each core."""
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], *, pays: bool = True
) -> Generator[Result, None, None]:
    """As `map`, with the same results and errors in the same order, but several at a time.

    No more items are in hand than there are threads, and `work` starts no threads of its own. The
    caller's watcher hears of the item that is due, in the caller's thread. When the caller stops,
    so does all work, at its next `checkpoint`. Work on small arrays only fights over the lock, so
    give `pays=False` for that.
    """
    count = _thread_count() if pays else 1
    waiting = iter(items)
    first = deque(islice(waiting, count))
    are_several = len(first) > 1
    waiting = chain((first.popleft() for _ in range(len(first))), waiting)
    if not are_several:
        yield from map(work, waiting)
        return
    running: deque[_Job[Result]] = deque()
    try:
        for item in waiting:
            running.append(_Job(work, item))
            if len(running) == count:
                yield _next_result(running)
        while running:
            yield _next_result(running)
    finally:
        for job in running:
            job.is_wanted = False
        for job in running:
            job.join()


def _thread_count() -> int:
    return _allowed.get() or min(core_count(), _MOST_THREADS)


class _Job(threading.Thread, Generic[Result]):
    def __init__(self, work: Callable[[Item], Result], item: Item) -> None:
        super().__init__(target=self._do, args=(work, item), name="spacetape work")
        self.is_wanted = True
        self.progress: tuple[str, float] | None = None
        self.error: BaseException | None = None
        self.start()

    def _do(self, work: Callable[[Item], Result], item: Item) -> None:
        try:
            with using_threads(1), watching(self._note):
                self.result = work(item)
        except BaseException as error:
            self.error = error

    def _note(self, step: str, share: float) -> None:
        if not self.is_wanted:
            raise Cancelled("Cancelled.")
        self.progress = step, share


def _next_result(running: deque[_Job[Result]]) -> Result:
    job, is_done = running[0], False
    while not is_done:
        job.join(_REPORT_SECONDS)
        is_done = not job.is_alive()
        if job.progress:
            checkpoint(*job.progress, 1)
    running.popleft()
    if job.error:
        raise job.error
    return job.result
