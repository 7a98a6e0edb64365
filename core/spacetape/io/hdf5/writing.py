"""Archives into one HDF5 file."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np

from spacetape.io.hdf5.datasets import DatasetWriter, new_file, set_attributes, write_array
from spacetape.io.hdf5.groups import write_pyramid, write_series, write_table
from spacetape.io.hdf5.manifest import (
    CHARACTER_BITS,
    DECODING,
    MANIFEST,
    RECORD,
    VERSION,
    VERSION_ATTRIBUTE,
    Entry,
    describe_findings,
)
from spacetape.io.naming import dataset_name, unique
from spacetape.io.provenance import provenance
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.quality.duplicates import file_digest

Item = TypeVar("Item")

_QUICK_TO_PLOT = 1 << 16
"""The columns of a table with no more rows than this get no pyramid."""


def write_archives(path: Path, archives: Sequence[Archive]) -> None:
    """The first archive that has a format lies at the root, where other programs look."""
    main = next((archive for archive in archives if archive.format), archives[0])
    with new_file(path) as file:
        file.attrs[VERSION_ATTRIBUTE] = VERSION
        set_attributes(file, {topic: "\n".join(s) for topic, s in provenance(archives).items()})
        entries = [
            _write_archive(file if one is main else file.create_group(f"archives/{number}"), one)
            for number, one in enumerate(archives, 1)
        ]
        # Piece by piece, since one long call would keep the window's thread waiting.
        encoder = json.JSONEncoder(separators=(",", ":"), default=_plain)
        text = "".join(encoder.iterencode({"archives": entries}))
        write_array(file, MANIFEST, np.frombuffer(text.encode(), np.uint8))


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _write_archive(root: h5py.Group, archive: Archive) -> Entry:
    def groups(folder: str, items: Mapping[str, Item]) -> Iterator[tuple[str, h5py.Group, Item]]:
        links = unique(map(dataset_name, items))
        for link, (name, item) in zip(links, items.items(), strict=True):
            group = root.create_group(f"{folder}/{link}")
            set_attributes(group, {"title": archive.title})
            yield name, group, item

    is_excerpt = bool(archive.tapes[0].excerpt)
    pyramid_groups = (root.create_group(f"pyramids/{number}") for number in count(1))
    series, tables = {}, {}
    for name, group, one in groups("series", archive.series):
        series[name] = write_series(group, one, with_uncertainty=is_excerpt)
        if len(one):
            series[name]["pyramid"] = write_pyramid(next(pyramid_groups), one)
    for name, group, table in groups("tables", archive.tables):
        tables[name] = write_table(group, table)
        if len(table) > _QUICK_TO_PLOT:
            tables[name]["pyramids"] = {
                column: write_pyramid(next(pyramid_groups), table.as_series(column))
                for column in table.headings
                if f"{name}.{column}" in archive.column_names
            }
    return {
        "merge": archive.merge,
        "series": series,
        "superseded": {
            name: write_series(group, one, with_uncertainty=is_excerpt)
            for name, group, one in groups("superseded", archive.superseded)
        },
        "tables": tables,
        "tapes": [
            _write_tape(root.create_group(f"tapes/{number}"), tape)
            for number, tape in enumerate(archive.tapes, 1)
        ],
        "findings": describe_findings(archive.findings),
    }


def _write_tape(group: h5py.Group, decoded: DecodedTape) -> Entry:
    tape = decoded.tape
    columns = (tape.file, tape.length, tape.offset, tape.damage)
    records = np.rec.fromarrays([*columns, decoded.record_start, decoded.record_stop], RECORD)
    write_array(group, "records", np.asarray(records))
    write_array(group, "runs", decoded.runs)
    set_attributes(group, {"name": tape.name, "sha256": tape.sha256})
    return {
        "group": group.name,
        "name": tape.name,
        "container": tape.container,
        "sha256": tape.sha256,
        "file_names": tape.file_names,
        "findings": describe_findings(() if decoded.excerpt else tape.findings),
        "file_digests": _file_digests(decoded) if decoded.excerpt else _write_bytes(group, tape),
        **{
            name: value if (value := getattr(decoded, name)) is None else kind(value)
            for name, kind in DECODING.items()
        },
        CHARACTER_BITS: int(decoded.character_bits),
    }


def _file_digests(decoded: DecodedTape) -> Sequence[str]:
    files = range(1, decoded.tape.file_count + 1)
    return decoded.file_digests or [file_digest(decoded.tape, file) for file in files]


def _write_bytes(group: h5py.Group, tape: Tape) -> list[str]:
    """The records end to end. Returns the digest of each file, since its bytes pass by anyway."""
    size, done, digests = int(tape.length.sum()), 0, []
    writer = DatasetWriter(group, "bytes", (size,), np.dtype(np.uint8))
    for file in range(1, tape.file_count + 1):
        digest = hashlib.sha256()
        for data in tape.contents(tape.records_of(file)):
            checkpoint(f"Copying {tape.name}", done, size)
            digest.update(data)
            writer.append(np.frombuffer(data, np.uint8))
            done += len(data)
        digests.append(digest.hexdigest())
    return digests
