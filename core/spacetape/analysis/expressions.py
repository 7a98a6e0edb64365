"""The names of derived channels, such as `P2+P3`, `A.sector3` or `P2.flux@from..to`, as trees.

A name holds all that decides its numbers, its background too, so that a saved view, a figure and
an export all mean the same by it.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from spacetape.analysis.pulse_heights import BOX_NAME, BOX_PERIOD, named_counts
from spacetape.analysis.quantities import flux, one_sector, particles, xrays
from spacetape.analysis.rates import added, less_background, ratio
from spacetape.analysis.sectors import QUANTITIES, anisotropy_series
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError, UnknownNameError
from spacetape.model.series import Series
from spacetape.model.times import Span, format_time, parse_range

_MOST_OPERATORS = 24
_MOST_MATCHES = 10_000
_OF_ONE = {"flux": flux, "xray": xrays, "particles": particles}
_OF_TWO = {"+": added, "/": ratio}
_QUANTITY = re.compile(rf"(.+)\.({'|'.join([*QUANTITIES, *_OF_ONE])}|sector\d{{1,3}})", re.I)
_BACKGROUND = re.compile(r"(.+)@([^@]+?)\.\.([^@]+)")


@dataclass(frozen=True, eq=False)
class Expression:
    """A stored channel, or an `operation` on the `operands`, perhaps less a `background`."""

    empty: Series
    """The channel, without samples and before any background is subtracted."""
    operation: str = ""
    """`+`, `/`, `box`, or a quantity such as `flux`, `sector3` or `amplitude1`."""
    operands: tuple["Expression", ...] = ()
    background: Span | None = None

    @property
    def name(self) -> str:
        """In the stored channels' own names, whichever labels it was written with."""
        if not self.operands:
            gross = self.empty.name
        elif self.operation in _OF_TWO:
            gross = self.operation.join(self._bracketed(part) for part in self.operands)
        else:
            gross = f"{self._bracketed(self.operands[0])}.{self.operation}"
        if self.background and self.operation == "+":
            gross = f"({gross})"
        return with_background(gross, self.background)

    def _bracketed(self, part: "Expression") -> str:
        return f"({part.name})" if part.is_bracketed_in(self.operation) else part.name

    def is_bracketed_in(self, operation: str) -> bool:
        """Whether it needs brackets as an operand."""
        is_term = operation == self.operation == "+"
        return bool(self.background) or (self.operation in _OF_TWO and not is_term)

    @property
    def stored(self) -> list[Series]:
        """The stored channels that it draws on, without their samples."""
        return [one for part in self.operands for one in part.stored] or [self.empty]

    @property
    def is_net(self) -> bool:
        """Whether a background is subtracted anywhere in it."""
        return bool(self.background) or any(part.is_net for part in self.operands)


def with_background(name: str, background: Span | None) -> str:
    """The name of a channel less its rate in that interval, if there is one."""
    ends = (re.sub("[-:]", "", format_time(end)).replace(" ", "T") for end in background or ())
    return name + ("@" + "..".join(ends) if background else "")


def function_of(operation: str) -> Callable[..., Series]:
    """What makes the series of an operation from those of its operands."""
    if operation in QUANTITIES:
        return partial(anisotropy_series, quantity=operation)
    if operation.startswith("sector"):
        return partial(one_sector, sector=int(operation.removeprefix("sector")))
    return _OF_TWO.get(operation) or _OF_ONE[operation]


def expression(archive: Archive, name: str) -> Expression:
    """The one channel that `name` means. A label means a counter sooner than its sectors."""
    found = expressions(archive, name)
    sectored = [sum(bool(series.channel.sectors) for series in one.stored) for one in found]
    if sectored.count(min(sectored)) > 1:
        some = ", ".join(one.name for one in found[:6]) + ", …" * (len(found) > 6)
        raise SpacetapeError(f"{name!r} means several channels: {some}. Name one of them.")
    return found[sectored.index(min(sectored))]


def expressions(archive: Archive, pattern: str) -> list[Expression]:
    """Every channel that `pattern` means. Its parts are names or labels, with wildcards."""
    if not isinstance(archive, Archive):
        raise SpacetapeError(f"{archive!r} is not an Archive. Give one, and the channel's name.")
    if not isinstance(pattern, str) or sum(map(pattern.count, "+/(@")) > _MOST_OPERATORS:
        raise SpacetapeError(
            f"{str(pattern)[:60]!r} is not a channel. Give text that joins at most "
            f"{_MOST_OPERATORS} names, such as P2 or P2+P3."
        )
    return _Parser(archive).read(pattern)


class _Parser:
    """Names and times may hold the operators too, so each place to part the text is tried."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._known: dict[str, list[Expression] | SpacetapeError] = {}

    def read(self, text: str) -> list[Expression]:
        if (text := text.strip()) not in self._known:
            self._known[text] = self._first_that_works(text)
        if isinstance(found := self._known[text], SpacetapeError):
            raise found
        return found

    def _first_that_works(self, text: str) -> list[Expression] | SpacetapeError:
        errors = []
        for attempt in self._ways_to_read(text):
            try:
                return attempt()
            except SpacetapeError as error:
                errors.append(error)
        # A reason says more than an unknown name, and an unknown part more than an unknown whole.
        reasons = [error for error in errors if not isinstance(error, UnknownNameError)]
        return (reasons or errors[1:] or errors)[0]

    def _ways_to_read(self, text: str) -> Iterator[Callable[[], list[Expression]]]:
        yield partial(self._box if BOX_NAME.fullmatch(text) else self._stored, text)
        if text.startswith("(") and text.endswith(")"):
            yield partial(self.read, text[1:-1])
        for operator in _OF_TWO:
            for at in reversed([at for at, letter in enumerate(text) if letter == operator]):
                if text.count("(", 0, at) == text.count(")", 0, at):
                    yield partial(self._applied, operator, text[:at], text[at + 1 :])
        if found := _BACKGROUND.fullmatch(text):
            yield partial(self._net, *found.groups())
        if found := _QUANTITY.fullmatch(text):
            yield partial(self._applied, found[2].casefold(), found[1])

    def _stored(self, pattern: str) -> list[Expression]:
        series = map(self._archive.channel, self._archive.match([pattern]))
        return [Expression(one.with_rows(one.rows.slice(0, 0))) for one in series]

    def _box(self, name: str) -> list[Expression]:
        events = self._archive.tables["events"]
        return [
            Expression(
                named_counts(events.with_rows(events.rows.slice(0, 0)), name, BOX_PERIOD), "box"
            )
        ]

    def _applied(self, operation: str, *parts: str) -> list[Expression]:
        """Of the channels that the parts match, those that can take the operation."""
        found: list[Expression] = []
        errors = []
        for operands in product(*map(self.read, parts)):
            if len(found) > _MOST_MATCHES:
                raise SpacetapeError(f"Over {_MOST_MATCHES:,} channels match. Use fewer wildcards.")
            try:
                found.append(_apply(operation, operands))
            except SpacetapeError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        return found

    def _net(self, part: str, start: str, stop: str) -> list[Expression]:
        gross = self.read(part)
        first, last = parse_range(start, stop)
        assert first is not None and last is not None
        return [_less(one, (first, last)) for one in gross]


def _apply(operation: str, operands: tuple[Expression, ...]) -> Expression:
    if len({part.is_net for part in operands}) > 1:
        raise SpacetapeError(
            f"Only one of {' and '.join(part.name for part in operands)} is less its background. "
            "Give both one, or neither."
        )
    empty = function_of(operation)(*(_as_derived(part) for part in operands))
    return Expression(empty, operation, operands)


def _as_derived(part: Expression) -> Series:
    return less_background(part.empty, None) if part.background else part.empty


def _less(gross: Expression, background: Span) -> Expression:
    if gross.is_net:
        raise SpacetapeError(f"{gross.name} is already less a background. Give it only one.")
    if gross.operation == "/":
        return _apply("/", tuple(_less(part, background) for part in gross.operands))
    return replace(gross, background=background)
