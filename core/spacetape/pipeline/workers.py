"""Tasks on several cores, where a process that dies costs only its own task.

The standard pools either hang or give up altogether when one of their processes is killed.
"""

import multiprocessing
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, TypeVar

from spacetape.model import leftovers
from spacetape.model.errors import Cancelled
from spacetape.model.progress import checkpoint, part_of, watching
from spacetape.model.threads import using_threads

Task = TypeVar("Task")
Result = TypeVar("Result")

_POLL_SECONDS = 0.1
_SECONDS_TO_TIDY_UP = 3.0
_starting = threading.Lock()


def run_tasks(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int, step: str
) -> Generator[tuple[Task, Result | None], None, None]:
    """Do `work` on each of the `tasks` in up to `jobs` processes, reporting progress as `step`.

    Yields each task with its result as they finish, or with None if its process died.
    """
    if jobs > 1 and len(tasks) > 1:
        yield from _run_in_processes(work, tasks, jobs, step)
        return
    for done, task in enumerate(tasks):
        with part_of(step, done, len(tasks)), using_threads(jobs):
            result = work(task)
        yield task, result


def _run_in_processes(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int, step: str
) -> Generator[tuple[Task, Result | None], None, None]:
    waiting, workers, idle = deque(tasks), list[_Worker](), list[_Worker]()
    busy: dict[Any, tuple[_Worker, Task]] = {}
    try:
        while waiting or busy:
            checkpoint(step, len(tasks) - len(waiting) - len(busy), len(tasks))
            while waiting and len(busy) < jobs:
                if not idle:
                    workers.append(_Worker(work))
                    idle.append(workers[-1])
                worker, task = idle.pop(), waiting.popleft()
                busy[worker.pipe] = worker, task
                # If it is dead already, the next read says so.
                with suppress(OSError):
                    worker.pipe.send(task)
            for pipe in wait(list(busy), _POLL_SECONDS):
                worker, task = busy.pop(pipe)
                try:
                    result = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    result = None
                yield task, result
    finally:
        _stop(workers)


class _Worker:
    def __init__(self, work: Callable) -> None:
        # Forking is unsafe beside the window's threads, and Windows does not have it.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(work, far_end), daemon=True)
        with _script_hidden():
            self.process.start()
        far_end.close()


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process first runs its parent's script, if it finds one. Ours need none of it."""
    with _starting:
        script = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


def _stop(workers: Sequence[_Worker]) -> None:
    for worker in workers:
        worker.pipe.close()
    deadline = time.monotonic() + _SECONDS_TO_TIDY_UP
    for worker in workers:
        worker.process.join(max(deadline - time.monotonic(), 0))
        if worker.process.is_alive():
            worker.process.kill()
            worker.process.join()
    leftovers.clear_temporary_folders()


def _serve(work: Callable, pipe: Connection) -> None:
    """Ends when the pipe closes, which it also does if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    leftovers.tidy_up_on("SIGTERM", "SIGHUP")

    def watcher(step: str, share: float) -> None:
        try:
            closed = pipe.poll()
        except OSError:
            closed = True
        if closed:
            raise Cancelled("The conversion was stopped.")

    with suppress(EOFError, OSError, Cancelled), watching(watcher), using_threads(1):
        while True:
            pipe.send(work(pipe.recv()))
