"""The arguments that several commands share."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

import click

from spacetape.formats import FORMATS
from spacetape.model.archive import MERGE_POLICIES, Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.model.home import user_path
from spacetape.model.names import Catalog, suggestion
from spacetape.model.times import parse_dead_time
from spacetape.pipeline import Request
from spacetape.quality import duplicate_tapes
from spacetape.tape import CONTAINERS

Command = Callable[..., Any]


class _UserPath(click.Path):
    def convert(self, value: Any, _parameter: Any, _context: Any) -> Path:
        """Whether it can be read is judged where it is read, with a better message than click's."""
        return user_path(value)


PATH = _UserPath()


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


inputs = click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
overwrite = click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")
as_json = click.option("--json", "as_json", is_flag=True, help="Give everything, as JSON.")
details = click.option(
    "--details", is_flag=True, help="Say why each format refused an unrecognised tape."
)
tape = click.option("--tape", metavar="NAME", help="Which tape, if a path holds several.")
named_options = click.option(
    "--option", "options", metavar="NAME=VALUE", multiple=True, help="Settle an open question."
)
calibration = click.option("--calibration", type=PATH, metavar="FILE", help="Your own, for fluxes.")
selection = _all_of(
    click.option("--from", "start", metavar="TIME", help="Such as 1977-11-22T10:00 or 1977/326."),
    click.option("--to", "stop", metavar="TIME", help="This time itself is left out."),
    click.option(
        "--channels",
        metavar="A,B",
        multiple=True,
        callback=lambda _context, _parameter, given: comma_list(given) if given else None,
        help="Names or labels, in any case, with wildcards; also A+B, A/B or A.flux.",
    ),
    click.option(
        "--average",
        metavar="PERIOD",
        callback=lambda _context, _parameter, given: None if _is_native(given) else given,
        help="Such as 1min, 1h or 24h. Default: native.",
    ),
    click.option(
        "--dead-time",
        default="0",
        metavar="TIME",
        callback=lambda _context, _parameter, given: parse_dead_time(given),
        help="Correct the rates for this dead time, such as 2us. A bare number is in seconds.",
    ),
    click.option(
        "--where", default="", metavar="CONDITION", help="Such as 'orbit.L > 3 and orbit.L < 6'."
    ),
    calibration,
)


def _needs_against(context: click.Context, _parameter: Any, bins: str | None) -> str | None:
    if bins and not context.params.get("against"):
        raise SpacetapeError(
            "--bins needs a column to make bins of. Add such as --against orbit.L."
        )
    return bins


against = _all_of(
    click.option(
        "--against", metavar="COLUMN", is_eager=True, help="In place of time, such as orbit.L."
    ),
    click.option(
        "--bins",
        metavar="BINS",
        callback=_needs_against,
        help="A number, edges such as 3,4,6, or from:to:width such as 3:8:0.5. Default: 50.",
    ),
)


def output(what: str) -> Callable[[Command], Command]:
    option = click.option("-o", "--output", required=True, type=PATH, metavar="OUT", help=what)
    return _all_of(option, overwrite)


def chosen_tape(
    archives: Sequence[Archive], path: Path, name: str | None
) -> tuple[Archive, DecodedTape]:
    """The tape that `--tape` names, or else the only one at `path` that is no copy."""
    tapes = {decoded.name: (archive, decoded) for archive in archives for decoded in archive.tapes}
    copies = {copy for archive in archives for copy in duplicate_tapes(archive)}
    originals = [own for own in tapes if own not in copies]
    if name is None and len(originals) > 1:
        raise SpacetapeError(
            f"{path} holds several tapes. Name one with --tape. {suggestion('', tapes)}"
        )
    return Catalog(tapes, f"{path} holds no tape named")[name or originals[0]]


def _is_native(period: str | None) -> bool:
    return period is None or period.strip().lower() == "native"


def comma_list(given: Iterable[str]) -> tuple[str, ...]:
    return tuple(item.strip() for text in given for item in text.split(",") if item.strip())


def parse_options(given: Iterable[str]) -> dict[str, str]:
    options = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals:
            raise SpacetapeError(f"--option {text!r} has no value. Write --option NAME=VALUE.")
        options[name.strip()] = value.strip()
    return options


def opening(command: Command) -> Command:
    """Adds the flags that say how to read tapes. The command gets them as `request`."""

    @_all_of(
        click.option("--format", metavar="ID", help=f"Force a format: {', '.join(FORMATS)}."),
        click.option(
            "--container", metavar="ID", help=f"Force a framing: {', '.join(CONTAINERS)}."
        ),
        click.option("--layout", metavar="FILE", help="A layout file, or the name of a saved one."),
        click.option("--year", type=int, help="The year in which the tape begins."),
        click.option(
            "--merge",
            default="best",
            metavar="POLICY",
            help=f"Which copy an overlap keeps: {', '.join(MERGE_POLICIES)}. Default: best.",
        ),
        named_options,
    )
    @wraps(command)
    def with_request(options: Sequence[str], **arguments: Any) -> Any:
        given = {
            name: arguments.pop(name) for name in ("format", "container", "layout", "year", "merge")
        }
        return command(request=Request(**given, options=parse_options(options)), **arguments)

    return with_request
