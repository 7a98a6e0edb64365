"""Results go to stdout; progress, messages and errors to stderr."""

import io
import json
import re
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import click

from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError, SpacetapeWarning
from spacetape.model.finding import OUT_OF_DATE
from spacetape.model.names import count_of
from spacetape.model.progress import watching
from spacetape.model.times import Span, TimeLike, format_time
from spacetape.quality import count_kinds, out_of_date_messages

Range = tuple[TimeLike | None, TimeLike | None]

_MOST_NOTES = 5

FOUND_DAMAGE = 1
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141

_QUIET_SECONDS = 0.3
# Controls could move the cursor, and a file name that is not Unicode cannot be written.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_COLOURS = {"error": "red", "warning": "yellow", "info": "cyan"}


class OutputError(Exception):
    """Standard output took no more, as on a full disk."""


def plain(text: str) -> str:
    """Text from a tape or a file name, with nothing in it that a terminal would obey."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def show(text: str = "", *, bold: bool = False, severity: str = "") -> None:
    _write(click.style(plain(text), bold=bold or None, fg=_COLOURS.get(severity)))


def _write(text: str) -> None:
    try:
        click.echo(text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(error.strerror) from error


def tell(text: str) -> None:
    for line in text.split("\n"):
        click.echo(plain(line), err=True)


def show_json(value: Any) -> None:
    _write(json.dumps(value, indent=2, allow_nan=False))


def table_lines(rows: Sequence[Sequence[str]], right: Iterable[int] = ()) -> list[str]:
    """Aligned columns. Those numbered in `right` hold numbers."""
    cells = [list(map(plain, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligns = [">" if column in right else "<" for column in range(len(widths))]
    return ["  ".join(map("{:{}{}}".format, row, aligns, widths)).rstrip() for row in cells]


def span_text(span: Span | None) -> str:
    return " to ".join(format_time(end)[:19] for end in span) if span else ""


@contextmanager
def progress_bar() -> Iterator[None]:
    """On a terminal, and only for work that takes a while."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    began = time.monotonic()
    bars: list[Any] = []
    with ExitStack() as stack:

        def watch(step: str, share: float) -> None:
            if not bars and time.monotonic() - began > _QUIET_SECONDS:
                bars.append(_new_bar())
                stack.callback(bars[0].stop)  # first, or Ctrl-C could leave the cursor hidden
                bars[0].start()
            for bar in bars:
                bar.update(bar.task_ids[0], description=plain(step), completed=share)

        stack.enter_context(watching(watch))
        yield


def _new_bar() -> Any:
    from rich import console, progress  # slow to import

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    bar.add_task("", total=1.0)
    return bar


@contextmanager
def _telling_warnings() -> Iterator[None]:
    """Each warning is told once, without the line of code that gave it."""
    tell_once = cache(tell)
    with warnings.catch_warnings(action="always", category=SpacetapeWarning):
        warnings.showwarning = lambda message, *_, **__: tell_once(f"Warning: {message}")
        yield


def _drop_output() -> None:
    """Python would try again at exit to write what is left, and fail with a status of its own."""
    sys.stdout = io.StringIO()


class Commands(click.Group):
    """Ends deliberate errors with their message and exit status 2."""

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, context: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # for consoles without Unicode
        try:
            with _telling_warnings():
                return super().invoke(context)
        except SpacetapeError as error:
            tell(f"Error: {error}")
        except MemoryError:
            tell(
                "Error: these tapes do not fit in memory together. Convert them first, with "
                "spacetape convert FOLDER -o DIR, and give DIR in their place."
            )
        except BrokenPipeError:
            _drop_output()
            raise click.exceptions.Exit(PIPE_CLOSED) from None
        except OutputError as error:
            _drop_output()
            tell(f"Error: the results could not be written: {error}. Send them elsewhere.")
        except KeyboardInterrupt:
            tell("Interrupted.")
            raise click.exceptions.Exit(INTERRUPTED) from None
        raise click.exceptions.Exit(BAD_INPUT)


def caveats(archives: Sequence[Archive], ranges: Sequence[Range]) -> Iterator[str]:
    """Warnings for what was written: the tapes left out, and the flaws within the ranges."""
    notes = [
        f"Warning: {'' if archive.format else f'{decoded.name} is left out. '}" + decoded.note
        for archive in archives
        for decoded in archive.tapes
        if decoded.note
    ]
    notes += [f"Warning: {message}" for message in out_of_date_messages(archives)]
    yield from notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        yield f"Warning: the same goes for {count_of(len(notes) - _MOST_NOTES, 'more tape')}."
    findings = {
        finding
        for archive in archives
        if archive.format
        for start, stop in ranges
        for finding in archive.select(start, stop, ()).findings
        if finding.kind != OUT_OF_DATE
    }
    for severity, what in (("error", "are damaged"), ("warning", "have flaws")):
        if kinds := count_kinds(finding for finding in findings if finding.severity == severity):
            tally = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
            yield f"Warning: these data {what}: {tally}. spacetape check says where."
