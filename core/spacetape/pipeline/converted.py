"""Opening our own HDF5 files: as they were stored, or decoded again if the request differs."""

from dataclasses import dataclass, replace
from pathlib import Path

from spacetape.decoding.format import Format
from spacetape.decoding.options import YEAR
from spacetape.io.hdf5 import read_hdf5
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.pipeline.decoding import UNREADABLE, decode_tape, unreadable
from spacetape.pipeline.recognition import format_of
from spacetape.pipeline.request import Request


@dataclass(frozen=True)
class _Again(Request):
    """A request whose format is settled, perhaps by a layout that only the file still has."""

    settled: Format | None = None

    def forced_format(self) -> Format | None:
        return self.settled


def open_converted(path: Path, request: Request) -> list[Archive]:
    return [part for archive in read_hdf5(path) for part in _as_asked(archive, request, path)]


def _as_asked(archive: Archive, request: Request, path: Path) -> list[Archive]:
    same_reading = all(is_read_as_asked(decoded, request) for decoded in archive.tapes)
    same_merge = archive.merge == request.merge or not any(
        finding.kind == "overlap" for finding in archive.findings
    )
    if same_reading and same_merge:
        return [
            archive if archive.merge == request.merge else replace(archive, merge=request.merge)
        ]
    if not archive.tapes[0].excerpt:
        return [_decode_again(decoded, request) for decoded in archive.tapes]
    # The default policy is no wish to change what was exported.
    if same_reading and request.merge == Request.merge:
        return [archive]
    raise SpacetapeError(
        f"{path} is an exported selection, so it has no raw records to read with another format, "
        f"option or merge policy. Open it without them, or open {archive.name} itself."
    )


def is_read_as_asked(decoded: DecodedTape, request: Request) -> bool:
    """Whether the request forces nothing that was not already forced on this tape."""
    forced = request.forced_format()
    if forced and not _is_format_of(decoded, forced):
        return False
    format = forced or (format_of(decoded) if request.forced else None)
    return not format or request.options_for(format).items() <= decoded.options.items()


def _is_format_of(decoded: DecodedTape, format: Format) -> bool:
    return (format.id, format.layout_text) == (decoded.format, decoded.layout_text)


def _decode_again(decoded: DecodedTape, request: Request) -> Archive:
    """The options that it was converted with still hold, unless the request overrules them."""
    if decoded.tape.container == UNREADABLE:
        return unreadable(decoded.name, decoded.note, request.merge)
    format, earlier = request.forced_format() or format_of(decoded), decoded.options
    if not (format and _is_format_of(decoded, format)):
        earlier = {name: value for name, value in earlier.items() if name == YEAR.name}
    again = _Again(merge=request.merge, options={**earlier, **request.forced}, settled=format)
    return decode_tape(decoded.tape, again)
