"""One input of a batch: each of its tapes is converted, skipped, or fails alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from spacetape.io.atomic import explaining_failure, remove_leftovers, replacing
from spacetape.io.hdf5 import is_hdf5, read_hdf5, write_hdf5
from spacetape.io.naming import tape_stems
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.tape import Tape
from spacetape.pipeline.decoding import UNREADABLE, decode_tape
from spacetape.pipeline.reading import read_tapes
from spacetape.pipeline.recognition import recognise
from spacetape.pipeline.request import Request
from spacetape.pipeline.shelf import join_by_instrument, open_input
from spacetape.tape.inputs import Input, Unreadable


@dataclass(frozen=True)
class Converted:
    name: str
    """Of the tape."""
    target: Path | None
    status: Literal["converted", "skipped", "failed"]
    message: str = ""
    """Why it failed, or why it has no series."""


@dataclass(frozen=True)
class Job:
    item: Input
    target: Path
    """An input with several tapes gets a folder of this name, without the suffix."""
    request: Request
    overwrite: bool
    other_inputs: tuple[Path, ...]


def outcome_of(decoded: DecodedTape, target: Path) -> Converted:
    if decoded.tape.container == UNREADABLE:
        return Converted(decoded.name, None, "failed", decoded.note)
    return Converted(decoded.name, target, "converted", decoded.note)


def convert_input(job: Job) -> list[Converted]:
    return _guarded(job.item.name, partial(_convert_input, job))


def _guarded(name: str, work: Callable[[], list[Converted]]) -> list[Converted]:
    try:
        return work()
    except Cancelled:
        raise
    except SpacetapeError as error:
        message = str(error)
    except MemoryError:
        message = f"There is too little memory to convert {name}. Try --jobs 1."
    except Exception as error:
        message = f"{name} met a fault in spacetape: {error!r}. Convert it alone for the details."
    return [Converted(name, None, "failed", message)]


def _convert_input(job: Job) -> list[Converted]:
    if is_hdf5(job.item.path):
        parts = open_input(job.item, job.request)
        if _is_finished(job, job.target, lambda: _recipes(parts)):
            return [Converted(job.item.name, job.target, "skipped")]
        return _write(job, job.target, lambda: parts)
    tapes = read_tapes(job.item, job.request)
    targets = [job.target]
    if len(tapes) > 1:
        folder = job.target.with_suffix("")
        with explaining_failure(folder):
            folder.mkdir(exist_ok=True)
        targets = [folder / f"{stem}.h5" for stem in tape_stems([tape.name for tape in tapes])]
    return [
        result
        for tape, target in zip(tapes, targets, strict=True)
        for result in _guarded(tape.name, partial(_convert_tape, job, tape, target))
    ]


def _convert_tape(job: Job, tape: Tape | Unreadable, target: Path) -> list[Converted]:
    if isinstance(tape, Unreadable):
        raise SpacetapeError(tape.message)
    if _is_finished(job, target, lambda: [_expected_recipe(tape, job.request)]):
        return [Converted(tape.name, target, "skipped")]
    return _write(job, target, lambda: [decode_tape(tape, job.request)])


def _write(job: Job, target: Path, read: Callable[[], list[Archive]]) -> list[Converted]:
    remove_leftovers(target)
    inputs = (*job.item.files, *job.other_inputs)
    with replacing(target, inputs=inputs, overwrite=job.overwrite) as temporary:
        archives = join_by_instrument(read())
        write_hdf5(temporary, archives)
    return [outcome_of(tape, target) for archive in archives for tape in archive.tapes]


def _is_finished(job: Job, target: Path, expected: Callable[[], list[tuple]]) -> bool:
    if job.overwrite or not target.is_file():
        return False
    try:
        found = _recipes(read_hdf5(target))
    except SpacetapeError:
        found = None
    if found != expected():
        raise SpacetapeError(
            f"{target} already exists, and is not {job.item.name} as it is now, read with these "
            "options. Remove it, or give --overwrite to convert everything anew."
        )
    return True


def _recipes(archives: list[Archive]) -> list[tuple]:
    """All that decides what a conversion gives."""
    return [
        (d.tape.sha256, d.tape.container, d.format, d.layout_text, d.options, a.merge, d.excerpt)
        for a in archives
        for d in a.tapes
    ]


def _expected_recipe(tape: Tape, request: Request) -> tuple:
    _, format, _ = recognise(tape, request.forced_format())
    reading = (format.id, format.layout_text, request.options_for(format)) if format else None
    return (tape.sha256, tape.container, *(reading or (None, "", {})), request.merge, "")
