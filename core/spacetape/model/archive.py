"""Everything that was read from the tapes of one instrument."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from spacetape.model.calibration import Calibration
from spacetape.model.condition import Condition
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import SpacetapeError, UnknownNameError
from spacetape.model.finding import Finding
from spacetape.model.interpolation import interpolate
from spacetape.model.names import Catalog, count_of, name_list, unknown_name
from spacetape.model.progress import with_checkpoints
from spacetape.model.rows import Computed, DeferredRows, Rows
from spacetape.model.series import Floats, Series, Timed, TimedRows
from spacetape.model.table import Table
from spacetape.model.times import Span, TimeLike, as_datetime, format_time, parse_range

MERGE_POLICIES = ("best", "first", "last", "none")


@dataclass(frozen=True, eq=False, repr=False)
class Archive:
    """Everything that was read from the tapes of one instrument. `spacetape.open` makes one.

    Attributes:
        tapes: Each tape, with how it was read.
        series: Each `Series` by its name, in instrument order.
        tables: Each `Table` by its name, such as `events`, `housekeeping` or `orbit`.
        findings: A `Finding` for each flaw, and for each guess that was made.
        superseded: By series, the samples that lost to another copy of the same time.
        merge: The policy that chose between copies: `best`, `first`, `last` or `none`.
        condition: What `where` has asked of the samples, if anything.
        calibration: The user's calibration file, if one was given.
        orbit_source: The archive of orbit tapes that lends this one its table `orbit`, if any.
        whole: The archive that `select` or `where` cut this one from, if they did.
    """

    tapes: Sequence[DecodedTape]
    series: Mapping[str, Series] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    superseded: Mapping[str, Series] = field(default_factory=dict)
    merge: str = "best"
    condition: str = ""
    calibration: Calibration | None = None
    orbit_source: "Archive | None" = None
    whole: "Archive | None" = None

    def __post_init__(self) -> None:
        tapes = tuple(self.tapes)
        why_empty = self.tapes[0].note
        for attribute, noun in (("series", "series"), ("tables", "table"), ("superseded", "copy")):
            items = {
                name: item if self.borrows(item) else replace(item, tapes=tapes)
                for name, item in getattr(self, attribute).items()
            }
            labels = {} if noun == "table" else _labels(items)
            catalog = Catalog(items, f"{self.name} has no {noun}", why_empty, labels)
            object.__setattr__(self, attribute, catalog)

    def borrows(self, item: TimedRows) -> bool:
        """Whether the rows of `item` lie on the tapes of `orbit_source`."""
        return bool(
            self.orbit_source and item.tapes and item.tapes[0] is self.orbit_source.tapes[0]
        )

    @property
    def own_tables(self) -> dict[str, Table]:
        """Without a borrowed orbit."""
        return {name: table for name, table in self.tables.items() if not self.borrows(table)}

    def __repr__(self) -> str:
        contents = f"{len(self.series)} series, {count_of(len(self.findings), 'finding')}"
        dates = " to ".join(map(format_time, self.span or ()))
        parts = (self.title, dates, self.condition and f"where {self.condition}", contents)
        return f"<Archive {self.name}: {', '.join(filter(None, parts))}>"

    def _repr_html_(self) -> str:
        from spacetape.notebook import archive_html

        return archive_html(self)

    @property
    def format(self) -> str | None:
        """Such as `imp-eis`; None if the tape is unrecognised."""
        return self.tapes[0].format

    @property
    def spacecraft(self) -> str | None:
        """Such as `IMP-7`; None if it is unknown."""
        return self.tapes[0].spacecraft

    @property
    def simulated(self) -> bool:
        """Whether a simulator made the data."""
        return any(tape.simulated for tape in self.tapes)

    @property
    def decoder_version(self) -> int:
        """The version of the oldest decoder that read any of the tapes."""
        return min(tape.decoder_version for tape in self.tapes)

    @property
    def name(self) -> str:
        """Names the tapes, for messages."""
        more = len(self.tapes) - 1
        return self.tapes[0].name + (f" (and {count_of(more, 'more tape')})" if more else "")

    @property
    def title(self) -> str:
        """Such as `IMP-7 imp-eis (simulated)`."""
        notes = (self.simulated and "simulated", self.tapes[0].excerpt)
        kind = self.format or ("unrecognised" if any(t.tape for t in self.tapes) else "unread")
        words = [self.spacecraft, kind, *(f"({n})" for n in notes if n)]
        return " ".join(word for word in words if word)

    @property
    def has_rows(self) -> bool:
        """Whether there is a `span`, which takes longer to find."""
        return any(self.series.values()) or any(self.tables.values())

    @cached_property
    def span(self) -> Span | None:
        """From the first sample or row to the last, in milliseconds. `stop` lies just past it."""
        edges = []
        for item in filter(len, [*self.series.values(), *self.own_tables.values()]):
            ends = item.rows.ends()
            duration = ends.read("duration") if "duration" in ends else 0
            start = ends.read("time") - duration // 2
            edges += [int(start.min()), int((start + np.maximum(duration, 1)).max())]
        return (min(edges), max(edges)) if edges else None

    @cached_property
    def column_names(self) -> list[str]:
        """The columns that plot like channels, as `table.column`."""
        return [
            f"{table.name}.{column}"
            for table in self.tables.values()
            if table.name != "events"
            for column in table.numeric_columns
        ]

    def channel(self, name: str) -> Series:
        """The series with this `name` or label, or one of `column_names` as a series."""
        if name not in self.series and name in self.column_names:
            table, _, column = name.partition(".")
            return self.tables[table].as_series(column)
        return self.series[name]

    def match(self, patterns: str | Iterable[str]) -> list[str]:
        """The names of the channels that `patterns` mean: names or labels, with wildcards."""
        found = (name for pattern in name_list(patterns) for name in self._match(pattern))
        return list(dict.fromkeys(found))

    def _match(self, pattern: str) -> list[str]:
        if pattern in list(self.series) or pattern in self.column_names:
            return [pattern]
        labels = _labelled(self.series)
        names = [(name, name) for name in self.series]
        columns = [(name, name) for name in self.column_names]
        bare_columns = [(name, name.partition(".")[2]) for name in self.column_names]
        has_wildcard = any(character in pattern for character in "*?[")
        # A name beats a label, and a series a column, so that `*` means the count rates.
        for keys in (names + labels * has_wildcard, labels, columns + bare_columns):
            folded = pattern.casefold()
            if found := [name for name, key in keys if key and fnmatchcase(key.casefold(), folded)]:
                return found
        problem = f"{self.name} has no channel"
        if not names and not columns and self.tapes[0].note:
            raise UnknownNameError(f"{problem} {pattern!r}. {self.tapes[0].note}")
        raise unknown_name(problem, pattern, (key for _, key in names + labels + columns if key))

    def select(
        self,
        start: TimeLike | None = None,
        stop: TimeLike | None = None,
        names: str | Iterable[str] | None = None,
    ) -> "Archive":
        """An `Archive` of the samples whose midpoint is in [start, stop). It copies nothing.

        `start` and `stop` are text, `datetime` or `datetime64`, and None leaves an end open.
        `names` chooses channels as `match` does. Tables and findings are cut to the same time.
        """
        first, last = parse_range(start, stop)

        def cut(item: Timed) -> Timed:
            return item.with_rows(item.rows.between(first, last))

        def cut_series(series: Series) -> Series:
            return replace(cut(series), all_times=series.unselected().rows)

        since, until = (None if end is None else as_datetime(end) for end in (first, last))

        def concerns(finding: Finding) -> bool:
            if finding.start is None or finding.stop is None:
                return True
            before = since is not None and finding.stop <= since
            return not (before or (until is not None and finding.start >= until))

        chosen = list(self.series) if names is None else self.match(names)
        return replace(
            self,
            series={name: cut_series(self.channel(name)) for name in chosen},
            tables={name: cut(table) for name, table in self.tables.items()},
            findings=list(filter(concerns, with_checkpoints("Selecting", self.findings))),
            superseded={n: cut(s) for n, s in self.superseded.items() if n in chosen},
            whole=self.whole or self,
        )

    def where(self, condition: str) -> "Archive":
        """An `Archive` of the samples and rows at whose midpoints a `condition` holds.

        Such as `orbit.L > 3 and orbit.L < 6`. It is parsed, never run as code. Where a value is
        unknown, as in a gap of the orbit, no comparison with it holds, nor does its opposite.
        """
        parsed = Condition.parse(condition, self.one_channel)
        if (known := self._last_where.get(parsed.text)) is None:
            self._last_where.clear()
            known = self._last_where[parsed.text] = self._where(parsed)
        return known

    @cached_property
    def _last_where(self) -> dict[str, "Archive"]:
        """So that every view of one condition shares the work of applying it."""
        return {}

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_last_where"}

    def _where(self, parsed: Condition) -> "Archive":
        def holds(rows: Rows) -> NDArray[np.bool_]:
            return parsed.holds(partial(self.values_at, times=rows.read("time")))

        def kept(rows: Rows) -> Rows:
            return DeferredRows(rows, partial(rows.where, holds, "Applying the condition"))

        def cut(series: Series) -> Series:
            all_times = None if series.all_times is None else kept(series.all_times)
            return replace(series, rows=kept(series.rows), all_times=all_times)

        return replace(
            self,
            series={name: cut(series) for name, series in self.series.items()},
            tables={name: table.with_rows(kept(table.rows)) for name, table in self.tables.items()},
            superseded={name: cut(series) for name, series in self.superseded.items()},
            condition=f"({self.condition}) and ({parsed.text})" if self.condition else parsed.text,
            whole=self.whole or self,
        )

    def one_channel(self, name: str) -> str:
        """The full name of the one series or column that `name` means, selected or not."""
        whole = self.whole or self
        if name in whole.series:
            return whole.series[name].name
        first, *others = whole.match([name])
        if others:
            raise SpacetapeError(f"{name!r} may mean {' or '.join([first, *others])}. Name one.")
        return first

    def holder(self, name: str) -> "Archive":
        """The archive that has all the rows of the channel `name`, and knows their gaps."""
        lent = self.orbit_source if name.startswith("orbit.") else None
        return lent or self.whole or self

    def values_at(self, name: str, times: NDArray) -> Floats:
        """The channel `name` at `times`: linear between a table's rows, or the nearest sample.

        A value is NaN outside the data and across a gap. Selections and conditions do not count.
        """
        whole = self.holder(name)
        series = whole.channel(name)
        rows, role = series.rows, series.channel.role
        if name in whole.series:
            return _sampled(series, times)
        return interpolate(rows, {"rate": role}, times, whole.gaps)["rate"]

    @cached_property
    def gaps(self) -> NDArray[np.datetime64]:
        """The start and stop of each gap in the tapes, across which nothing is interpolated."""
        own = {tape.name for tape in self.tapes}
        found = (
            f for f in self.findings if f.kind == "gap" and f.start is not None and f.tape in own
        )
        return np.array([(finding.start, finding.stop) for finding in found], "datetime64[ms]")


def _labelled(series: Mapping[str, Series]) -> list[tuple[str, str]]:
    """Names and their labels. A stored flux is `P2.flux`, and `P2` too if its counter is absent."""
    channels = {name: one.channel for name, one in series.items() if one.channel.label}
    fluxes = [(name, one.label) for name, one in channels.items() if one.is_flux]
    counters = [(name, one.label) for name, one in channels.items() if not one.is_flux]
    taken = {label for _, label in counters}
    return [
        *counters,
        *((name, f"{label}.flux") for name, label in fluxes),
        *((name, label) for name, label in fluxes if label not in taken),
    ]


def _labels(series: Mapping[str, Series]) -> dict[str, str]:
    """The name for each label. One that a counter shares with its sectors means the counter."""
    named = defaultdict(list)
    for name, label in _labelled(series):
        named[label].append(name)
    for label, names in named.items():
        named[label] = [name for name in names if not series[name].channel.sectors] or names
    return {label: names[0] for label, names in named.items() if label and len(names) == 1}


def _sampled(series: Series, times: NDArray) -> Floats:
    def rate(first: int, stop: int) -> Floats:
        values = series.with_rows(series.rows.slice(first, stop)).rate
        return values.mean(axis=1) if series.channel.sectors else values

    def time(first: int, stop: int) -> NDArray:
        return series.rows.slice(first, stop).read("time")

    rows = Rows.of({"time": Computed(len(series), time), "rate": Computed(len(series), rate)})
    return interpolate(rows, {"rate": "category"}, times)["rate"]
