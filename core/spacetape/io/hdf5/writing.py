"""Archives into one HDF5 file: each series and table as a group that xarray opens."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import pyramid_columns, sum_columns
from spacetape.io.hdf5.datasets import DatasetWriter, new_file, set_attributes, write_array
from spacetape.io.hdf5.manifest import (
    CHARACTER_BITS,
    DECODER_ATTRIBUTE,
    DECODER_KEY,
    DECODING,
    MANIFEST,
    NODE_CHUNK_BYTES,
    RECORD,
    RECORD_TYPES,
    SUMMARIES,
    VERSION,
    VERSION_ATTRIBUTE,
    Entry,
    describe,
    describe_findings,
    describe_type,
    stored_type,
)
from spacetape.io.naming import dataset_name, unique
from spacetape.io.provenance import QUALITY_FLAGS, empty_column, provenance
from spacetape.model.archive import Archive
from spacetape.model.columns import is_constant
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import OUT_OF_DATE
from spacetape.model.progress import checkpoint
from spacetape.model.rows import Rows
from spacetape.model.series import Series, Timed
from spacetape.model.table import Table
from spacetape.model.tape import Tape

_QUICK_TO_PLOT = 1 << 16
"""The columns of a table with no more rows than this get no pyramid."""

Attributes = Mapping[str, Mapping[str, Any]]

_EVERY_ROW: Attributes = {
    "time": {"units": "milliseconds since 1970-01-01T00:00:00"},
    "quality": {
        "flag_masks": np.array(list(QUALITY_FLAGS.values()), np.uint16),
        "flag_meanings": " ".join(QUALITY_FLAGS),
    },
}


def write_archives(path: Path, archives: Sequence[Archive]) -> None:
    """The first archive that has a format lies at the root, where other programs look."""
    main = next((archive for archive in archives if archive.format), archives[0])
    with new_file(path) as file:
        file.attrs[VERSION_ATTRIBUTE] = VERSION
        file.attrs[DECODER_ATTRIBUTE] = min(one.decoder_version for one in archives)
        set_attributes(file, {topic: "\n".join(s) for topic, s in provenance(archives).items()})
        entries, summaries = [], bytearray()
        for number, one in enumerate(archives, 1):
            root = file if one is main else file.create_group(f"archives/{number}")
            entries.append(_write_archive(root, one, summaries))
        write_array(file, SUMMARIES, np.frombuffer(summaries, np.uint8))
        # Piece by piece, since one long call would keep the window's thread waiting.
        encoder = json.JSONEncoder(separators=(",", ":"), default=_plain)
        text = "".join(encoder.iterencode({"archives": entries, "summaries": len(summaries)}))
        write_array(file, MANIFEST, np.frombuffer(text.encode(), np.uint8))


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _write_archive(root: h5py.Group, archive: Archive, summaries: bytearray) -> Entry:
    def groups(folder: str, items: Mapping[str, Timed]) -> Iterator[tuple[str, h5py.Group, Timed]]:
        links = unique(map(dataset_name, items))
        for link, (name, item) in zip(links, items.items(), strict=True):
            group = root.create_group(f"{folder}/{link}")
            set_attributes(group, {"title": archive.title})
            yield name, group, item

    def pyramid(series: Series) -> Entry:
        return _write_pyramid(root.create_group(f"pyramids/{next(numbers)}"), series, summaries)

    is_excerpt, numbers = bool(archive.tapes[0].excerpt), count(1)
    series, tables = {}, {}
    for name, group, one in groups("series", archive.series):
        series[name] = _write_series(group, one, with_uncertainty=is_excerpt)
        if len(one):
            series[name]["pyramid"] = pyramid(one)
    for name, group, table in groups("tables", archive.tables):
        tables[name] = _write_table(group, table)
        if len(table) > _QUICK_TO_PLOT:
            tables[name]["pyramids"] = {
                column: pyramid(table.as_series(column))
                for column in table.headings
                if f"{name}.{column}" in archive.column_names
            }
    return {
        "merge": archive.merge,
        "series": series,
        "superseded": {
            name: _write_series(group, one, with_uncertainty=is_excerpt)
            for name, group, one in groups("superseded", archive.superseded)
        },
        "tables": tables,
        "tapes": [
            _write_tape(root.create_group(f"tapes/{number}"), tape)
            for number, tape in enumerate(archive.tapes, 1)
        ],
        "findings": describe_findings([f for f in archive.findings if f.kind != OUT_OF_DATE]),
    }


def _write_tape(group: h5py.Group, decoded: DecodedTape) -> Entry:
    tape = decoded.tape
    columns = (tape.file, tape.length, tape.offset, tape.damage)
    records = np.rec.fromarrays([*columns, decoded.record_start, decoded.record_stop], RECORD)
    write_array(group, "records", np.asarray(records))
    write_array(group, "runs", decoded.runs)
    set_attributes(group, {"name": tape.name, "sha256": tape.sha256})
    known = map(decoded.records_sha256, tape.file_numbers)
    return {
        "group": group.name,
        "name": tape.name,
        "container": tape.container,
        "sha256": tape.sha256,
        "file_names": [file.name for file in tape.disk_files],
        "disk_digests": [file.digest() for file in tape.disk_files],
        "marks": tape.marks,
        "checksummed": tape.is_checksummed,
        "findings": describe_findings(() if decoded.excerpt else tape.findings),
        "file_digests": list(known) if decoded.excerpt else _write_bytes(group, tape),
        **{
            name: value if (value := getattr(decoded, name)) is None else kind(value)
            for name, kind in DECODING.items()
        },
        "note": str(decoded.unrecognised or decoded.note),
        **{name: dict(value) for name in RECORD_TYPES if (value := getattr(decoded, name))},
        CHARACTER_BITS: int(decoded.character_bits),
        DECODER_KEY: decoded.decoder_version,
    }


def _write_bytes(group: h5py.Group, tape: Tape) -> list[str]:
    """The records end to end. Returns the digest of each file, since its bytes pass by anyway."""
    size, done, digests = int(tape.length.sum()), 0, []
    writer = DatasetWriter(group, "bytes", (size,), np.dtype(np.uint8))
    for file in tape.file_numbers:
        digest = hashlib.sha256()
        for data in tape.contents(tape.records_of(file)):
            checkpoint(f"Copying {tape.name}", done, size)
            digest.update(data)
            writer.append(np.frombuffer(data, np.uint8))
            done += len(data)
        digests.append(digest.hexdigest())
    return digests


def _write_series(group: h5py.Group, series: Series, with_uncertainty: bool) -> Entry:
    channel = series.channel

    def work_out(name: str, rows: Rows) -> NDArray:
        return getattr(series.with_rows(rows), name)

    wanted = ("counts", "rate", "uncertainty") if with_uncertainty else ("counts", "rate")
    derived = {name: partial(work_out, name) for name in wanted if name not in series.rows}
    unit = _unit_attribute(channel.unit)
    attributes = {"duration": {"units": "ms"}, "live_time": {"units": "s"}}
    attributes |= {"rate": unit, "uncertainty": unit}
    described = describe(channel)
    set_attributes(group, described)
    entry = _write_rows(group, series.rows, derived, attributes, channel.sectors)
    return {"channel": described, **entry}


def _unit_attribute(unit: str) -> dict[str, Any]:
    """xarray takes any `units` with "since" in them for dates, and stops if they are none."""
    return {"unit" if "since" in unit else "units": unit}


def _write_pyramid(group: h5py.Group, series: Series, summaries: bytearray) -> Entry:
    """Each array's place is the path of its dataset, or its first byte among the summaries."""
    entry = {}
    for name, values in {**pyramid_columns(series.rows), **sum_columns(series)}.items():
        if name == "nodes":
            place = write_array(group, name, values, NODE_CHUNK_BYTES).name
        else:
            place = len(summaries)
            summaries += values.tobytes()
        entry[name] = [place, describe_type(values.dtype), values.shape]
    return entry


def _write_table(group: h5py.Group, table: Table) -> Entry:
    attributes = {
        name: {"long_name": heading.meaning, "labels": "\n".join(heading.labels)}
        | _unit_attribute(heading.unit)
        # Under CF's name `_FillValue`, xarray would round the whole column to floats.
        | ({} if heading.fill is None else {"fill": heading.fill})
        for name, heading in table.headings.items()
    }
    headings = {name: describe(heading) for name, heading in table.headings.items()}
    return {"headings": headings, **_write_rows(group, table.rows, {}, attributes, sectors=0)}


def _write_rows(
    group: h5py.Group,
    rows: Rows,
    derived: Mapping[str, Callable[[Rows], NDArray]],
    attributes: Attributes,
    sectors: int,
) -> Entry:
    """`derived` columns are for other programs; spacetape works them out again."""
    names = [*rows.names, *derived]
    links = dict(zip(names, unique(map(dataset_name, names)), strict=True))
    entries, datasets, writers = {}, {}, {}
    for name in names:
        empty = derived[name](rows.slice(0, 0)) if name in derived else empty_column(rows, name)
        shape = (len(rows), *empty.shape[1:])
        value = None if name in derived else _constant_value(rows, name)
        if value is not None and value.dtype.kind in "biuf" and _same(value, value.flat[0]):
            # HDF5 stores nothing for a dataset that is never written.
            dtype = stored_type(empty.dtype)
            datasets[name] = group.create_dataset(
                links[name], shape, dtype, fillvalue=value.flat[0]
            )
        else:
            writers[name] = DatasetWriter(group, links[name], shape, empty.dtype)
            datasets[name] = writers[name].dataset
        set_attributes(datasets[name], attributes.get(name) or _EVERY_ROW.get(name, {}))
        if name not in derived:
            known = None if value is None else value.tolist()
            entries[name] = [links[name], describe_type(empty.dtype), shape[1:], known]
    _attach_scales(group, datasets, sectors)
    for chunk in rows.chunks(step=f"Writing {group.name.rpartition('/')[2]}"):
        for name, writer in writers.items():
            writer.append(derived[name](chunk) if name in derived else chunk.read(name))
    # Joining and `Archive.span` ask for these, and need not open the file for them.
    ends = {name: rows.ends().read(name).tolist() for name in ("time", "duration") if name in rows}
    return {"group": group.name, "length": len(rows), "columns": entries, "ends": ends}


def _constant_value(rows: Rows, name: str) -> NDArray | None:
    """The row that every row equals, if the column is stored as a constant."""
    if not len(rows) or name in ("time", "address"):
        return None
    columns = [piece.block.columns[name] for piece in rows.pieces]
    if not all(map(is_constant, columns)):
        return None
    values = np.concatenate([column[:1] for column in columns])
    return np.asarray(values[0]) if _same(values, values[0]) else None


def _same(values: NDArray, one: NDArray) -> bool:
    return bool(((values == one) | ((values != values) & (one != one))).all())


def _attach_scales(group: h5py.Group, datasets: Mapping[str, h5py.Dataset], sectors: int) -> None:
    scales = [datasets["time"]]
    if sectors:
        scales.append(group.create_dataset("sector", data=np.arange(sectors)))
    for scale, name in zip(scales, ("time", "sector"), strict=False):
        scale.make_scale(name)
    for name, dataset in datasets.items():
        for axis in range(dataset.ndim if name != "time" else 0):
            h5py.h5ds.attach_scale(dataset.id, scales[axis].id, axis)
