"""An archive as the attributes and variables that the ISTP guidelines ask for."""

import re
from collections.abc import Sequence
from functools import partial
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import by_species, spin_average
from spacetape.codecs.text import UNPRINTABLE
from spacetape.io.cdf.container import (
    CHAR,
    DOUBLE,
    INT4,
    INT8,
    MOST_RECORDS,
    CdfWriter,
)
from spacetape.io.cdf.variables import Group, Shared, Values, attribute_text, identifier
from spacetape.io.csv import cells
from spacetape.io.naming import UniqueNames, ascii_text
from spacetape.io.provenance import QUALITY_FLAGS, empty_column, identity, provenance
from spacetape.io.selection import in_periods, periods_of
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.rows import Computed, Rows
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.times import format_time

VERSION = 1

_SIMULATED = "These data are simulated. No instrument measured them."
_TEXT = (
    "Each series' rate is the variable of the series' name. Its epoch is the midpoint of the "
    "accumulation interval. Suspect samples are kept, and flagged in its quality variable.",
    "An origin is the tape (its place in Source_names), the file and the record, each from 1.",
    "Quality flags: " + ", ".join(f"{bit} {name}" for name, bit in QUALITY_FLAGS.items()) + ".",
)

_BY_USER = ("condition", "calibration", "calibration_text")


def write_cdf(path: Path, archive: Archive) -> None:
    shared = Shared(UniqueNames())
    # The series choose their names before anything else can take them.
    names = [shared.names.take(identifier(name)) for name in archive.series]
    groups = [
        series_group(name, series, shared)
        for name, series in zip(names, archive.series.values(), strict=True)
    ]
    groups += [table_group(identifier(n), table, shared) for n, table in archive.tables.items()]
    averages = [
        series for series in archive.series.values() if "coverage" in series.rows and len(series)
    ]
    groups += [spectrogram_group(species, shared) for species in by_species(averages)]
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
        "Instrument_type": _instrument_type(archive),
        **{topic.capitalize(): told.get(topic, []) for topic in _BY_USER},
    }
    return {name: list(map(attribute_text, texts)) for name, texts in attributes.items() if texts}


def _instrument_type(archive: Archive) -> list[str]:
    """From ISTP's list. What a layout's instrument is may be unknown."""
    if not archive.tapes[0].layout_text:
        has_particles = archive.series or set(archive.tables) != {"orbit"}
        return ["Particles (space)" if has_particles else "Ephemeris/Attitude/Ancillary"]
    counters = (
        s.has_counts or s.channel.species or s.channel.passband for s in archive.series.values()
    )
    return ["Particles (space)"] if any(counters) else []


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

    group.add_interval()
    error = group.name("uncertainty")
    about = [channel.title.removeprefix(channel.name).strip(), channel.species, channel.description]
    group.add(
        name,
        DOUBLE,
        ", ".join(filter(None, about)) or "rate",
        attrgetter("rate"),
        channel.unit,
        shape,
        VAR_TYPE="data",
        DISPLAY_TYPE="spectrogram" if shape else "time_series",
        SCALETYP="log" if channel.unit == "counts/s" or channel.passband else "linear",
        DELTA_MINUS_VAR=error,
        DELTA_PLUS_VAR=error,
        **axis,
        **_identity(channel),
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


def _identity(channel: Channel) -> dict[str, Any]:
    known = {topic: v for topic, v in identity(channel).items() if v != "" and topic != "unit"}
    return {
        t.upper(): attribute_text(v) if isinstance(v, str) else float(v) for t, v in known.items()
    }


def _side_by_side(averages: Sequence[Series]) -> Series:
    """One series whose last axis is that of these. Each is NaN in the periods that it lacks."""
    time, duration = periods_of(averages)

    def read(column: str, first: int, stop: int) -> NDArray:
        values = np.full((stop - first, len(averages)), np.nan)
        for number, series in enumerate(averages if stop > first else ()):
            own, places = in_periods(series, (time[first:stop], duration[first:stop]))
            values[places, number] = getattr(spin_average(own), column)
        if column == "quality":
            return np.bitwise_or.reduce(np.nan_to_num(values).astype(np.uint16), axis=1)
        return values

    sources = {"rate": "rate", "error": "uncertainty", "quality": "quality"}
    columns = {name: Computed(len(time), partial(read, source)) for name, source in sources.items()}
    like = averages[0].channel
    kind = "rate" if like.unit == Channel.unit else "flux"
    channel = Channel(f"{like.species}_{kind}", unit=like.unit)
    return Series(channel, Rows.of({"time": time, "duration": duration, **columns}))


def spectrogram_group(averages: Sequence[Series], shared: Shared) -> Group:
    series, channels = _side_by_side(averages), [one.channel for one in averages]
    name = shared.names.take(identifier(series.name))
    low, high = np.array([channel.passband for channel in channels], float).T
    energy, unit = np.sqrt(low * high), channels[0].energy_unit
    below = shared.add(f"{name}_energy_minus", "From a band's lower edge", energy - low, unit)
    above = shared.add(f"{name}_energy_plus", "To a band's upper edge", high - energy, unit)
    meaning = f"Geometric mean energies of {', '.join(channel.name for channel in channels)}"
    edges = {"DELTA_MINUS_VAR": below, "DELTA_PLUS_VAR": above, "SCALETYP": "log"}
    axis: dict[str, Any] = {
        "DEPEND_1": shared.add(f"{name}_energy", meaning, energy, unit, **edges)
    }
    group = Group(name, series, shared)
    group.add_interval()
    error, unit, shape = group.name("uncertainty"), series.channel.unit, (len(channels),)
    group.add(
        name,
        DOUBLE,
        f"{channels[0].species} by energy",
        attrgetter("rate"),
        unit,
        shape,
        VAR_TYPE="data",
        DISPLAY_TYPE="spectrogram",
        SCALETYP="log",
        SPECIES=attribute_text(channels[0].species),
        DELTA_MINUS_VAR=error,
        DELTA_PLUS_VAR=error,
        **axis,
    )
    group.add(error, DOUBLE, "standard deviation", attrgetter("uncertainty"), unit, shape, **axis)
    group.add_quality()
    return group


def table_group(name: str, table: Table, shared: Shared) -> Group:
    group = Group(name, table, shared)
    group.add_epoch("time of the row")
    for column, heading in table.headings.items():
        dtype, meaning = empty_column(table.rows, column).dtype, heading.meaning or column
        if dtype.kind not in "biuf" or (dtype.kind in "iu" and _outgrows_int8(table, column)):
            text = _digits(column) if dtype.kind in "iu" else _text(column)
            width = max((text(chunk).itemsize for chunk in table.chunks()), default=1)
            unit: dict[str, Any] = {"UNITS": attribute_text(heading.unit)} if heading.unit else {}
            group.add(group.name(column), CHAR, meaning, text, width=width, **unit)
            continue
        type = DOUBLE if dtype.kind == "f" else INT4 if dtype.itemsize < 4 else INT8
        values = _integers(column) if type == INT8 else itemgetter(column)
        more: dict[str, Any] = {"VAR_TYPE": "data", "DISPLAY_TYPE": "time_series"}
        if heading.labels:
            notes = ", ".join(f"{value} = {label}" for value, label in enumerate(heading.labels))
            more["VAR_NOTES"] = attribute_text(f"{meaning}: {notes}")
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
