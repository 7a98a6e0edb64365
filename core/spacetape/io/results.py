"""Profiles and spectra as CSV. They are small, so each is written a line at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spacetape.analysis.internal import Profile, SpectrumPoint
from spacetape.io.atomic import inputs_of, replacing, write_chunks
from spacetape.io.csv import cells, header, settings_of
from spacetape.io.provenance import identity
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError

Row = dict[str, Any]

_OF_A_POINT = ("energy", "rate", "uncertainty", "flux", "flux_uncertainty", "fluence")
_OF_A_LAW = ("index", "index_error", "reduced_chi_square")


def profile_rows(profiles: Iterable[Profile]) -> Iterator[Row]:
    """One for each channel and bin. A bin's origin is that of its first sample."""
    for one in profiles:
        origins = {int(number): one.series.origin(row) for row, number in enumerate(one.filled)}
        for number in range(len(one.rate)):
            origin = origins.get(number)
            yield {
                "series": one.channel.name,
                "by": one.by.name,
                "low": one.edges[number],
                "high": one.edges[number + 1],
                **{
                    name: getattr(one, name)[number]
                    for name in ("counts", "live_time", "rate", "uncertainty", "quality")
                },
                **{name: getattr(origin, name, "") for name in ("tape", "file", "record")},
                **identity(one.channel),
            }


def spectrum_rows(points: Iterable[SpectrumPoint]) -> Iterator[Row]:
    """One for each channel, with the power law of its species."""
    for point in points:
        law = point.power_law
        yield {
            "series": point.channel.name,
            **identity(point.channel),
            **{n: getattr(point, n) for n in (*_OF_A_POINT, "fluence_uncertainty", "duration")},
            **{name: getattr(law, name, "") for name in _OF_A_LAW},
            "index_of": law.quantity if law else "",
        }


def write_rows(
    archive: Archive,
    rows: Iterable[Row],
    facts: Sequence[str],
    path: Path,
    overwrite: bool = False,
) -> None:
    """Each row also says what it is from, and has the `facts` that a figure would show."""
    if path.suffix.lower() != ".csv":
        raise SpacetapeError(f"{path} is no name for this table. End it in .csv.")
    told = {"source": archive.title, **settings_of(archive), "notes": "; ".join(facts)}
    with replacing(path, inputs=inputs_of(archive), overwrite=overwrite) as temporary:
        write_chunks(temporary, _lines(row | told for row in rows))


def _lines(rows: Iterable[Mapping[str, Any]]) -> Iterator[bytes]:
    for number, row in enumerate(rows):
        if not number:
            yield header(row)
        yield b",".join(cells(np.array([value]))[0] for value in row.values()) + b"\n"
