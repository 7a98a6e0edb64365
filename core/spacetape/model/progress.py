"""Progress and cancellation, without a parameter in every signature.

Long loops call `checkpoint`. Whoever runs them installs a watcher, which may raise `Cancelled`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float], None]
"""Takes what is being done, and the share of that step that is finished."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def checkpoint(step: str, done: float, total: float) -> None:
    if watcher := _watcher.get():
        watcher(step, min(done / total, 1.0) if total else 0.0)


@contextmanager
def part_of(whole: str, done: int, total: int) -> Iterator[None]:
    """Report the work within as part `done` of `total`. In `whole`, `{}` stands for its step."""
    outer = _watcher.get()

    def report(step: str, share: float) -> None:
        if outer:
            outer(whole.format(step), (done + share) / total)

    with watching(report):
        yield
