"""`spacetape convert`: tapes into one HDF5 file, into a folder of them, or back into images."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from spacetape.io.atomic import explaining_failure, remove_leftovers, replacing
from spacetape.io.hdf5 import is_hdf5, read_hdf5, write_hdf5
from spacetape.io.image import write_image
from spacetape.io.naming import tape_stems
from spacetape.model.errors import SpacetapeError
from spacetape.model.home import user_path
from spacetape.model.tape import Tape
from spacetape.pipeline.batch_job import Converted, Job, convert_input, outcome_of
from spacetape.pipeline.reading import read_tapes
from spacetape.pipeline.recognition import recognise
from spacetape.pipeline.request import Request
from spacetape.pipeline.shelf import Source, as_paths, join_by_instrument, open_parts
from spacetape.pipeline.workers import core_count, run_tasks
from spacetape.tape.inputs import Input, Unreadable, find_inputs

_NO_FOLDERS = (".csv", ".cdf", ".hdf", ".hdf5", ".nc", ".aws", ".het", ".tpc", ".e11", ".p7b")


def convert(
    paths: Source | Iterable[Source],
    output: Source,
    request: Request | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    on_result: Callable[[Converted], None] = lambda result: None,
) -> list[Converted]:
    """`output` is a file that ends with .h5 or .tap, or else a folder for a file per tape.

    There is a result for each tape, and `on_result` gets it as soon as it is known. A folder's
    tapes are converted by `jobs` processes, one per core unless given, and those that an earlier
    run finished are skipped, unless `overwrite`.
    """
    given, output, request = as_paths(paths), user_path(output), request or Request()
    if jobs is not None and jobs < 1:
        raise SpacetapeError(f"{jobs} processes cannot convert anything. Give 1 or more.")
    suffix = "" if output.is_dir() else output.suffix.lower()
    if suffix in _NO_FOLDERS:
        raise SpacetapeError(
            f"{output} is not something that convert writes. End the name with .h5 or .tap, or "
            "name a folder. For CSV and CDF, use export."
        )
    if suffix not in (".h5", ".tap"):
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
        archives = join_by_instrument(open_parts(paths, request))
        results = [outcome_of(tape, output) for archive in archives for tape in archive.tapes]
        if all(result.status == "failed" for result in results):
            raise SpacetapeError(results[0].message)
        write_hdf5(temporary, archives)
    return results


def _into_images(
    paths: Sequence[Path], output: Path, request: Request, overwrite: bool
) -> list[Converted]:
    """An image holds one tape, so several get a file each, with their names added."""
    inputs = find_inputs(paths)
    tapes = [tape for item in inputs for tape in _tapes_of(item, request)]
    stems = tape_stems([tape.name for tape in tapes])
    targets = [output.with_stem(f"{output.stem}-{stem}") for stem in stems]
    results = []
    with ExitStack() as stack:
        for tape, target in zip(tapes, targets if len(tapes) > 1 else [output], strict=True):
            if isinstance(tape, Unreadable):
                results.append(Converted(tape.name, None, "failed", tape.message))
                continue
            writing = replacing(target, inputs=_files_of(inputs), overwrite=overwrite)
            write_image(stack.enter_context(writing), tape)
            results.append(Converted(tape.name, target, "converted"))
    if all(result.status == "failed" for result in results):
        raise SpacetapeError(results[0].message)
    return results


def _tapes_of(item: Input, request: Request) -> list[Tape | Unreadable]:
    def with_records(tape: Tape | Unreadable) -> Tape | Unreadable:
        if isinstance(tape, Tape) and tape.container == "flat":
            return recognise(tape, request.forced_format())[0]
        return tape

    if not is_hdf5(item.path):
        return list(map(with_records, read_tapes(item, request)))
    stored = [decoded for archive in read_hdf5(item.path) for decoded in archive.tapes]
    return [d.tape if len(d.tape) else Unreadable(d.name, d.note) for d in stored]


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
    at_risk = tuple(file for file in _files_of(inputs) if file.suffix.lower() == ".h5")
    tasks = [
        Job(item, folder / f"{stem}.h5", request, overwrite, at_risk)
        for item, stem in zip(inputs, tape_stems([item.name for item in inputs]), strict=True)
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
        raise SpacetapeError(f"{named[0]} holds only files that are converted already.")
    return kept


def _lost(job: Job) -> Converted:
    remove_leftovers(job.target)
    message = (
        f"The process that converted {job.item.name} was killed, perhaps for lack of memory. "
        "Convert again, with --jobs 1 if memory is short."
    )
    return Converted(job.item.name, None, "failed", message)
