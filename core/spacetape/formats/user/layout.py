"""What a layout file says, checked: its record types, with their fields, times and series."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations

from spacetape.formats.layout_files import tape_patterns
from spacetape.formats.registry import FORMATS
from spacetape.formats.user.blocks import Blocks
from spacetape.formats.user.conditions import When, parse_when
from spacetape.formats.user.fields import Positions, UserField, parse_field, parse_groups
from spacetape.formats.user.lines import LINES
from spacetape.formats.user.series import SeriesSpec, parse_series, values_named
from spacetape.formats.user.times import TimeSpec, iso_fields, parse_time
from spacetape.frozen import frozen
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.columns import Integers
from spacetape.model.document import DocumentError, Section
from spacetape.model.layout import Layout
from spacetape.model.names import count_of

VERSION = 1
ONLY_TYPE = "records"
"""The name of the record type in a layout that declares none, or only ignored ones."""

_UNNAMED = "layout"
_OF_THE_FILE = ("version", "name", "title", "spacecraft", "tapes", "positions", "blocks", "records")
_OF_A_TYPE = ("groups", "fields", "time", "stop", "series")
_RESERVED = ("time", "address", "quality", "tape", "file", "record")


@frozen
class FrameGroup:
    """A group with a `when`. Each of its repeats is a frame, which vouches for itself."""

    starts: Integers
    when: When
    section: Section


@frozen
class RecordType:
    """A table under `[records]`, or the whole layout if it has none."""

    name: str
    fields: Mapping[str, UserField]
    layout: Layout
    """Of the fields that have a fixed place."""
    when: When
    frames: Mapping[str, FrameGroup]
    time: TimeSpec | None
    series: Sequence[SeriesSpec]
    is_ignored: bool
    section: Section

    @property
    def least_bits(self) -> int:
        """Of a record that can be read. It may end after its first frame."""
        later = {name: int(one.starts[-1] - one.starts[0]) for name, one in self.frames.items()}
        stops = (one.stop_bit - later.get(one.group, 0) for one in self.fields.values())
        return max(stops, default=1)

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


@frozen
class Spec:
    """A whole layout file."""

    name: str
    title: str
    spacecraft: str | None
    positions: Positions
    blocks: Blocks
    types: Sequence[RecordType]

    @property
    def subject(self) -> str:
        """With which a sentence about it begins."""
        return "The layout" if self.name == _UNNAMED else f"The layout {self.name}"

    @property
    def streams(self) -> dict[str, str]:
        """For each type with times, its name; or those of all the types that share its series."""
        timed = {
            kind.name: {one.channel.name for one in kind.series} for kind in self.types if kind.time
        }
        joined = {name: {name} for name in timed}
        for one, other in combinations(timed, 2):
            if timed[one] & timed[other]:
                both = joined[one] | joined[other]
                joined |= dict.fromkeys(both, both)
        return {name: " or ".join(n for n in timed if n in joined[name]) for name in timed}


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
    name = top.text("name").strip() or _UNNAMED
    if name.lower() in FORMATS:
        raise top.error("name", f"{name} is a built-in format. Choose another name.")
    with noting(mistakes):
        tape_patterns(top)
    in_lines = Blocks.format_in(top.section("blocks")) == LINES
    positions = Positions.parse(top.section("positions"), in_lines=in_lines)
    blocks = Blocks.parse(top.section("blocks"), positions)
    types = _types(top, positions, blocks, mistakes)
    with noting(mistakes):
        _check_names(types)
    title, spacecraft = top.text("title", name), top.text("spacecraft") or None
    return Spec(name, title, spacecraft, positions, blocks, types)


def _scopes(top: Section) -> dict[str, Section]:
    """The table of each type of record. `top` describes what ignored types alone leave over."""
    scopes = top.named_sections("records")
    for place, scope in enumerate(scopes.values(), 1):
        scope.allow("when", "ignore", *_OF_A_TYPE)
        if place < len(scopes) and not scope.section("when").values:
            problem = "only the last type may take all records. Add such as when = { kind = 1 }."
            raise scope.error("when", problem)
        for key in ("time", "stop", "series") if _is_ignored(scope) else ():
            if key in scope:
                raise scope.error(key, "an ignored type has none. Remove this, or ignore.")
    if not all(map(_is_ignored, scopes.values())):
        return scopes
    if ONLY_TYPE in scopes or not all(scope.section("when").values for scope in scopes.values()):
        raise top.error("records", "no type is left to read. Give the last a name and a when.")
    return scopes | {ONLY_TYPE: top}


def _is_ignored(scope: Section) -> bool:
    return bool(scope.path and scope.get("ignore", bool, default=False))


def _types(
    top: Section, positions: Positions, blocks: Blocks, mistakes: Mistakes
) -> list[RecordType]:
    scopes, texts = _scopes(top), set()
    with noting(mistakes):
        texts = iso_fields(top, *scopes.values())
    groups = {
        name: parse_groups(top, positions) | parse_groups(scope, positions)
        for name, scope in scopes.items()
    }
    fields: dict[str, dict[str, UserField]] = {name: {} for name in scopes}
    limit = blocks.record or MAX_RECORD_BYTES * 8
    for name, scope in scopes.items():
        for key, section in _field_sections(top, scope).items():
            with noting(mistakes):
                field = parse_field(key, section, positions, groups[name], is_iso=key in texts)
                if field.stop_bit > limit:
                    raise past_the_end(field, limit, positions)
                fields[name][key] = field
    types = []
    for name, scope in scopes.items():
        own, time, is_ignored = fields[name], None, _is_ignored(scope)
        with noting(mistakes):
            if "stop" in scope and "time" not in scope:
                raise scope.error("stop", "a stop needs a start. Add a [time] table beside it.")
            if "time" in (timed := scope if "time" in scope else top) and not is_ignored:
                time = parse_time(timed, own, fields)
        frames, series = {}, []
        for key, section in (top.named_sections("groups") | scope.named_sections("groups")).items():
            with noting(mistakes):
                if "when" in section and any(one.group == key for one in own.values()):
                    when = parse_when(section, own, key)
                    frames[key] = FrameGroup(groups[name][key], when, section)
        for key, section in _series_sections(top, scope, own, fields).items():
            with noting(mistakes):
                if time is None:
                    raise section.error("", "a series needs times. Add a [time] table.")
                series.append(parse_series(key, section, own))
        bits = max([1, *(field.stop_bit for field in own.values())])
        layout = Layout(name, bits, (one.field for one in own.values() if not one.in_columns))
        with noting(mistakes if is_ignored else None):
            when = parse_when(scope, own, of_records=True) if scope is not top else {}
            types.append(
                RecordType(name, own, layout, when, frames, time, series, is_ignored, scope)
            )
    return types


def _field_sections(top: Section, scope: Section) -> dict[str, Section]:
    """The fields that all records have, and then this type's own. An ignored type needs few."""
    shared = top.named_sections("fields")
    if _is_ignored(scope):
        shared = {key: one for key, one in shared.items() if key in scope.section("when").values}
    return shared | scope.named_sections("fields")


def _series_sections(
    top: Section,
    scope: Section,
    own: Mapping[str, UserField],
    all_types: Mapping[str, Mapping[str, UserField]],
) -> dict[str, Section]:
    """A series above the types is in each that has its field. If none has, each reports that."""
    known = {name for fields in all_types.values() for name in fields} - set(own)
    shared = {} if _is_ignored(scope) else top.named_sections("series")
    mine = {
        key: one for key, one in shared.items() if scope is top or values_named(one) not in known
    }
    return mine | scope.named_sections("series")


def _check_names(types: Sequence[RecordType]) -> None:
    series: dict[str, SeriesSpec] = {}
    table_names = set()
    for kind in types:
        for one in kind.series:
            if not series.setdefault(one.channel.name.casefold(), one).can_join(one):
                problem = "another series has this name, but differs, as in its unit or sectors."
                raise one.section.error("", f"{problem} Rename one, or make the two alike.")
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
