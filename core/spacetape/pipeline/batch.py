"""`spacetape convert`: tapes into one HDF5 file, into a folder of them, or back into images."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from spacetape.decoding import Format
from spacetape.io import explaining_failure, remove_leftovers, replacing, tape_stems
from spacetape.io.exporting import image_caveats, write_image
from spacetape.io.hdf5 import is_hdf5, read_hdf5, write_hdf5
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import Unrecognised
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.home import user_path
from spacetape.model.tape import Tape
from spacetape.model.threads import core_count
from spacetape.pipeline.decoding import UNREADABLE, Detected, choose_framing
from spacetape.pipeline.names import names_apart
from spacetape.pipeline.opening import (
    Source,
    as_paths,
    detect_tapes,
    is_renewable,
    join_by_instrument,
    open_input,
    open_parts,
    renewed,
)
from spacetape.pipeline.request import Request
from spacetape.pipeline.targets import choose_targets
from spacetape.pipeline.workers import run_tasks
from spacetape.quality import out_of_date_messages
from spacetape.tape import Input, RawTape, Unreadable, find_inputs, read_input

_IMAGES = (".tap", ".simh")
_NO_FOLDERS = re.compile(
    r"\.(csv|cdf|hdf5?|he5|nc|aws|het|tpc|e11|p7b|tape|img|bin|dat|raw|phys|txt|json|html?"
    r"|tar|tgz|zip|gz|bz2|xz)"
)
"""The endings of files that convert does not write."""


@dataclass(frozen=True)
class Converted:
    """What became of one tape."""

    name: str
    """Of the tape."""
    target: Path | None
    status: Literal["converted", "skipped", "failed"]
    message: str = ""
    """Why it failed, why it has no series, why it is still out of date, or what its image lacks."""


@dataclass(frozen=True)
class Job:
    """One input of a batch, each of whose tapes is converted, is skipped, or fails alone."""

    item: Input
    target: Path
    """An input with several tapes gets a folder of this name, without the suffix."""
    request: Request
    overwrite: bool
    other_inputs: tuple[Path, ...]


def convert(
    paths: Source | Iterable[Source],
    output: Source,
    request: Request | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    on_result: Callable[[Converted], None] = lambda result: None,
) -> list[Converted]:
    """Convert tapes, and return what became of each. A file that is out of date is decoded again.

    Args:
        paths: The inputs, as for `spacetape.open_all`.
        output: A file that ends with .h5, .tap or .simh, or else a folder of HDF5 files.
        request: How to read the tapes.
        overwrite: Replace what exists. Otherwise a folder's finished tapes are skipped.
        jobs: How many processes convert into a folder. By default, one for each core.
        on_result: Gets each result as soon as it is known.
    """
    given, output, request = as_paths(paths), user_path(output), request or Request()
    if jobs is not None and jobs < 1:
        raise SpacetapeError(f"{jobs} processes cannot convert anything. Give 1 or more.")
    suffix = "" if output.is_dir() else output.suffix.lower()
    if _NO_FOLDERS.fullmatch(suffix):
        raise SpacetapeError(
            f"{output} is not something that convert writes. End the name with .h5 or .tap, or "
            "name a folder. For CSV and CDF, use export."
        )
    if suffix not in (".h5", *_IMAGES):
        return _into_folder(given, output, request, overwrite, jobs or core_count(), on_result)
    results = (_into_file if suffix == ".h5" else _into_images)(given, output, request, overwrite)
    for result in results:
        on_result(result)
    return results


def _files_of(inputs: Iterable[Input]) -> list[Path]:
    return [file for item in inputs for file in item.files]


def _into_file(
    paths: Sequence[Path], output: Path, request: Request, overwrite: bool
) -> list[Converted]:
    with replacing(output, inputs=_files_of(find_inputs(paths)), overwrite=overwrite) as temporary:
        archives = join_by_instrument(renewed(open_parts(paths, request), request))
        results = _outcomes(archives, output)
        if all(result.status == "failed" for result in results):
            raise SpacetapeError(results[0].message)
        write_hdf5(temporary, archives)
    return results


def _into_images(
    paths: Sequence[Path], output: Path, request: Request, overwrite: bool
) -> list[Converted]:
    """An image holds one tape, so several get a file each, with their names added."""
    inputs = find_inputs(paths)
    found = [(item, *read) for item in inputs for read in _tapes_of(item, request)]
    names = names_apart([(tape.name, item.files) for item, tape, _ in found])
    stems = tape_stems(names)
    targets = [output.with_stem(f"{output.stem}-{stem}") for stem in stems]
    targets = targets if len(found) > 1 else [output]
    results = []
    with ExitStack() as stack:
        for (_, tape, has_format), name, target in zip(found, names, targets, strict=True):
            if isinstance(tape, Unreadable):
                results.append(Converted(name, None, "failed", tape.message))
                continue
            writing = replacing(target, inputs=_files_of(inputs), overwrite=overwrite)
            write_image(stack.enter_context(writing), tape)
            caveats = (f"Warning: {target.name} {c}" for c in image_caveats(tape, has_format))
            results.append(Converted(name, target, "converted", "\n".join(caveats)))
    if all(result.status == "failed" for result in results):
        raise SpacetapeError(results[0].message)
    return results


def _tapes_of(item: Input, request: Request) -> list[tuple[Tape | Unreadable, bool]]:
    """Each with whether a format knows it."""
    if not is_hdf5(item.path):
        return [
            (d.tape, not isinstance(d.format, Unrecognised))
            if isinstance(d, Detected)
            else (d, False)
            for d in detect_tapes(item, request)
        ]
    return [
        (Unreadable(d.name, d.note) if d.tape.container == UNREADABLE else d.tape, bool(d.format))
        for archive in open_input(item, request)
        for d in archive.tapes
    ]


def _into_folder(
    paths: Sequence[Path],
    folder: Path,
    request: Request,
    overwrite: bool,
    jobs: int,
    on_result: Callable[[Converted], None],
) -> list[Converted]:
    inputs = _without_own_output(find_inputs(paths), paths, folder)
    with explaining_failure(folder):
        if folder.is_file():
            raise SpacetapeError(f"{folder} is a file. Name a folder, or end the name with .h5.")
        folder.mkdir(parents=True, exist_ok=True)
    remove_leftovers(folder)
    there = {file.resolve() for pattern in ("*.h5", "*/*.h5") for file in folder.glob(pattern)}
    at_risk = tuple(file for file in _files_of(inputs) if there and file.resolve() in there)
    tasks = [
        Job(item, target, request, overwrite, at_risk)
        for item, target in zip(inputs, choose_targets(inputs, folder), strict=True)
    ]
    # The largest go first, so that no core is left alone with one at the end.
    by_size = sorted(tasks, key=lambda job: -job.item.size)
    results: dict[Path, list[Converted]] = {}
    with closing(run_tasks(convert_input, by_size, jobs, "Converting tapes")) as finished:
        for job, outcome in finished:
            results[job.target] = [_lost(job)] if outcome is None else outcome
            for result in results[job.target]:
                on_result(result)
    return [result for job in tasks for result in results[job.target]]


def _without_own_output(inputs: list[Input], named: Sequence[Path], folder: Path) -> list[Input]:
    """The output may lie within the input, and what an earlier run wrote there is no new tape."""
    home, asked_for = folder.resolve(), {path.resolve() for path in named}

    def is_output(path: Path) -> bool:
        return path not in asked_for and path.is_relative_to(home) and is_hdf5(path)

    if not (kept := [item for item in inputs if not is_output(item.path.resolve())]):
        raise SpacetapeError(
            f"{named[0]} holds only files that are converted already. To bring them up to date, "
            "convert them into another folder."
        )
    return kept


def _lost(job: Job) -> Converted:
    remove_leftovers(job.target.parent, job.target)
    remove_leftovers(job.target.with_suffix(""))
    message = (
        f"The process that converted {job.item.name} was killed, perhaps for lack of memory. "
        "Convert again, with --jobs 1 if memory is short."
    )
    return Converted(job.item.name, None, "failed", message)


def _outcomes(archives: list[Archive], target: Path) -> list[Converted]:
    return [
        Converted(decoded.name, None, "failed", decoded.note)
        if decoded.tape.container == UNREADABLE
        else Converted(decoded.name, target, "converted", remark or decoded.note)
        for archive in archives
        for remark in [_still_out_of_date([archive])]
        for decoded in archive.tapes
    ]


def _still_out_of_date(archives: list[Archive]) -> str:
    """Only a selection can be, since it has no records to decode."""
    return next(iter(out_of_date_messages(archives)), "")


def convert_input(job: Job) -> list[Converted]:
    """Runs in a worker process, so no error may escape."""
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
        up_to_date = partial(renewed, parts, job.request)
        return _write(job, job.item.name, job.target, lambda: _provenance(parts), up_to_date)
    tapes, targets = read_input(job.item), [job.target]
    if len(tapes) > 1:
        folder = job.target.with_suffix("")
        with explaining_failure(folder):
            folder.mkdir(exist_ok=True)
        remove_leftovers(folder)
        targets = [folder / f"{stem}.h5" for stem in tape_stems([tape.name for tape in tapes])]
    return [
        result
        for tape, target in zip(tapes, targets, strict=True)
        for result in _guarded(tape.name, partial(_convert_tape, job, tape, target))
    ]


def _convert_tape(job: Job, raw: RawTape | Unreadable, target: Path) -> list[Converted]:
    if isinstance(raw, Unreadable):
        raise SpacetapeError(raw.message)
    found = choose_framing(raw, job.request)
    return _write(job, raw.name, target, lambda: [_expected(found)], lambda: [found.archive])


def _write(
    job: Job,
    name: str,
    target: Path,
    provenance: Callable[[], list[tuple]],
    parts: Callable[[], list[Archive]],
) -> list[Converted]:
    """Write the `parts`, unless an earlier run wrote a `target` of the same `provenance`."""
    if target.is_file() and not job.overwrite:
        expected = provenance()
        problem = f"is not {job.item.name} as it is now, read with these options"
        with suppress(SpacetapeError):
            stored = read_hdf5(target)
            if any(map(is_renewable, stored)):
                problem = "is out of date: an earlier spacetape decoded it"
            elif _provenance(stored) == expected:
                return [Converted(name, target, "skipped", _still_out_of_date(stored))]
        raise SpacetapeError(
            f"{target} already exists, and {problem}. Remove it, or give --overwrite to convert "
            "everything anew."
        )
    inputs = (*job.item.files, *job.other_inputs)
    with replacing(target, inputs=inputs, overwrite=job.overwrite, tidy=False) as temporary:
        archives = join_by_instrument(parts())
        write_hdf5(temporary, archives)
    return _outcomes(archives, target)


def _provenance(archives: list[Archive]) -> list[tuple]:
    """All that decides what a conversion gives."""
    return [
        (*_state(d.tape), d.format, d.layout_text, d.options, a.merge, d.excerpt)
        for a in archives
        for d in a.tapes
    ]


def _expected(found: Detected) -> tuple:
    """The provenance that the tape would have, without decoding it."""
    tape, format = found.tape, found.format
    named = (format.id, format.layout_text) if isinstance(format, Format) else (None, "")
    return (*_state(tape), *named, found.options, found.merge, "")


def _state(tape: Tape) -> tuple:
    """Its bytes, and the errors that a checksum list can add without changing them."""
    errors = {(f.kind, f.file) for f in tape.findings if f.kind in ("read-error", "incomplete")}
    return tape.sha256, tape.container, errors
