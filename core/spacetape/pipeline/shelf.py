"""Many inputs at once: each is read apart, and tapes of one instrument are then joined."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from io import IOBase
from os import PathLike
from pathlib import Path
from typing import Any, cast

from spacetape.decoding.options import YEAR
from spacetape.io.hdf5 import is_hdf5
from spacetape.model.archive import Archive
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.home import user_path
from spacetape.pipeline.converted import open_converted
from spacetape.pipeline.decoding import decode_tape, unreadable
from spacetape.pipeline.reading import read_tapes
from spacetape.pipeline.recognition import format_of
from spacetape.pipeline.request import Request
from spacetape.quality.joining import join
from spacetape.tape.inputs import Input, Unreadable, find_inputs

Source = str | PathLike[str]


def as_paths(sources: Source | Iterable[Source]) -> list[Path]:
    is_list = isinstance(sources, Iterable) and not isinstance(sources, str | bytes | IOBase)
    given: list[Any] = list(cast(Iterable, sources)) if is_list else [sources]
    if not given:
        raise SpacetapeError("No input was given. Name a tape image, a folder or an HDF5 file.")
    return [user_path(source) for source in given]


def open_input(item: Input, request: Request) -> list[Archive]:
    """An archive for each tape in the input, ready for `join_by_instrument`."""
    if is_hdf5(item.path):
        return open_converted(item.path, request)
    return [
        unreadable(tape.name, tape.message, request.merge)
        if isinstance(tape, Unreadable)
        else decode_tape(tape, request)
        for tape in read_tapes(item, request)
    ]


def open_parts(paths: Sequence[Path], request: Request) -> list[Archive]:
    """Read every input. A bad one among several stays as a stand-in and stops nothing else."""
    inputs, parts, errors = find_inputs(paths), [], []
    for item in inputs:
        try:
            parts += open_input(item, request)
        except Cancelled:
            raise
        except SpacetapeError as error:
            errors.append(error)
            parts.append(unreadable(item.name, str(error), request.merge))
    if len(errors) == len(inputs):
        raise errors[0]
    _check_options_were_used(parts, request)
    return parts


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
    """An archive per spacecraft and format. Simulated tapes and excerpts join only their like."""
    groups: defaultdict[tuple, list[Archive]] = defaultdict(list)
    taken: set[str] = set()
    for part in parts:
        first = part.tapes[0]
        key = (part.spacecraft, part.format, part.simulated, first.layout_text, first.excerpt)
        groups[key].append(_with_unique_names(part, taken))
    return [join(group) for group in groups.values()]


def _with_unique_names(part: Archive, taken: set[str]) -> Archive:
    """A name is how findings and exports refer to a tape, so no two may share one."""
    names = {}
    for decoded in part.tapes:
        name, copy = decoded.name, 1
        while name in taken:
            copy += 1
            name = f"{decoded.name} ({copy})"
        taken.add(name)
        names[decoded.name] = name
    if all(old == new for old, new in names.items()):
        return part

    def renamed(finding: Finding) -> Finding:
        other = finding.other
        other = other and replace(other, tape=names.get(other.tape, other.tape))
        return replace(finding, tape=names.get(finding.tape, finding.tape), other=other)

    return replace(
        part,
        tapes=[replace(d, tape=replace(d.tape, name=names[d.name])) for d in part.tapes],
        findings=[renamed(finding) for finding in part.findings],
    )


def only_archive(archives: Sequence[Archive], where: str) -> Archive:
    """The one instrument's archive. Tapes that were not decoded become findings of it."""
    decoded = [archive for archive in archives if archive.format]
    if len(decoded) > 1:
        raise SpacetapeError(
            f"{where} holds tapes of several kinds: {', '.join(a.title for a in decoded)}. Name "
            "the tapes of one kind, or use spacetape.open_all."
        )
    if len(archives) == 1:
        return archives[0]
    left_out = [
        Finding("assumption" if len(tape.tape) else "read-error", tape.note, tape.name)
        for archive in archives
        if not archive.format
        for tape in archive.tapes
    ]
    return replace(decoded[0], findings=[*decoded[0].findings, *left_out])
