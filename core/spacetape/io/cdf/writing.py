"""An archive as the attributes and variables that the ISTP guidelines ask for."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import UNPRINTABLE
from spacetape.io.cdf.container import (
    CHAR,
    DOUBLE,
    INT4,
    INT8,
    MOST_RECORDS,
    TT2000,
    UINT2,
    CdfWriter,
    Variable,
)
from spacetape.io.csv import cells
from spacetape.io.naming import UniqueNames, ascii_text
from spacetape.io.provenance import QUALITY_FLAGS, empty_column, origins, provenance
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.times import DAY_MS, as_datetime, format_time

VERSION = 1

_SIMULATED = "These data are simulated. No instrument measured them."
_TEXT = (
    "Each series' rate is the variable of the series' name. Its epoch is the midpoint of the "
    "accumulation interval. Suspect samples are kept, and flagged in its quality variable.",
    "An origin is the tape (its place in Source_names), the file and the record, each from 1.",
    "Quality flags: " + ", ".join(f"{bit} {name}" for name, bit in QUALITY_FLAGS.items()) + ".",
)

Values = Callable[[Any], NDArray]
"""Takes a chunk of the series or table."""

_FILL = -1e31
_BY_TYPE: dict[int, dict[str, str | float]] = {
    DOUBLE: {"FILLVAL": _FILL, "VALIDMIN": -1e30, "VALIDMAX": 1e300, "FORMAT": "G16.8"},
    INT4: {"FILLVAL": -(2**31), "VALIDMIN": 1 - 2**31, "VALIDMAX": 2**31 - 1, "FORMAT": "I11"},
    INT8: {"FILLVAL": -(2**63), "VALIDMIN": 1 - 2**63, "VALIDMAX": 2**63 - 1, "FORMAT": "I20"},
    UINT2: {"FILLVAL": 65535, "VALIDMIN": 0, "VALIDMAX": 65534, "FORMAT": "I5"},
    TT2000: {"FILLVAL": -(2**63), "VALIDMIN": -(2**62), "VALIDMAX": 2**62, "TIME_BASE": "J2000"},
}

_YEARS = range(1708, 2292)


def write_cdf(path: Path, archive: Archive) -> None:
    shared = Shared(UniqueNames())
    # The series choose their names before anything else can take them.
    names = [shared.names.take(identifier(name)) for name in archive.series]
    groups = [
        series_group(name, series, shared)
        for name, series in zip(names, archive.series.values(), strict=True)
    ]
    groups += [table_group(identifier(n), table, shared) for n, table in archive.tables.items()]
    if max(len(group.item) for group in groups) > MOST_RECORDS:
        raise SpacetapeError(
            f"A CDF variable holds at most {MOST_RECORDS:,} records. Export a shorter range."
        )
    variables = [variable for group in groups for variable in group.variables]
    with path.open("wb") as file:
        writer = CdfWriter(file, global_attributes(archive), [*variables, *shared.values])
        for variable, values in shared.values.items():
            writer.append(variable, values)
        done, total = 0, sum(len(group.item) for group in groups)
        for group in groups:
            for chunk in group.item.chunks():
                checkpoint(f"Writing {group.item.name}", done, total)
                for variable, work_out in group.variables.items():
                    writer.append(variable, work_out(chunk))
                done += len(chunk)


def _attribute_text(text: str) -> str:
    """Never empty, since CDF has no empty text."""
    return ascii_text(text).strip() or " "


def identifier(text: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", text.replace("/", "_over_"))[:200]
    return plain if plain[:1].isalpha() else f"v{plain}"


def global_attributes(archive: Archive) -> dict[str, list[str]]:
    spacecraft, format = archive.spacecraft or "unknown", archive.format or "unknown"
    source, descriptor = (re.sub(r"[^A-Za-z0-9]+", "-", name) for name in (spacecraft, format))
    level = "SIM>Simulated data" if archive.simulated else "L1>Decoded from restored tapes"
    logical_source = f"{source}_{level.partition('>')[0]}_{descriptor}".lower()
    first_day = format_time((archive.span or (0, 0))[0])[:10].replace("-", "")
    told = provenance([archive])
    attributes = {
        "Source_name": [f"{source}>{spacecraft}"],
        "Mission_group": [spacecraft],
        "Data_type": [level],
        "Descriptor": [f"{descriptor}>Tape format {format}"],
        "Data_version": ["1"],
        "Logical_source": [logical_source],
        "Logical_file_id": [f"{logical_source}_{first_day}_v01"],
        "Logical_source_description": told["title"],
        "PI_name": ["unknown"],
        "PI_affiliation": ["unknown"],
        "TEXT": [*[_SIMULATED] * archive.simulated, *_TEXT],
        "Generated_by": ["spacetape"],
        "Spacetape_format_version": [str(VERSION)],
        "Spacetape_decoder_version": [str(archive.decoder_version)],
        "Source_names": told["source_names"],
        "Source_sha256": told["source_sha256"],
        "Options": told["options"],
        "Assumptions": told["assumptions"] or ["none"],
    }
    return {name: list(map(_attribute_text, texts)) for name, texts in attributes.items()}


@dataclass
class Shared:
    """The variables that have one value for the whole file, and the names that are taken."""

    names: UniqueNames
    values: dict[Variable, NDArray] = field(default_factory=dict)
    _made: dict[str, str] = field(default_factory=dict)

    def add(self, wish: str, meaning: str, values: Sequence | NDArray, unit: str = "") -> str:
        """The variable's name. It is made only once."""
        if wish not in self._made:
            array = np.asarray(values)
            type = {"S": CHAR, "f": DOUBLE}.get(array.dtype.kind, INT4)
            name = self._made[wish] = self.names.take(wish)
            width = array.itemsize if type == CHAR else 1
            attributes = _attributes(name, type, meaning, unit, width)
            self.values[Variable(name, type, attributes, None, array.shape, width)] = array
        return self._made[wish]


def _attributes(name: str, type: int, meaning: str, unit: str, width: int) -> dict[str, Any]:
    meaning = _attribute_text(meaning)
    named = {"FIELDNAM": name[:50], "CATDESC": textwrap.shorten(meaning, 80, placeholder=" ...")}
    if named["CATDESC"] != meaning:
        named["VAR_NOTES"] = meaning
    if type == CHAR:
        return {**named, "VAR_TYPE": "metadata", "FORMAT": f"A{width}", "FILLVAL": " "}
    labelled = {"LABLAXIS": name[-20:], "UNITS": _attribute_text(unit)}
    return {**named, "VAR_TYPE": "support_data", **labelled, **_BY_TYPE[type]}


class Group:
    """The variables that share one epoch."""

    def __init__(self, stem: str, item: Series | Table, shared: Shared) -> None:
        self.item, self._stem, self._shared = item, stem, shared
        self.variables: dict[Variable, Values] = {}
        self._epoch = self.name("epoch")

    def name(self, part: str) -> str:
        return self._shared.names.take(identifier(f"{self._stem}_{part}"))

    def add(
        self,
        name: str,
        type: int,
        meaning: str,
        values: Values,
        unit: str = "",
        shape: tuple[int, ...] = (),
        width: int = 1,
        **more: str | float,
    ) -> str:
        attributes = _attributes(name, type, f"{self.item.name}: {meaning}", unit, width)
        attributes |= {"MONOTON": "INCREASE"} if name == self._epoch else {"DEPEND_0": self._epoch}
        attributes["LABLAXIS"] = name.removeprefix(f"{self._stem}_")[:20] or name[:20]
        variable = Variable(name, type, attributes | more, len(self.item), shape, width)
        self.variables[variable] = _with_fill(values) if type == DOUBLE else values
        return name

    def add_epoch(self, meaning: str, **more: str) -> None:
        self.add(self._epoch, TT2000, meaning, _epochs, "ns", (), 1, **more)

    def add_quality_and_origin(self) -> None:
        self.add(
            self.name("quality"),
            UINT2,
            "quality flags (see TEXT)",
            lambda item: item.rows.read("quality"),
        )
        parts = [b"tape  ", b"file  ", b"record"]
        labels = self._shared.add("origin_labels", "The parts of an origin", parts)
        self.add(
            self.name("origin"), INT4, "origin (see TEXT)", _origins, "", (3,), LABL_PTR_1=labels
        )


def series_group(name: str, series: Series, shared: Shared) -> Group:
    group, channel = Group(name, series, shared), series.channel
    shape = (channel.sectors,) if channel.sectors else ()
    axis: dict[str, Any] = {}
    if channel.sectors:
        numbers = np.arange(channel.sectors)
        axis["DEPEND_1"] = shared.add(f"sector_of_{channel.sectors}", "Sector, from 0", numbers)
    if channel.directions:
        meaning = f"{series.name}: mean direction of each sector"
        shared.add(f"{name}_direction", meaning, np.array(channel.directions, float), "degrees")

    before, after, error = map(group.name, ("before", "after", "uncertainty"))
    group.add_epoch("midpoint of the interval", DELTA_MINUS_VAR=before, DELTA_PLUS_VAR=after)
    group.add(before, INT8, "from the start to the epoch", _between("start", "time"), "ns")
    group.add(after, INT8, "from the epoch to the stop", _between("time", "stop"), "ns")
    about = [channel.title.removeprefix(channel.name).strip(), channel.species, channel.description]
    group.add(
        *(name, DOUBLE, ", ".join(filter(None, about)) or "rate", attrgetter("rate")),
        *(channel.unit, shape),
        VAR_TYPE="data",
        DISPLAY_TYPE="spectrogram" if shape else "time_series",
        SCALETYP="log" if channel.unit == "counts/s" else "linear",
        DELTA_MINUS_VAR=error,
        DELTA_PLUS_VAR=error,
        **axis,
    )
    deviation = attrgetter("uncertainty")
    group.add(error, DOUBLE, "standard deviation", deviation, channel.unit, shape, **axis)
    if series.has_counts:
        counts = attrgetter("counts")
        group.add(group.name("counts"), DOUBLE, "counts", counts, "counts", shape, **axis)
    meaning = "live time of one sector" if shape else "live time"
    group.add(group.name("live_time"), DOUBLE, meaning, attrgetter("live_time"), "s")
    if "coverage" in series.rows:
        meaning = "share of the period that samples cover"
        group.add(group.name("coverage"), DOUBLE, meaning, attrgetter("coverage"))
    group.add_quality_and_origin()
    return group


def table_group(name: str, table: Table, shared: Shared) -> Group:
    group = Group(name, table, shared)
    group.add_epoch("time of the row")
    for column, heading in table.headings.items():
        dtype, meaning = empty_column(table.rows, column).dtype, heading.meaning or column
        if dtype.kind not in "biuf" or (dtype.kind in "iu" and _outgrows_int8(table, column)):
            text = _digits(column) if dtype.kind in "iu" else _text(column)
            width = max((text(chunk).itemsize for chunk in table.chunks()), default=1)
            unit: dict[str, Any] = {"UNITS": _attribute_text(heading.unit)} if heading.unit else {}
            group.add(group.name(column), CHAR, meaning, text, width=width, **unit)
            continue
        type = DOUBLE if dtype.kind == "f" else INT4 if dtype.itemsize < 4 else INT8
        values = _integers(column) if type == INT8 else itemgetter(column)
        more: dict[str, Any] = {"VAR_TYPE": "data", "DISPLAY_TYPE": "time_series"}
        if heading.labels:
            notes = ", ".join(f"{value} = {label}" for value, label in enumerate(heading.labels))
            more["VAR_NOTES"] = _attribute_text(f"{meaning}: {notes}")
        group.add(group.name(column), type, meaning, values, heading.unit, **more)
    group.add_quality_and_origin()
    return group


def _outgrows_int8(table: Table, name: str) -> bool:
    """CDF has no unsigned integer of 64 bits, and takes the least signed one for fill."""
    chunks = (chunk[name] for chunk in table.chunks())
    known = (values[values == values] for values in chunks if values.itemsize > 4)
    return any(max(-int(v.min()), int(v.max())) >= 2**63 for v in known if len(v))


def _integers(name: str) -> Values:
    def filled(table: Table) -> NDArray:
        values = table[name]
        return np.where(values != values, -(2**63), values) if values.dtype == object else values

    return filled


def _digits(name: str) -> Values:
    return lambda table: np.strings.ljust(cells(table[name]), 1)


def _text(name: str) -> Values:
    """In ASCII, since readers drop any other byte, and end a text at a zero."""

    def spelt(table: Table) -> NDArray:
        distinct, which = np.unique(table[name].astype(str), return_inverse=True)
        texts = (re.sub(f"[\0{UNPRINTABLE}]", "?", text) for text in distinct.tolist())
        return np.array(list(map(ascii_text, texts)), np.bytes_)[which]

    return spelt


def _between(earlier: str, later: str) -> Values:
    return lambda s: (getattr(s, later) - getattr(s, earlier)).astype(np.int64) * 1_000_000


def _with_fill(values: Values) -> Values:
    def filled(item: Series | Table) -> NDArray:
        return np.nan_to_num(values(item).astype(np.float64), nan=_FILL, posinf=_FILL, neginf=_FILL)

    return filled


def _epochs(item: Series | Table) -> NDArray:
    return to_tt2000(item.rows.read("time"))


def _origins(item: Series | Table) -> NDArray:
    place, file, record = origins([one.tape for one in item.tapes], item.rows.read("address"))
    return np.stack([place + 1, file, record], axis=1)


def to_tt2000(millis: NDArray[np.int64]) -> NDArray[np.int64]:
    """Day by day, since before 1972 the scale gains 2.592 ms at every midnight."""
    day, time_of_day = np.divmod(millis, DAY_MS)
    days, which = np.unique(day, return_inverse=True)
    return np.array(list(map(_midnight, days.tolist())), np.int64)[which] + time_of_day * 1_000_000


@cache
def _midnight(day: int) -> int:
    from cdflib import cdfepoch

    moment: Any = as_datetime(day * DAY_MS).item()
    if getattr(moment, "year", None) not in _YEARS:
        raise SpacetapeError(
            f"CDF cannot hold the time {format_time(day * DAY_MS)}. Export a range within the "
            f"years {_YEARS[0]} to {_YEARS[-1]}, or choose CSV."
        )
    return int(cdfepoch.compute_tt2000([moment.year, moment.month, moment.day, 0, 0, 0, 0, 0, 0]))
