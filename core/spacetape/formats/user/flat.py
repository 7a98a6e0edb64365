"""Finding a layout's records in a file without framing, in which bytes may be lost or stray."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.formats.user.blocks import character_bits_of
from spacetape.formats.user.conditions import When
from spacetape.formats.user.dating import POSSIBLE, plain_times
from spacetape.formats.user.fields import UserField
from spacetape.formats.user.layout import RecordType, Spec
from spacetape.formats.user.lines import LINES, find_lines
from spacetape.formats.user.times import DAY_PARTS
from spacetape.model.address import MAX_RECORD_BYTES, MAX_RECORDS
from spacetape.model.columns import Integers
from spacetape.model.times import DAY_MS, NO_TIME
from spacetape.tape import find_variable_blocks
from spacetape.tape.sync import Read, RecordKind, find_records

Mask = NDArray[np.bool_]

_SAMPLE_BYTES = 16_384
_SAMPLE_RECORDS = 64
_MOST_STRAY_BYTES = _FRAMES_TRIED = 3
_LINE_ENDS = (0x0A, 0x0D, 0x15, 0x25)  # in ASCII, and in EBCDIC
_UNSTEADY_REACH_MS = 400 * DAY_MS


def find_layout_records(spec: Spec, read: Read, size: int) -> Integers | None:
    """As `Format.find_records`. A file in which nothing is shifted is cut evenly."""
    blocks = spec.blocks
    if blocks.format == LINES:
        return find_lines(read, size, spec.positions.code)
    if blocks.format.startswith("V"):
        return find_variable_blocks(read, size)
    bits = blocks.character_bits or character_bits_of(read(0, min(size, _SAMPLE_BYTES)))
    length, unit = blocks.flat_lengths(bits)
    if size // length >= MAX_RECORDS or length > MAX_RECORD_BYTES:
        return None
    even = np.diff(np.append(np.arange(0, size, length), size))
    if blocks.has_descriptors or not 2 * unit <= size < unit * MAX_RECORDS:
        return even
    test = _RecordTest(spec, unit, bits, read, size)
    if not test.can_tell or (lengths := find_records(read, size, [test.kind])) is None:
        return even
    shifted = (lengths == unit) & (np.cumsum(lengths) % unit > 0)
    return lengths if shifted.any() or not test.ends_well else even


class _RecordTest:
    """What the records of one file look like, as its two ends show.

    It judges rows of `unit` bytes: a record, or a block if that holds more than records.
    """

    def __init__(self, spec: Spec, unit: int, bits: int, read: Read, size: int) -> None:
        self._spec, self._bits, blocks = spec, bits, spec.blocks
        record = blocks.record or max(unit * bits - blocks.header - blocks.spare, 1)
        self._units = record // spec.positions.unit_bits
        self._starts = np.arange(blocks.header, unit * bits - blocks.spare - record + 1, record)
        self._spans: dict[RecordType, tuple[float, float]] = {}
        self._justified = True
        """Whether numbers end their fields. Text that is shifted may otherwise read the same."""

        count = min(size // unit, max(_SAMPLE_RECORDS // max(len(self._starts), 1), 3))
        places = (0, (size // unit - count) * unit, size - count * unit)
        data = b"".join(read(place, count * unit) for place in places)
        samples = np.frombuffer(data, np.uint8).reshape(len(places), count, unit)
        rows = samples.reshape(-1, unit)
        records = size // unit * len(self._starts)
        steady = self._learn_times(rows, records)
        if not self._spans:
            self._justified = False
            steady = self._learn_times(rows, records)
        self._line_end = _line_end(spec, rows[steady] if steady.any() else rows[:3])
        if 2 * self._are_intact(rows[steady]).sum() < steady.sum():
            self._starts = self._starts[:1]  # most blocks have records that are unused

        self.ends_well = self._ends_well(samples[1, -1:], size % unit)
        """Whether the end of the file gives no sign that anything before it is shifted."""
        self.can_tell = bool(self._spans) or any(kind.frames for kind in spec.types)
        """Whether times or frames tell a record from shifted bytes."""
        reach = blocks.header + max(map(_head_bits, spec.types))
        self.kind = RecordKind(
            unit,
            head=min(-(-reach // bits), unit),
            is_start=lambda heads: self._pass(heads, self._starts[:1])[:, 0],
            is_intact=self._are_intact,
            needs_successor=True,
            has_strangers=True,
        )

    def _ends_well(self, last: Bytes, left: int) -> bool:
        """For the last whole row, and the number of bytes after it."""
        blocks = self._spec.blocks
        room = np.array([0, blocks.spare]) + blocks.header
        if not left or (blocks.record and ((left * self._bits - room) % blocks.record == 0).any()):
            return True
        is_cut_off = self._line_end or left > _MOST_STRAY_BYTES
        return bool(last.min() == last.max() or (is_cut_off and self._are_intact(last)[0]))

    def _learn_times(self, rows: Bytes, records: int) -> Mask:
        """Sets the times that are near the file's own. Marks the rows whose times run on evenly."""
        steady = np.zeros((len(rows), len(self._starts)), np.bool_)
        unsteady: dict[RecordType, tuple[int, float]] = {}
        clocks: dict[object, float] = {}
        for kind in self._spec.types if steady.size else ():
            times = self._times(kind, rows, self._starts)
            if times is None:
                continue
            matching = self._match(kind, kind.when, rows, self._starts) & (times != NO_TIME)
            own = np.flatnonzero(matching & self._ends_pass(kind, rows, self._starts))
            times, duration = times.ravel()[own], kind.time and kind.time.duration
            steps = np.diff(times)
            if isinstance(duration, int | float) and kind.time:
                step = np.full(len(steps), 1000 * duration * len(kind.time.repeats))
            else:
                step = np.roll(steps, 1)
            even = (step > 0) & (2 * np.abs(steps - step) <= step)
            follows = np.flatnonzero(even[:-2] & even[1:-1] & even[2:])  # one step may be chance
            if len(follows):
                steady.flat[own[follows]] = True
                first, last = times[follows].min(), times[follows].max()
                reach = max(last - first, records * np.median(step[follows]))
                self._spans[kind] = first - reach, last + reach
                clocks[_clock(kind)] = first
            elif len(times):
                unsteady[kind] = int(own[0]), float(np.median(times[:3]))
        # Shifted records may pass for another type, so a steady or earlier one's clock overrules.
        for kind in sorted(unsteady, key=unsteady.__getitem__):
            middle = clocks.setdefault(_clock(kind), unsteady[kind][1])
            self._spans[kind] = middle - _UNSTEADY_REACH_MS, middle + _UNSTEADY_REACH_MS
        return np.asarray(steady.any(axis=1))

    def _are_intact(self, rows: Bytes) -> Mask:
        if self._line_end:
            return np.asarray(rows[:, -1] == self._line_end)
        return np.asarray(self._pass(rows, self._starts, to_end=True).all(axis=1))

    def _pass(self, rows: Bytes, starts: Integers, *, to_end: bool = False) -> Mask:
        """For the records at these bits of each row, whether they have a type and a likely time.

        Of frames with a `when`, one of the first few must pass, and `to_end` those at both ends.
        """
        passing = np.zeros((len(rows), len(starts)), np.bool_)
        for kind in reversed(self._spec.types):
            if not (kind.when or kind.frames or kind in self._spans):
                continue
            tried = range(_FRAMES_TRIED if kind.frames else 1)
            likely = np.any([self._is_likely(kind, rows, starts, n) for n in tried], axis=0)
            if to_end and kind.frames:
                likely &= self._ends_pass(kind, rows, starts)
            passing = np.where(self._match(kind, kind.when, rows, starts), likely, passing)
        return passing

    def _is_likely(self, kind: RecordType, rows: Bytes, starts: Integers, frame: int) -> Mask:
        likely, span = self._frame_passes(kind, rows, starts, frame), self._spans.get(kind)
        if (span or kind.frames) and (times := self._times(kind, rows, starts, frame)) is not None:
            first, last = span or POSSIBLE
            likely &= (times != NO_TIME) & ((times - first) % _period(kind) <= last - first)
        return likely

    def _ends_pass(self, kind: RecordType, rows: Bytes, starts: Integers) -> Mask:
        """A record that is a whole frame out of step has all its frames but the first or last."""
        first, last = (self._frame_passes(kind, rows, starts, frame) for frame in (0, -1))
        return first & last

    def _frame_passes(self, kind: RecordType, rows: Bytes, starts: Integers, frame: int) -> Mask:
        when = {name: one for group in kind.frames.values() for name, one in group.when.items()}
        return self._match(kind, when, rows, starts, frame)

    def _match(
        self, kind: RecordType, when: When, rows: Bytes, starts: Integers, frame: int = 0
    ) -> Mask:
        matching = np.ones((len(rows), len(starts)), np.bool_)
        for name, condition in when.items():
            values = np.array([self._units])
            if one := kind.fields.get(name):
                values = one.field.convert(self._words(one, rows, starts, frame))
            matching &= condition.holds(values)
        return matching

    def _times(
        self, kind: RecordType, rows: Bytes, starts: Integers, frame: int = 0
    ) -> Integers | None:
        """None if such records state no time."""
        if (time := kind.time) is None:
            return None
        own = {}
        for source in time.start.values():
            if isinstance(source, str) and (one := kind.fields.get(source)):
                words = self._words(one, rows, starts, frame)
                own[source] = time.numbers(source, one, words).astype(np.float64).ravel()
                if one.is_fortran and self._justified:
                    blanks = words == one.blank
                    own[source][(blanks[..., -1] & ~blanks.all(axis=-1)).ravel()] = np.nan
        return plain_times(time, own).reshape(len(rows), len(starts)) if own else None

    def _words(self, one: UserField, rows: Bytes, starts: Integers, frame: int) -> NDArray:
        start = starts + one.field.starts.take(frame, mode="wrap")
        return replace(one.field, start=start).extract(rows.T, self._bits)


def _clock(kind: RecordType) -> object:
    """The same for types whose frames have their times in the same fields."""
    return tuple(kind.time.start.items()) if kind.time and kind.frames else kind


def _head_bits(kind: RecordType) -> int:
    """Enough to know the start of a record, even of one in which the file is cut off."""
    tried = (np.ptp(group.starts[:_FRAMES_TRIED]) for group in kind.frames.values())
    return kind.least_bits + int(max(tried)) if kind.frames else kind.layout.bits


def _period(kind: RecordType) -> float:
    """After which the times in such records repeat, since they lack a day or a year."""
    if kind.time and kind.time.giver(*DAY_PARTS) is not None:
        return DAY_MS
    return 366 * DAY_MS if kind.time and kind.time.giver("year") is not None else 2.0**52


def _line_end(spec: Spec, rows: Bytes) -> int | None:
    """The one in which most of these rows end, if they are text."""
    ends = np.bincount(rows[:, -1])
    is_text = any(field.is_fortran for kind in spec.types for field in kind.fields.values())
    is_shared = ends.argmax() in _LINE_ENDS and 2 * ends.max() > len(rows)
    return int(ends.argmax()) if is_text and is_shared else None
