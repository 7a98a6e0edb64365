"""A series or a table as a group that xarray opens, and its entry in the manifest."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.pyramid import pyramid_columns
from spacetape.io.hdf5.datasets import DatasetWriter, set_attributes, write_array
from spacetape.io.hdf5.manifest import (
    NODE_CHUNK_BYTES,
    Entry,
    describe,
    describe_type,
    stored_type,
)
from spacetape.io.naming import dataset_name, unique
from spacetape.io.provenance import QUALITY_FLAGS
from spacetape.io.values import empty_column
from spacetape.model.columns import is_constant
from spacetape.model.progress import checkpoint
from spacetape.model.rows import CHUNK_ROWS, Rows
from spacetape.model.series import Series
from spacetape.model.table import Table

Attributes = Mapping[str, Mapping[str, Any]]

_EVERY_ROW: Attributes = {
    "time": {"units": "milliseconds since 1970-01-01T00:00:00"},
    "quality": {
        "flag_masks": np.array(list(QUALITY_FLAGS.values()), np.uint16),
        "flag_meanings": " ".join(QUALITY_FLAGS),
    },
}


def write_series(group: h5py.Group, series: Series, with_uncertainty: bool) -> Entry:
    channel = series.channel

    def work_out(name: str, rows: Rows) -> NDArray:
        return getattr(series.with_rows(rows), name)

    wanted = ("counts", "rate", "uncertainty") if with_uncertainty else ("counts", "rate")
    derived = {name: partial(work_out, name) for name in wanted if name not in series.rows}
    unit = {"units": channel.unit}
    attributes = {"duration": {"units": "ms"}, "live_time": {"units": "s"}}
    attributes |= {"rate": unit, "uncertainty": unit}
    described = describe(channel)
    set_attributes(group, described)
    entry = _write_rows(group, series.rows, derived, attributes, channel.sectors)
    return {"channel": described, **entry}


def write_pyramid(group: h5py.Group, series: Series) -> Entry:
    entry = {}
    for name, values in pyramid_columns(series.rows).items():
        dataset = write_array(group, name, values, NODE_CHUNK_BYTES)
        entry[name] = [dataset.name, describe_type(values.dtype), values.shape]
    return entry


def write_table(group: h5py.Group, table: Table) -> Entry:
    attributes = {
        name: {"long_name": heading.meaning, "units": heading.unit}
        | {"labels": "\n".join(heading.labels)}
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
    for number, chunk in enumerate(rows.chunks()):
        checkpoint(f"Writing {group.name.rpartition('/')[2]}", number * CHUNK_ROWS, len(rows))
        for name, writer in writers.items():
            writer.append(derived[name](chunk) if name in derived else chunk.read(name))
    return {"group": group.name, "length": len(rows), "columns": entries, "ends": _ends(rows)}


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


def _ends(rows: Rows) -> dict[str, list]:
    """The first and the last row's times, which joining and `Archive.span` ask for."""
    ends = Rows.chain([rows.slice(0, 1), rows.slice(len(rows) - 1, len(rows))])
    return {name: ends.read(name).tolist() for name in ("time", "duration") if name in rows}
