"""`spacetape.export`: from a request to the files on disk."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from os import PathLike
from pathlib import Path

from spacetape.io.atomic import explaining_failure, inputs_of, replacing, write_chunks
from spacetape.io.cdf.writing import write_cdf
from spacetape.io.csv import long_csv, table_csv, wide_csv
from spacetape.io.excerpt import excerpt_of
from spacetape.io.hdf5 import write_hdf5
from spacetape.io.naming import file_name_part, unique
from spacetape.io.selection import ExportRequest, Selection, selections
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.home import user_path
from spacetape.model.times import DeadTimeLike, PeriodLike, TimeLike, parse_dead_time

SUFFIXES = (".csv", ".h5", ".cdf")

Writer = Callable[[Path], None]


def export(
    archive: Archive,
    path: str | PathLike[str],
    *,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    channels: str | Iterable[str] | None = None,
    tables: str | Iterable[str] | None = None,
    average: PeriodLike | None = None,
    dead_time: DeadTimeLike = 0.0,
    where: str = "",
    wide: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write samples and tables to a file, and return the paths of the files written.

    Args:
        archive: From `spacetape.open` or `Archive.select`.
        path: Ends in .csv, .h5 or .cdf. A CSV holds one table: further ones get files beside it.
        start, stop: Only samples whose midpoint is in [start, stop). None leaves an end open.
        channels: Names, labels or wildcards; all series, if left out.
        tables: Names; if left out, HDF5 gets all of them and the other kinds none.
        average: A period such as `1h`, to write averages in place of native samples.
        dead_time: The counters' dead time to correct for, in seconds or such as `2us`.
        where: A condition for the samples, as `Archive.where` takes it.
        wide: Whether a CSV of averages has a row for each period, and columns for each channel.
        overwrite: Whether an existing file is replaced. An input never is.
    """
    if not isinstance(archive, Archive):
        raise SpacetapeError(
            f"{archive!r} is not an Archive. Give one from spacetape.open or Archive.select."
        )
    if tables is None:
        tables = usual_tables(archive, user_path(path))
    request = ExportRequest(
        start=start,
        stop=stop,
        channels=channels if channels is None or isinstance(channels, str) else tuple(channels),
        tables=tuple(tables.split(",") if isinstance(tables, str) else tables),
        average=average,
        dead_time=parse_dead_time(dead_time),
        wide=wide,
        where=where,
    )
    return write_export(archive, path, request, overwrite)


def usual_tables(archive: Archive, path: Path) -> tuple[str, ...]:
    """The tables that an export holds unless others are named."""
    return tuple(archive.tables) if path.suffix.lower() == ".h5" else ()


def write_export(
    archive: Archive, path: str | PathLike[str], request: ExportRequest, overwrite: bool = False
) -> list[Path]:
    """No file gets its name until all are written. Each interval adds its own to `path`."""
    files, inputs = _plan(archive, user_path(path), request), inputs_of(archive)
    with ExitStack() as stack:
        temporaries = [
            stack.enter_context(replacing(target, inputs=inputs, overwrite=overwrite))
            for target in files
        ]
        for (target, write), temporary in zip(files.items(), temporaries, strict=True):
            with explaining_failure(target):
                write(temporary)
    return list(files)


def _plan(archive: Archive, path: Path, request: ExportRequest) -> dict[Path, Writer]:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise SpacetapeError(
            f"The name {path} does not say what kind of file to write. End it with "
            f"{', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}."
        )
    if request.wide and suffix != ".csv":
        raise SpacetapeError(f"{path} cannot be wide: only CSV has a wide form. End it with .csv.")
    stems, writers = [], []
    for selection in selections(archive, request):
        for table, writer in _writers(selection, suffix, request.wide).items():
            parts = [file_name_part(part) for part in (selection.name, table) if part]
            stems.append("-".join([path.stem, *parts]))
            writers.append(writer)
    targets = (path.with_name(stem + path.suffix) for stem in unique(stems))
    return dict(zip(targets, writers, strict=True))


def _writers(selection: Selection, suffix: str, wide: bool) -> dict[str, Writer]:
    """By the name of the table that needs a file of its own; the main file's is empty."""
    archive = selection.archive
    if suffix == ".h5":
        return {"": lambda path: write_hdf5(path, [excerpt_of(selection)])}
    if suffix == ".cdf":
        return {"": lambda path: write_cdf(path, excerpt_of(selection))}
    texts = {name: table_csv(archive, table) for name, table in archive.tables.items()}
    if archive.series:
        texts = {"": wide_csv(selection) if wide else long_csv(archive), **texts}
    elif len(texts) == 1:
        texts = {"": texts.popitem()[1]}
    return {name: partial(write_chunks, chunks=chunks) for name, chunks in texts.items()}
