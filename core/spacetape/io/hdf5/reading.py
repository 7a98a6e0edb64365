"""Archives from one of our HDF5 files. Opening reads only the manifest and the record indices."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from h5py import h5a, h5f

from spacetape.io.hdf5.manifest import (
    CHARACTER_BITS,
    DECODER_KEY,
    DECODING,
    MANIFEST,
    NODE_CHUNK_BYTES,
    RECORD,
    RECORD_TYPES,
    SIZE_ATTRIBUTE,
    SUMMARIES,
    VERSION,
    VERSION_ATTRIBUTE,
    Entry,
    restore,
    restore_findings,
    restore_note,
    restore_type,
)
from spacetape.io.hdf5.stored import (
    AbsentBytes,
    PackedColumn,
    StoredBytes,
    StoredColumn,
    StoredColumns,
    StoredFile,
    check_whole,
    read_whole,
)
from spacetape.model.address import MAX_RECORDS
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.columns import Column
from spacetape.model.decoded_tape import DECODER_VERSION, RUN, DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import OUT_OF_DATE, Finding
from spacetape.model.rows import Block, Piece, Rows
from spacetape.model.series import Series
from spacetape.model.table import Heading, Table
from spacetape.model.tape import DiskFile, Tape

_LARGEST_MANIFEST = 1 << 30
_QUICK_TO_PARSE = 1 << 21
_BYTE = np.dtype(np.uint8)

Made = TypeVar("Made")
_last_made: dict[tuple[str, Callable], tuple[Entry, Any]] = {}


def read_archives(path: Path) -> list[Archive]:
    stored = StoredFile(path)
    with stored.opened() as file:
        _check_version(path, _integer_attribute(file, VERSION_ATTRIBUTE))
        # Every read is guarded too, but a file that was edited since is best refused at once.
        if _integer_attribute(file, SIZE_ATTRIBUTE) != stored.size:
            check_whole(file)
        manifest = _parse(read_whole(file, MANIFEST, _BYTE, _LARGEST_MANIFEST).tobytes())
        summaries = StoredColumn(stored, SUMMARIES, _BYTE, (manifest.get("summaries", 0),))
        summaries.read_ahead(file)
        return [_archive(file, summaries, entry) for entry in manifest["archives"]]


def _parse(text: bytes) -> Entry:
    """The parser lets other threads run only when it calls Python, so a long text makes it."""
    return json.loads(text, parse_int=(lambda n: int(n)) if len(text) > _QUICK_TO_PARSE else None)


def _integer_attribute(file: h5f.FileID, name: str) -> int | None:
    if not h5a.exists(file, name.encode()):
        return None
    attribute, value = h5a.open(file, name.encode()), np.zeros((), np.int64)
    if attribute.shape != () or attribute.dtype.kind not in "iu":
        return None
    attribute.read(value)
    return int(value)


def _check_version(path: Path, version: int | None) -> None:
    if version is None or version < 1:
        raise SpacetapeError(
            f"{path} is an HDF5 file, but not one that spacetape wrote. Open a tape, or a file "
            "made by spacetape convert or spacetape export."
        )
    if version > VERSION:
        raise SpacetapeError(
            f"{path} has format version {version}, which is newer than this spacetape reads "
            f"(up to {VERSION}). Upgrade spacetape, or convert the tape again."
        )


def _archive(file: h5f.FileID, summaries: StoredColumn, entry: Entry) -> Archive:
    stored = summaries.file

    def series(entries: Entry) -> dict[str, Series]:
        return {
            name: Series(_shared(name, one["channel"], _channel), _rows(summaries, name, one))
            for name, one in entries.items()
        }

    def table(name: str, one: Entry) -> Table:
        return Table(name, _shared(name, one["headings"], _headings), _rows(summaries, name, one))

    tapes = [_tape(stored, file, tape) for tape in entry["tapes"]]
    return Archive(
        tapes,
        series(entry["series"]),
        {name: table(name, one) for name, one in entry["tables"].items()},
        [*_out_of_date(stored.name, tapes, entry["merge"]), *restore_findings(entry["findings"])],
        series(entry["superseded"]),
        entry["merge"],
    )


def _out_of_date(name: str, tapes: list[DecodedTape], merge: str) -> list[Finding]:
    """One finding, if an earlier decoder gave any of the samples."""
    old = [tape for tape in tapes if tape.format and tape.decoder_version < DECODER_VERSION]
    if not old:
        return []
    policy = f" --merge {merge}" * (merge != Archive.merge)
    remedy = f"To decode its records again, run: spacetape convert {name} -o NEW.h5{policy}"
    if old[0].excerpt:
        remedy = "An exported selection has no records to decode: export it again from its tapes."
    problem = "an earlier spacetape decoded it, and some values, times and flags were wrong then"
    return [Finding(OUT_OF_DATE, f"{name} is out of date: {problem}. {remedy}", old[0].name)]


def _shared(name: str, entry: Entry, make: Callable[[Entry], Made]) -> Made:
    """The files of a shelf describe their series alike, so they share what is made of that."""
    last = _last_made.get((name, make))
    if last is None or last[0] != entry:
        last = _last_made[name, make] = entry, make(entry)
    return last[1]


def _channel(entry: Entry) -> Channel:
    return restore(Channel, entry)


def _headings(entry: Entry) -> dict[str, Heading]:
    return {column: restore(Heading, told) for column, told in entry.items()}


def _rows(summaries: StoredColumn, name: str, entry: Entry) -> Rows:
    kept = {key: entry[key] for key in ("group", "length", "ends")}
    kept["columns"] = _shared(name, entry["columns"], dict)
    pyramids = entry.get("pyramids") or {"": entry.get("pyramid", {})}
    block = Block(StoredColumns(summaries.file, kept), partial(_beside, summaries, pyramids))
    return Rows([Piece(block, 0, entry["length"])])


def _beside(summaries: StoredColumn, pyramids: Entry, column: str = "") -> dict[str, Column]:
    def stored(place: str | int, dtype: np.dtype, length: int) -> Column:
        if isinstance(place, str):
            return StoredColumn(summaries.file, place, dtype, (length,), (), NODE_CHUNK_BYTES)
        return PackedColumn(summaries, place, dtype, length)

    return {
        name: stored(place, restore_type(kind), length)
        for name, (place, kind, (length,)) in pyramids.get(column, {}).items()
    }


def _disk_files(entry: Entry) -> tuple[DiskFile, ...]:
    """Version 1 has only the digests of the records, which are those of files without framing."""
    names, digests = entry["file_names"], entry.get("disk_digests")
    if digests is None:
        digests = entry["file_digests"] if entry["container"] == "flat" else []
    digests = digests or [""] * len(names)
    return tuple(DiskFile(name, one.lower) for name, one in zip(names, digests, strict=True))


def _tape(stored: StoredFile, file: h5f.FileID, entry: Entry) -> DecodedTape:
    group, name = entry["group"], entry["name"]
    records = read_whole(file, f"{group}/records", RECORD, MAX_RECORDS)
    length = records["length"].copy()
    raw = StoredColumn(stored, f"{group}/bytes", _BYTE, (int(length.sum()),))
    why = f"{stored.name} is an exported selection, which holds no raw records. Open {name} itself."
    tape = Tape(
        name=name,
        container=entry["container"],
        source=AbsentBytes(why) if entry["excerpt"] else StoredBytes(raw),
        position=np.cumsum(length) - length,
        length=length,
        offset=records["offset"].copy(),
        file=records["file"].copy(),
        damage=records["damage"].copy(),
        digest=entry["sha256"].lower,
        paths=(stored.path,),
        disk_files=_disk_files(entry),
        marks=tuple(entry.get("marks", ())),
        findings=tuple(restore_findings(entry["findings"])),
        is_checksummed=entry.get("checksummed", False),
    )
    return DecodedTape(
        tape,
        records["start"].copy(),
        records["stop"].copy(),
        read_whole(file, f"{group}/runs", RUN, MAX_RECORDS),
        # Early selections lack the digests, and have no records to work them out from.
        file_digests=tuple(entry["file_digests"]) or ("",) * tape.file_count,
        character_bits=entry[CHARACTER_BITS],
        decoder_version=entry.get(DECODER_KEY, 1),
        **{field: entry[field] for field in DECODING} | restore_note(entry["note"]),
        **{field: entry.get(field, {}) for field in RECORD_TYPES},
    )
