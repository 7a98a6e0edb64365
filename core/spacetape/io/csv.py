"""Series, tables and findings as CSV, a chunk at a time and a whole column at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis import orbit_at
from spacetape.analysis.internal import spin_average
from spacetape.io.atomic import inputs_of, replacing, write_chunks
from spacetape.io.naming import unique
from spacetape.io.provenance import identity, origins, word_addresses
from spacetape.io.selection import Periods, Selection, in_periods, periods_of
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.times import as_datetimes

LONG_COLUMNS = (
    *("series", "sector", "start", "stop", "counts", "live_time", "rate", "uncertainty"),
    *("quality", "tape", "file", "record"),
)
_CHUNK_LINES = 1 << 15
_CHUNK_CELLS = 1 << 19

Record = dict[str, str | int | None]

Cells = NDArray[np.bytes_]

_FORMULA_STARTS = ("=", "+", "-", "@")


class _Origins:
    def __init__(self, archive: Archive) -> None:
        self._tapes = [decoded.tape for decoded in archive.tapes]
        self._names = text_cells(tape.label for tape in archive.tapes)

    def __call__(self, address: NDArray[np.int64]) -> list[Cells]:
        """The columns `tape`, `file` and `record`."""
        place, file, record = origins(self._tapes, address)
        return [self._names[place], cells(file), cells(record)]


def long_csv(archive: Archive) -> Iterator[bytes]:
    """A line per sample and sector."""
    settings = settings_of(archive)
    yield header([*LONG_COLUMNS, *identity(Channel("")), *settings])
    origin_cells, done, total = _Origins(archive), 0, sum(map(len, archive.series.values()))
    for series in archive.series.values():
        told = _constants([*identity(series.channel).values(), *settings.values()])
        for chunk in series.chunks(max(_CHUNK_LINES // max(series.channel.sectors, 1), 1)):
            checkpoint("Writing samples", done, total)
            yield lines([*_long_columns(chunk, origin_cells), *told])
            done += len(chunk)


def settings_of(archive: Archive) -> dict[str, str]:
    """The user's condition and calibration file, where there are any."""
    calibration = archive.calibration.path.name if archive.calibration else ""
    told = {"condition": archive.condition, "calibration": calibration}
    return {topic: text for topic, text in told.items() if text}


def _constants(values: Iterable[str | float]) -> list[Cells]:
    return [cells(np.array([value])) for value in values]


def _long_columns(series: Series, origin_cells: _Origins) -> list[Cells]:
    def by_sector(values: NDArray) -> NDArray:
        return values.reshape(len(series), -1)

    address, sectors = by_sector(word_addresses(series.rows)), series.channel.sectors
    measures = (series.live_time, series.rate, series.uncertainty, series.quality)
    return [
        text_cells([series.name]),
        cells(np.arange(sectors)) if sectors else text_cells([""]),
        *(by_sector(time_cells(time.view(np.int64))) for time in (series.start, series.stop)),
        by_sector(count_cells(series.counts)),
        *(by_sector(cells(values)) for values in measures),
        *origin_cells(address),
    ]


def table_csv(archive: Archive, table: Table) -> Iterator[bytes]:
    yield header([*table.columns, "tape", "file", "record"])
    origin_cells = _Origins(archive)
    size = min(_CHUNK_CELLS // len(table.columns) + 1, _CHUNK_LINES)
    for chunk in table.chunks(size, f"Writing {table.name}"):
        values = [cells(chunk[name]) for name in table.columns[1:]]
        time, address = chunk.rows.read("time"), chunk.rows.read("address")
        yield lines([time_cells(time), *values, *origin_cells(address)])


def wide_csv(selection: Selection) -> Iterator[bytes]:
    """A line per averaging period."""
    time, duration = periods_of(selection.archive.series.values())
    size = _CHUNK_CELLS // len(_wide_columns(selection, time[:1], duration[:1])) + 1
    for first in range(0, len(time), size):
        checkpoint("Writing averages", first, len(time))
        rows = slice(first, first + size)
        names, columns = zip(*_wide_columns(selection, time[rows], duration[rows]), strict=True)
        if not first:
            yield header(unique(names))
        yield lines(columns)


def _wide_columns(
    selection: Selection, time: NDArray[np.int64], duration: NDArray[np.int64]
) -> list[tuple[str, Cells]]:
    start = time - duration // 2
    times = {"start": start, "stop": start + duration, "midpoint": time}
    columns = [(name, time_cells(values)) for name, values in times.items()]
    averages = [_Averages(series, (time, duration)) for series in selection.archive.series.values()]
    columns += [column for one in averages for column in one.columns()]
    orbit = orbit_at(selection.source, time)
    columns += [(f"orbit.{name}", cells(values)) for name, values in orbit.items()]
    columns.append(("source", text_cells([selection.archive.title])))
    # These come last, so that the columns of earlier releases keep their places.
    columns += [column for one in averages for column in one.later_columns()]
    return columns + [(n, text_cells([text])) for n, text in settings_of(selection.archive).items()]


class _Averages:
    """The columns of one series in the wide form, by name."""

    def __init__(self, series: Series, periods: Periods) -> None:
        self._series, self._places = in_periods(series, periods)
        self._length = len(periods[0])

    def columns(self) -> Iterator[tuple[str, Cells]]:
        series = self._series
        names = [f"{series.name}_s{n}" for n in range(series.channel.sectors)] or [series.name]
        yield from self._rates(series, names)
        yield f"{series.name}_coverage", self._spread(series.coverage, b"0")
        yield f"{series.name}_quality", self._spread(series.quality)

    def later_columns(self) -> Iterator[tuple[str, Cells]]:
        series = self._series
        if series.channel.sectors:
            yield from self._rates(spin_average(series), [series.name])
        for topic, value in identity(series.channel).items():
            if value not in ("", Channel.unit):
                yield f"{series.name}_{topic}", _constants([value])[0]

    def _rates(self, series: Series, names: Sequence[str]) -> Iterator[tuple[str, Cells]]:
        rate, uncertainty = (v.reshape(-1, len(names)) for v in (series.rate, series.uncertainty))
        for sector, name in enumerate(names):
            yield name, self._spread(rate[:, sector])
            yield f"{name}_uncertainty", self._spread(uncertainty[:, sector])

    def _spread(self, values: NDArray, missing: bytes = b"") -> Cells:
        found = cells(values)
        column = np.full(self._length, missing, found.dtype)
        column[self._places] = found
        return column


def finding_record(finding: Finding) -> Record:
    """Times are ISO 8601 text in UTC. What does not apply is None."""
    other = finding.other
    return {
        "kind": finding.kind,
        "severity": finding.severity,
        "message": finding.message,
        "start": _iso(finding.start),
        "stop": _iso(finding.stop),
        "tape": finding.tape,
        "file": _plain(finding.file),
        "record": _plain(finding.record),
        "records": _plain(finding.records),
        "offset": _plain(finding.offset),
        "other_tape": other.tape if other else None,
        "other_file": _plain(other.file) if other else None,
        "other_record": _plain(other.record) if other else None,
    }


def write_findings_csv(
    findings: Sequence[Finding],
    path: str | PathLike[str],
    archives: Sequence[Archive],
    *,
    overwrite: bool = False,
) -> None:
    """`archives` say which of the findings' tapes are simulated."""
    labels = {tape.name: tape.label for archive in archives for tape in archive.tapes}
    with replacing(path, inputs=inputs_of(*archives), overwrite=overwrite) as temporary:
        write_chunks(temporary, _lines(findings, labels))


def _lines(findings: Sequence[Finding], labels: Mapping[str, str]) -> Iterator[bytes]:
    yield header(finding_record(Finding("gap", "", "")))
    for done, finding in enumerate(findings):
        if not done % 1000:
            checkpoint("Writing findings", done, len(findings))
        values = (
            finding_record(finding) | {"tape": labels.get(finding.tape, finding.tape)}
        ).values()
        yield b",".join(b"" if value is None else text_cell(str(value)) for value in values) + b"\n"


def _plain(number: int | None) -> int | None:
    return None if number is None else int(number)


def _iso(time: np.datetime64 | None) -> str | None:
    return None if time is None else f"{time.astype('datetime64[ms]')}Z"


def text_cell(text: str) -> bytes:
    """Quoted where CSV needs it, and behind an apostrophe if a spreadsheet would run it."""
    text = text.replace("\0", "\ufffd")
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    # Some spreadsheets split at semicolons and tabs too.
    if any(character in text for character in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="backslashreplace")


def text_cells(texts: Iterable[str]) -> Cells:
    return np.array([text_cell(text) for text in texts], np.bytes_)


def header(names: Iterable[str]) -> bytes:
    return b",".join(map(text_cell, names)) + b"\n"


def cells(values: NDArray) -> Cells:
    """Numbers in the fewest digits that read back exactly, with NaN left empty; or text."""
    if values.dtype.kind == "O":  # wide integers, which cannot be sorted among NaN
        return np.array([b"" if value != value else b"%d" % value for value in values], np.bytes_)
    # Telemetry has few different values, so each is written out only once.
    distinct, which = np.unique(values.ravel(), return_inverse=True)
    if values.dtype.kind == "f":
        texts = [b"" if value != value else b"%r" % value for value in distinct.tolist()]
    elif values.dtype.kind in "biu":
        texts = [b"%d" % value for value in distinct.tolist()]
    else:
        texts = [text_cell(text) for text in distinct.astype(str).tolist()]
    return np.array(texts, np.bytes_)[which].reshape(values.shape)


def count_cells(counts: NDArray[np.float64]) -> Cells:
    """As `cells`, but whole counts have no decimal point."""
    whole = (np.abs(counts) < 2**53).all() and (counts == np.trunc(counts)).all()
    return cells(counts.astype(np.int64) if whole else counts)


def time_cells(millis: NDArray[np.int64]) -> Cells:
    """Such as `1977-11-22T10:00:00.250Z`."""
    return np.strings.add(as_datetimes(millis).astype("S23"), b"Z")


def lines(columns: Sequence[Cells]) -> bytes:
    """A line for each element of the columns, which are broadcast against each other."""
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    ends = np.cumsum([column.itemsize + 1 for column in columns]).tolist()
    text = np.full((*shape, ends[-1]), ord(","), np.uint8)
    for column, end in zip(columns, ends, strict=True):
        text[..., end - 1 - column.itemsize : end - 1] = column[..., None].view(np.uint8)
    text[..., -1] = ord("\n")
    return text.tobytes().translate(None, b"\0")
