"""Looking things up by name, with a helpful answer when the name is wrong."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import groupby
from typing import TypeVar

from spacetape.model.errors import SpacetapeError, UnknownNameError

T = TypeVar("T")

_MOST_LISTED, _MOST_NAMED = 12, 3


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest names, or else the first few."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if near := get_close_matches(name.casefold(), by_folded, n=3, cutoff=0.5):
        return f"Did you mean {' or '.join(by_folded[match] for match in near)}?"
    if not by_folded:
        return "There are none."
    listed = ", ".join(list(by_folded.values())[:_MOST_LISTED])
    return f"Choose from {listed}{', …' if len(by_folded) > _MOST_LISTED else '.'}"


def unknown_name(problem: str, name: str, known: Iterable[str]) -> UnknownNameError:
    return UnknownNameError(f"{problem} {name!r}. {suggestion(str(name), known)}")


def name_list(given: str | Iterable[str]) -> tuple[str, ...]:
    """Names given in a list, or in one text with commas between them."""
    if isinstance(given, str):
        return tuple(filter(None, map(str.strip, given.split(",")))) or (given,)
    names = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(name, str) for name in names):
        raise SpacetapeError(f"{given!r} is not a name or a list of names. Give them as text.")
    return tuple(map(str.strip, names))


def count_of(number: int, noun: str) -> str:
    """Such as `1 record` and `2,400 records`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_some(names: Sequence[str]) -> str:
    """Such as `a, b, c and 4 more`."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def number_runs(numbers: Iterable[int]) -> str:
    """Rising numbers, such as `1 to 3, 5 and 6`."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return range_list(range(run[0], run[-1] + 1) for run in runs)


def range_list(runs: Iterable[range]) -> str:
    """As `number_runs`. A long list is cut short."""
    parts = [
        part
        for run in runs
        for part in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run))
    ]
    if len(parts) > _MOST_LISTED:
        parts[_MOST_LISTED - 1 :] = [f"others up to {parts[-1].split()[-1]}"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


class Catalog(Mapping[str, T]):
    """A read-only mapping that explains a missing key. `aliases` are other keys for some items."""

    def __init__(
        self,
        items: Mapping[str, T],
        problem: str,
        why_empty: str = "",
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        self._items, self._problem, self._why_empty = dict(items), problem, why_empty
        self._aliases = aliases or {}

    def __getitem__(self, name: str) -> T:
        if name in self._items:
            return self._items[name]
        if name in self._aliases:
            return self._items[self._aliases[name]]
        if self._why_empty and not self._items:
            raise UnknownNameError(f"{self._problem} {name!r}. {self._why_empty}")
        raise unknown_name(self._problem, name, [*self._items, *self._aliases])

    def __contains__(self, name: object) -> bool:
        return name in self._items or name in self._aliases

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"<{', '.join(self._items) or 'none'}>"
