"""Progress and cancellation, without a parameter in every signature.

Long loops call `checkpoint`. Whoever runs them installs a watcher, which may raise `Cancelled`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Watcher = Callable[[str, float], None]
"""Takes what is being done, and the share of that step that is finished."""

_ITEMS_AT_ONCE = 500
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


def with_checkpoints(step: str, items: Sequence[Item]) -> Iterator[Item]:
    """For a loop over many small items, such as findings."""
    for first in range(0, len(items), _ITEMS_AT_ONCE):
        checkpoint(step, first, len(items))
        yield from items[first : first + _ITEMS_AT_ONCE]


@contextmanager
def part_of(whole: str, done: int, total: int) -> Iterator[None]:
    """Report the work within as part `done` of `total`. In `whole`, `{}` stands for its step."""
    outer = _watcher.get()

    def report(step: str, share: float) -> None:
        if outer:
            outer(whole.format(step), (done + share) / total)

    with watching(report):
        yield
