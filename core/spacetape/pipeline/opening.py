"""Opening inputs, for the API, the commands and the window: each apart, then joined."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from io import IOBase
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from spacetape.decoding import YEAR
from spacetape.io.hdf5 import is_hdf5, read_hdf5
from spacetape.model.archive import Archive
from spacetape.model.calibration import Calibration
from spacetape.model.decoded_tape import DECODER_VERSION, DecodedTape
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.home import user_path
from spacetape.model.progress import checkpoint, part_of
from spacetape.model.tape import Damage
from spacetape.model.threads import in_threads
from spacetape.pipeline.calibrating import calibrated
from spacetape.pipeline.decoding import (
    UNREADABLE,
    Detected,
    choose_framing,
    decode_tape,
    format_of,
    is_format_of,
    unreadable,
)
from spacetape.pipeline.names import with_distinct_names
from spacetape.pipeline.orbits import is_orbit, why_not_paired, with_orbits
from spacetape.pipeline.request import Request
from spacetape.quality import join
from spacetape.tape import FATAL, Flaw, Input, Unreadable, find_inputs, read_input

Source = str | PathLike[str]

_LARGE_BYTES = 2_000_000


def open(
    source: Source | Iterable[Source],
    format: str | None = None,
    container: str | None = None,
    year: int | None = None,
    merge: str = "best",
    layout: str | Path | None = None,
    options: Mapping[str, object] | None = None,
    calibration: Source | None = None,
) -> Archive:
    """Open the tapes of one instrument.

    Args:
        source: A tape image, a folder or archive of them, a converted HDF5 file, or a list.
        format: A format's id, such as `imp-eis`. By default it is recognised by content.
        container: The framing, such as `simh` or `flat`. By default it is recognised by content.
        year: The year in which a tape begins, for tapes that do not state theirs.
        merge: Which copy an overlap keeps: `best`, `first`, `last`, or `none` to keep all.
        layout: The path or name of a layout file, which takes the place of a format.
        options: Answers, by name, that overrule the guesses in findings of kind `assumption`.
        calibration: The path of your own calibration file, which gives channels their flux.

    Raises:
        SpacetapeError: If nothing can be read, an argument is wrong, or the tapes are of several
            instruments. Damage is no error: it is in the archive's `findings`.
    """
    paths = as_paths(source)
    archives = open_all(paths, format, container, year, merge, layout, options, calibration)
    return only_archive(archives, str(paths[0]) if len(paths) == 1 else "The list")


def open_all(
    sources: Source | Iterable[Source],
    format: str | None = None,
    container: str | None = None,
    year: int | None = None,
    merge: str = "best",
    layout: str | Path | None = None,
    options: Mapping[str, object] | None = None,
    calibration: Source | None = None,
) -> list[Archive]:
    """Open a mix of tapes, as one `Archive` for each spacecraft and format.

    Tapes that are unrecognised or unreadable come in an archive whose `format` is None.

    Args:
        sources: A tape image, a folder or archive of them, a converted HDF5 file, or a list.
        format: A format's id, to force on every tape.
        container: The framing, to force on every tape.
        year: The year in which a tape begins, for tapes that do not state theirs.
        merge: Which copy an overlap keeps: `best`, `first`, `last`, or `none` to keep all.
        layout: The path or name of a layout file, which takes the place of a format.
        options: Answers that overrule guesses. Each goes to the tapes whose format has it.
        calibration: The path of your own calibration file, which gives channels their flux.
    """
    request = Request(format, container, year, merge, layout, options or {})
    return open_for_analysis(as_paths(sources), request, calibration)


def open_for_analysis(
    paths: Sequence[Path], request: Request, calibration: Source | None = None
) -> list[Archive]:
    """As `open_archives`, and then `for_analysis` with the `calibration` at that path."""
    read = None if calibration is None else Calibration.read(user_path(calibration))
    return for_analysis(open_archives(paths, request), read)


def for_analysis(
    archives: Sequence[Archive], calibration: Calibration | None, unused: list[str] | None = None
) -> list[Archive]:
    """Joined `archives`, with each other's orbits, and `calibrated`."""
    return with_orbits(calibrated(archives, calibration, unused))


def as_paths(sources: Source | Iterable[Source]) -> list[Path]:
    """`sources` is what a user gave: one name or path, or several."""
    is_list = isinstance(sources, Iterable) and not isinstance(sources, str | bytes | IOBase)
    given: list[Any] = list(cast(Iterable, sources)) if is_list else [sources]
    if not given:
        raise SpacetapeError("No input was given. Name a tape image, a folder or an HDF5 file.")
    return [user_path(source) for source in given]


def open_archives(paths: Sequence[Path], request: Request) -> list[Archive]:
    """An archive for each instrument at `paths`, read as `request` says."""
    return join_by_instrument(open_parts(paths, request))


def open_parts(paths: Sequence[Path], request: Request) -> list[Archive]:
    """As `open_archives`, but not yet joined. It fails only if no input can be read."""
    results = list(open_each([(item, request) for item in find_inputs(paths)]))
    errors = [error for _, error in results if error]
    if len(errors) == len(results):
        raise errors[0]
    parts = [part for found, _ in results for part in found]
    _check_options_were_used(parts, request)
    return parts


def open_each(
    wanted: Sequence[tuple[Input, Request]], survived: type[Exception] = SpacetapeError
) -> Generator[tuple[list[Archive], Exception | None], None, None]:
    """Open each `wanted` input by its request, and yield its parts as soon as they are read.

    An error of the `survived` type stops no other input: it is yielded, with a stand-in part.
    """
    total = len(wanted)

    def open_one(done: int) -> tuple[list[Archive], Exception | None]:
        item, request = wanted[done]
        try:
            with part_of(f"{{}} ({done + 1} of {total})" if total > 1 else "{}", done, total):
                checkpoint(f"Reading {item.name}", 0, 1)
                return open_input(item, request), None
        except (Cancelled, MemoryError):
            raise
        except survived as error:
            return [unreadable(Unreadable.of(item.name, error), request.merge, item.files)], error

    # The first has every core to itself, so that there is soon something to show.
    first = [open_one(done) for done in range(total)[:1]]
    # Finding records is work for Python, not for numpy, so threads gain only on decoding.
    is_decoded = any(part.format for parts, _ in first for part in parts)
    yield from first
    pays = is_decoded and _are_large([one for one, _ in wanted])
    yield from in_threads(open_one, range(1, total), pays=pays)


def _are_large(inputs: Sequence[Input]) -> bool:
    """HDF5 does not count, since its library serves one thread at a time."""
    raw = (item.size for item in inputs if item.size > _LARGE_BYTES and not is_hdf5(item.path))
    return sum(raw) > _LARGE_BYTES * len(inputs)


def open_input(item: Input, request: Request) -> list[Archive]:
    """The parts of `item`, read as `request` says: archives that are not yet joined."""
    if is_hdf5(item.path):
        stored = _with_flaws(read_hdf5(item.path), item.listed_flaws(), request)
        return [part for archive in stored for part in _as_asked(archive, request, item.path)]
    return [
        one.archive if isinstance(one, Detected) else unreadable(one, request.merge, item.files)
        for one in detect_tapes(item, request)
    ]


def detect_tapes(item: Input, request: Request) -> Iterator[Detected | Unreadable]:
    """The tapes in the raw `item`, framed as `request` says. A bad one stops no other."""
    tapes = read_input(item)
    for raw in tapes:
        try:
            yield raw if isinstance(raw, Unreadable) else choose_framing(raw, request)
        except SpacetapeError as error:
            if len(tapes) == 1 or isinstance(error, FATAL):
                raise
            yield Unreadable(raw.name, str(error))


def _with_flaws(stored: list[Archive], flaws: Sequence[Flaw], request: Request) -> list[Archive]:
    """A converted file that fails its checksum taints all its tapes. Its first takes the rest."""
    parts = []
    for archive in stored if flaws else ():
        tapes, findings = [], []
        for decoded in archive.tapes:
            own = [f for f in flaws if f.taints or decoded is stored[0].tapes[0]]
            found = [Finding(flaw.kind, flaw.message, decoded.name) for flaw in own]
            tape = replace(decoded.tape, findings=(*decoded.tape.findings, *found))
            if any(flaw.taints for flaw in own):
                tape = replace(tape, damage=tape.damage | np.uint8(Damage.READ_ERROR))
            tapes.append(replace(decoded, tape=tape))
            findings += found
        flawed = replace(archive, tapes=tapes, findings=[*findings, *archive.findings])
        is_redone = any(flaw.taints for flaw in flaws) and not tapes[0].excerpt
        parts += _decoded_again(flawed, request) if is_redone else [flawed]
    return parts or stored


def _as_asked(archive: Archive, request: Request, path: Path) -> list[Archive]:
    """A converted archive as it was stored, or decoded again if the request differs."""
    same_decoding = all(_is_decoded_as_asked(decoded, request) for decoded in archive.tapes)
    if same_decoding and archive.merge == request.merge:
        return [archive]
    has_copies = any(f.kind in ("overlap", "duplicate-file") for f in archive.findings)
    if same_decoding and not has_copies:
        return [replace(archive, merge=request.merge)]
    if not archive.tapes[0].excerpt:
        return _decoded_again(archive, request)
    # The default policy is no wish to change what was exported.
    if same_decoding and request.merge == Request.merge:
        return [archive]
    raise SpacetapeError(
        f"{path} is an exported selection, so it has no raw records to read with another format, "
        f"option or merge policy. Open it without them, or open {archive.name} itself."
    )


def _decoded_again(archive: Archive, request: Request) -> list[Archive]:
    return [
        unreadable(
            Unreadable(decoded.name, decoded.note, _kind(decoded)),
            request.merge,
            decoded.tape.paths,
        )
        if decoded.tape.container == UNREADABLE
        else decode_tape(decoded.tape, request, decoded)
        for decoded in archive.tapes
    ]


def _kind(unread: DecodedTape) -> str:
    """Of the finding that says why a tape could not be read."""
    return next((finding.kind for finding in unread.tape.findings), "read-error")


def is_renewable(archive: Archive) -> bool:
    """Whether an earlier decoder read the archive, and its records are there to decode again."""
    return archive.decoder_version < DECODER_VERSION and not archive.tapes[0].excerpt


def renewed(parts: Iterable[Archive], request: Request) -> list[Archive]:
    """The `parts`, of which those that are renewable are decoded again."""
    return [
        new
        for part in parts
        for new in (_decoded_again(part, request) if is_renewable(part) else [part])
    ]


def _is_decoded_as_asked(decoded: DecodedTape, request: Request) -> bool:
    """Whether the request forces nothing that was not already forced on this tape."""
    forced = request.forced_format()
    if forced and not is_format_of(decoded, forced):
        return False
    format = forced or (format_of(decoded) if request.forced else None)
    return not format or request.options_for(format).items() <= decoded.options.items()


def _check_options_were_used(parts: Sequence[Archive], request: Request) -> None:
    """An option may be meant for only some tapes, but one that suits none is a mistake."""
    tapes = [decoded for part in parts for decoded in part.tapes if decoded.format]
    for name, value in request.forced.items() if tapes else ():
        if not any(name in decoded.options for decoded in tapes):
            format = format_of(tapes[0])
            names = [YEAR.name, *(option.name for option in (format.options if format else ()))]
            raise SpacetapeError(
                f"The option {name}={value} is for another format than that of {tapes[0].name}, "
                f"which is {tapes[0].format}. Its options are {', '.join(names)}."
            )


def join_by_instrument(parts: Iterable[Archive]) -> list[Archive]:
    """Join `parts` by spacecraft and format. Simulated tapes and excerpts join only their like."""
    groups: defaultdict[tuple, list[Archive]] = defaultdict(list)
    for part in with_distinct_names(parts):
        first = part.tapes[0]
        key = (part.spacecraft, part.format, part.simulated, first.layout_text, first.excerpt)
        groups[key].append(part)
    return [join(group) for group in groups.values()]


def only_archive(archives: Sequence[Archive], where: str) -> Archive:
    """The one instrument among `archives`, whose source an error calls `where`.

    Tapes that were not decoded become findings of it, and it takes those of its orbit tapes.
    """
    lent = [archive.orbit_source for archive in archives if archive.orbit_source]
    decoded = [archive for archive in archives if archive.format and archive not in lent]
    if len(decoded) == 2 and len(orbits := list(filter(is_orbit, decoded))) == 1:
        rates = next(archive for archive in decoded if not is_orbit(archive))
        if why := why_not_paired(rates, orbits[0]):
            raise SpacetapeError(
                f"{why} Name the tapes of one spacecraft, or use spacetape.open_all."
            )
    if len(decoded) > 1:
        raise SpacetapeError(
            f"{where} holds tapes of several kinds: {', '.join(a.title for a in decoded)}. Name "
            "the tapes of one kind, or use spacetape.open_all."
        )
    if len(archives) == 1:
        return archives[0]
    left_out = [
        finding
        for archive in archives
        if not archive.format
        for tape in archive.tapes
        for finding in (
            Finding("assumption" if len(tape.tape) else _kind(tape), tape.note, tape.name),
            *(f for f in tape.tape.findings if f.kind == "checksum-list"),
        )
    ]
    of_orbit = [finding for orbit in lent for finding in orbit.findings]
    return replace(decoded[0], findings=[*decoded[0].findings, *of_orbit, *left_out])
