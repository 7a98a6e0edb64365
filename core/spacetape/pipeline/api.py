"""`spacetape.open` and `spacetape.open_all`."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from spacetape.model.archive import Archive
from spacetape.pipeline.request import Request
from spacetape.pipeline.shelf import Source, as_paths, join_by_instrument, only_archive, open_parts


def open_all(
    sources: Source | Iterable[Source],
    format: str | None = None,
    container: str | None = None,
    year: int | None = None,
    merge: str = "best",
    layout: str | Path | None = None,
    options: Mapping[str, object] | None = None,
) -> list[Archive]:
    """Open a mix of tapes: one `Archive` per spacecraft and format. See `open` for the rest.

    Tapes that are unrecognised or unreadable come in an archive whose `format` is None.
    """
    request = Request(format, container, year, merge, layout, options or {})
    return join_by_instrument(open_parts(as_paths(sources), request))


def open(
    source: Source | Iterable[Source],
    format: str | None = None,
    container: str | None = None,
    year: int | None = None,
    merge: str = "best",
    layout: str | Path | None = None,
    options: Mapping[str, object] | None = None,
) -> Archive:
    """Open an image, a folder or tar of NSSDC files, a converted HDF5 file, or a list of these.

    `format` and `container` are recognised by content unless given. `year` is for tapes that do
    not state theirs. `merge` says which copy an overlap keeps: `best`, `first`, `last` or `none`.
    `layout` is the path or name of a layout file. `options` overrule the guesses that findings of
    kind `assumption` report.
    """
    paths = as_paths(source)
    archives = open_all(paths, format, container, year, merge, layout, options)
    return only_archive(archives, str(paths[0]) if len(paths) == 1 else "The list")
