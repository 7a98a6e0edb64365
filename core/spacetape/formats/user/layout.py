"""What a layout file says, checked: its record types, with their fields, times and series."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.registry import FORMATS
from spacetape.formats.user.blocks import Blocks
from spacetape.formats.user.fields import (
    MOST_ELEMENTS,
    Positions,
    UserField,
    parse_field,
    parse_groups,
)
from spacetape.formats.user.times import TimeSpec, parse_time
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.channel import Channel
from spacetape.model.document import DocumentError, Section, is_number
from spacetape.model.layout import Layout
from spacetape.model.names import count_of, suggestion

VERSION = 1
ONLY_TYPE = "records"
"""The name of the record type in a layout that declares none."""

_OF_THE_FILE = ("version", "name", "title", "spacecraft", "positions", "blocks", "records")
_OF_A_TYPE = ("groups", "fields", "time", "stop", "series")
_RESERVED = ("time", "address", "quality", "tape", "file", "record")


@dataclass(frozen=True)
class SeriesSpec:
    """A line of `[series]`."""

    channel: Channel
    kind: str
    """`counts` or `rate`."""
    values: UserField
    error: UserField | None
    live_time: UserField | float | None
    """In seconds, of one sector where there are sectors."""
    section: Section

    @property
    def fields(self) -> list[UserField]:
        return [f for f in (self.values, self.error, self.live_time) if isinstance(f, UserField)]


@dataclass(frozen=True, eq=False)
class RecordType:
    """A table under `[records]`, or the whole layout if it has none."""

    name: str
    fields: Mapping[str, UserField]
    layout: Layout
    when: Mapping[str, Sequence[float | str]]
    """The values that fields have in records of this type."""
    time: TimeSpec | None
    series: Sequence[SeriesSpec]

    def is_wanted(self, name: str, values: NDArray) -> NDArray[np.bool_]:
        """Whether `when` asks for these values of one of its fields."""
        is_text = self.fields[name].is_text
        return np.isin(np.strings.strip(values) if is_text else values, self.when[name])

    @property
    def tables(self) -> dict[str, list[UserField]]:
        """What is neither time nor series: a table for the record, and one for each group."""
        if self.time is None:
            return {}
        used = {field.field.name for series in self.series for field in series.fields}
        prefix, tables = "" if self.name == ONLY_TYPE else f"{self.name}_", defaultdict(list)
        for name, field in self.fields.items():
            if name not in used and name not in self.time.sources:
                tables[prefix + field.group if field.group else self.name].append(field)
        return tables


@dataclass(frozen=True, eq=False)
class Spec:
    """A whole layout file."""

    name: str
    title: str
    spacecraft: str | None
    positions: Positions
    blocks: Blocks
    types: Sequence[RecordType]


Mistakes = list[DocumentError] | None


@contextmanager
def noting(mistakes: Mistakes) -> Iterator[None]:
    """A mistake in the block is added to the list; without a list, it is raised."""
    try:
        yield
    except DocumentError as error:
        if mistakes is None:
            raise
        mistakes.append(error)


def parse_layout(text: str, source: str, mistakes: Mistakes = None) -> Spec:
    """With a list for `mistakes`, a faulty field, time or series is noted there and left out."""
    top = Section.parse(text, source)
    if "version" not in top:
        raise top.error("version", f"this key is missing. Begin the file with version = {VERSION}.")
    if (version := top.get("version", int)) != VERSION:
        remedy = "Update spacetape." if version > VERSION else f"Give {VERSION}."
        problem = f"this spacetape reads version {VERSION}, not {version}. {remedy}"
        raise top.error("version", problem)
    with noting(mistakes):
        top.allow(*_OF_THE_FILE, *_OF_A_TYPE)
    name = top.text("name").strip() or "layout"
    if name.lower() in FORMATS:
        raise top.error("name", f"{name} is a built-in format. Choose another name.")
    positions = Positions.parse(top.section("positions"))
    blocks = Blocks.parse(top.section("blocks"), positions)
    types = _types(top, positions, blocks, mistakes)
    with noting(mistakes):
        _check_names(types)
    title, spacecraft = top.text("title", name), top.text("spacecraft") or None
    return Spec(name, title, spacecraft, positions, blocks, types)


def _types(
    top: Section, positions: Positions, blocks: Blocks, mistakes: Mistakes
) -> list[RecordType]:
    scopes = top.named_sections("records")
    for place, scope in enumerate(scopes.values(), 1):
        scope.allow("when", *_OF_A_TYPE)
        if place < len(scopes) and not scope.section("when").values:
            problem = "only the last type may take all records. Add such as when = { kind = 1 }."
            raise scope.error("when", problem)
    if scopes and "series" in top:
        raise top.error("series", "put each series under its type, as [records.NAME.series].")
    scopes = scopes or {ONLY_TYPE: top}
    fields = {
        name: _fields(top, scope, positions, blocks, mistakes) for name, scope in scopes.items()
    }
    types = []
    for name, scope in scopes.items():
        own, time = fields[name], None
        with noting(mistakes):
            if "stop" in scope and "time" not in scope:
                raise scope.error("stop", "a stop needs a start. Add a [time] table beside it.")
            if "time" in (timed := scope if "time" in scope else top):
                time = parse_time(timed, own, fields)
        series = []
        for series_name, section in scope.named_sections("series").items():
            with noting(mistakes):
                if time is None:
                    raise section.error("", "a series needs times. Add a [time] table.")
                series.append(_series(series_name, section, own))
        bits = max((field.stop_bit for field in own.values()), default=1)
        layout = Layout(name, bits, (field.field for field in own.values()))
        types.append(RecordType(name, own, layout, _when(scope.section("when"), own), time, series))
    return types


def _fields(
    top: Section, scope: Section, positions: Positions, blocks: Blocks, mistakes: Mistakes
) -> dict[str, UserField]:
    """The fields that all records have, and then this type's own."""
    groups = parse_groups(top, positions) | parse_groups(scope, positions)
    fields, limit = {}, blocks.record or MAX_RECORD_BYTES * 8
    for name, section in (top.named_sections("fields") | scope.named_sections("fields")).items():
        with noting(mistakes):
            field = parse_field(name, section, positions, groups)
            if field.stop_bit > limit:
                raise past_the_end(field, limit, positions)
            fields[name] = field
    return fields


def _check_names(types: Sequence[RecordType]) -> None:
    series_names, table_names = set(), set()
    for kind in types:
        for one in kind.series:
            if one.channel.name.casefold() in series_names:
                raise one.section.error("", "another series has this name. Rename one.")
            series_names.add(one.channel.name.casefold())
        for name, fields in kind.tables.items():
            for field in fields:
                if name in table_names or field.group != fields[0].group:
                    raise field.section.error("", f"two tables would be {name}. Rename a group.")
                if (taken := field.field.name) in _RESERVED:
                    problem = f"every table has its own {taken}. Choose such as {taken}_code."
                    raise field.section.error("", problem)
            table_names.add(name)


def past_the_end(field: UserField, record_bits: int, positions: Positions) -> Exception:
    """The error for a field that does not fit in records of this length."""
    last = (field.stop_bit - 1) // positions.unit_bits + positions.first
    size = count_of(record_bits // positions.unit_bits, positions.unit)
    return field.section.error(
        "at",
        f"the field ends at {positions.unit} {last:,}, past the end of a record of {size}. "
        f"Positions count from {positions.first}: check them, the count, and blocks.record_length.",
    )


def _when(section: Section, fields: Mapping[str, UserField]) -> dict[str, list[float | str]]:
    when = {}
    for name in section.values:
        single = [n for n, field in fields.items() if field.field.starts.size == 1]
        if name not in single:
            raise section.error(name, f"no single field has this name. {suggestion(name, single)}")
        kind = str if fields[name].is_text else float
        value = section.get(name, kind, list)
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(v, str) if kind is str else is_number(v) for v in values):
            raise section.error(name, f"give a list of {'texts' if kind is str else 'numbers'}.")
        when[name] = [v.strip() if kind is str else v for v in values]
    return when


def _series(name: str, section: Section, fields: Mapping[str, UserField]) -> SeriesSpec:
    section.allow(
        *("counts", "live_time", "rate", "error", "sectors", "directions"),
        *("label", "description", "unit", "species", "passband", "energy_unit"),
    )
    if ("counts" in section) == ("rate" in section):
        raise section.error("", "name one field, as either counts or rate.")
    kind = "counts" if "counts" in section else "rate"
    values = _field(section, kind, fields)
    sectors = section.whole("sectors", 2, MOST_ELEMENTS, 0)
    if sectors and (not values.count or values.count % sectors):
        raise section.error("sectors", f"give the field {values.field.name} count = {sectors}.")
    for key in ("error", "unit") if kind == "counts" else ():
        if key in section:
            raise section.error(key, "this is for rates. Counts have their own. Remove it.")
    if "directions" in section and not sectors:
        raise section.error("directions", "these need sectors. Add such as sectors = 8.")
    error = _field(section, "error", fields) if "error" in section else None
    if error and (error.group, error.count) != (values.group, values.count):
        raise section.error("error", "give its field the same count and group as the rate's.")
    passband = section.numbers("passband", 2)
    if passband and not 0 <= passband[0] < passband[1]:
        raise section.error("passband", "give the lower energy, then the higher.")
    channel = Channel(
        name,
        label=section.text("label"),
        description=section.text("description", values.field.meaning),
        unit=section.text("unit", values.field.unit) if kind == "rate" else "counts/s",
        sectors=sectors,
        directions=section.numbers("directions", sectors),
        species=section.text("species"),
        passband=(passband[0], passband[1]) if passband else None,
        energy_unit=section.text("energy_unit", "MeV"),
        role=values.role if kind == "rate" and not sectors else "",
    )
    live_time = _live_time(section, values, sectors, fields)
    return SeriesSpec(channel, kind, values, error, live_time, section)


def _field(section: Section, key: str, fields: Mapping[str, UserField]) -> UserField:
    name, numeric = section.get(key, str), [n for n, field in fields.items() if not field.is_text]
    if name not in numeric:
        raise section.error(key, f"no numeric field is named {name!r}. {suggestion(name, numeric)}")
    return fields[name]


def _live_time(
    section: Section, values: UserField, sectors: int, fields: Mapping[str, UserField]
) -> UserField | float | None:
    if "live_time" not in section:
        if "counts" in section:
            raise section.error("live_time", "counts need this. Give seconds, or a field's name.")
        return None
    if not isinstance(given := section.get("live_time", str, float), str):
        if given <= 0:
            raise section.error("live_time", "give a number of seconds above 0.")
        return float(given)
    field = _field(section, "live_time", fields)
    per_sample = values.count // (sectors or 1)
    if field.group not in ("", values.group) or field.count not in (0, per_sample):
        raise section.error("live_time", "its field needs one value for all, or one per sample.")
    field.require_seconds(section, "live_time")
    return field
