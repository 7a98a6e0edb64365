"""A layout's `[blocks]`, and cutting a tape into the logical records that it describes."""

from dataclasses import replace
from math import lcm

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import CODES, UNPRINTABLE
from spacetape.decoding import record_findings
from spacetape.formats.user.fields import Positions
from spacetape.formats.user.lines import LINES
from spacetape.frozen import frozen_value
from spacetape.model.address import MAX_RECORDS
from spacetape.model.columns import Integers, ranges
from spacetape.model.document import Section
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Damage, Tape
from spacetape.tape import (
    NO_FORMAT_S,
    RECORD_FORMATS,
    DataSet,
    LogicalRecords,
    Segments,
    deblock,
    looks_like_characters,
    read_labels,
    record_room,
)

_STORAGE = {"bytes": 8, "characters": 6}
_SAMPLE_BLOCKS = 8


@frozen_value
class Blocks:
    """Lengths are in bits. 0 and "" mean that the layout leaves it to the tape."""

    format: str
    record: int
    size: int
    header: int
    spare: int
    skip_records: int
    skip_files: int
    character_bits: int
    comments: tuple[str, ...]
    """What a line that holds no data begins with."""
    section: Section

    @classmethod
    def parse(cls, section: Section, positions: Positions) -> "Blocks":
        lengths = ("record_length", "size", "header", "spare")
        skips = ("skip_records", "skip_files")
        section.allow("format", *lengths, *skips, "storage", "comment")
        record, size, header, spare = (positions.bits_of(section, key) for key in lengths)
        format = cls.format_in(section)
        for key in (*lengths, "storage") if format == LINES else ():
            if key in section:
                raise section.error(key, "lines are found by their ends. Remove this.")
        if format.startswith("F") and not record:
            raise section.error("record_length", f"{format} needs this. Add record_length = ….")
        if format == "U" and record:
            raise section.error("format", 'U reads one record from each block. Give "FB".')
        if format.startswith(("V", "D")) and (spare or (header and format[0] == "V")):
            key = "spare" if spare else "header"
            raise section.error(key, f"the descriptors of {format} blocks say this. Remove it.")
        if size and header + record + spare > size:
            raise section.error("size", "no record fits in such a block. Check the lengths.")
        skip_records, skip_files = (section.whole(key, 0, MAX_RECORDS, 0) for key in skips)
        storage = section.choice("storage", _STORAGE, "bytes" if positions.unit_bits % 6 else "")
        bits = _STORAGE.get(storage, 0)
        rest = (skip_records, skip_files, bits, _comments(section, positions), section)
        return cls(format, record, size, header, spare, *rest)

    @staticmethod
    def format_in(section: Section) -> str:
        if section.text("format").strip().upper() == "S":
            raise section.error("format", NO_FORMAT_S)
        return str(section.choice("format", (*RECORD_FORMATS, LINES), ""))

    @property
    def has_descriptors(self) -> bool:
        return self.format.startswith(("V", "D"))

    def is_skipped(self, file: NDArray[np.int32]) -> NDArray[np.bool_]:
        """By number, so that a tape that lacks its header file loses no data in its place."""
        return (file <= self.skip_files) & (self.skip_files > 0)

    def of_data(self, tape: Tape) -> Integers:
        """The indices of the blocks that are neither labels nor in skipped files."""
        return np.flatnonzero(~read_labels(tape).is_label & ~self.is_skipped(tape.file))

    def settled_by(self, tape: Tape, label: DataSet | None) -> "Blocks":
        """With what the layout leaves open taken from a data set's label and the tape's bytes."""
        settled = self
        if label and not (self.format or self.header or self.spare):
            if label.record_format == "S":
                problem = f"{tape.name} has a data set {label.name} in format S. {NO_FORMAT_S}"
                raise self.section.error("format", problem)
            if label.record_format.startswith(("V", "D")):
                settled = replace(self, format=label.record_format)
            elif label.record_format.startswith("F"):
                settled = replace(self, record=self.record or 8 * label.record_length)
        if label and not self.header:
            settled = replace(settled, header=8 * label.prefix)
        bits = self.character_bits or 8 * settled.has_descriptors
        return replace(
            settled,
            format=settled.format or ("FB" if settled.record else "U"),
            character_bits=bits or character_bits_of(sample_bytes(tape)),
        )

    def flat_lengths(self, per_byte: int) -> tuple[int, int]:
        """In a file without framing, the bytes of a block, and of the least that stands alone."""
        bits = self.size or (self.record and self.header + self.record + self.spare)
        if not bits:
            problem = (
                "the file has no framing, so give this, or the blocks' size. For text, give "
                f'format = "{LINES}".'
            )
            raise self.section.error("record_length", problem)
        # Records that end within a byte share it with the next; blocks are filled up.
        shared = not (self.size or self.header or self.spare)
        length = lcm(bits, per_byte) // per_byte if shared else -(-bits // per_byte)
        record, rest = divmod(self.record, per_byte)
        only_records = record and not (rest or self.header or self.spare or length % record)
        return length, record if only_records else length

    def cut(self, tape: Tape, *, keeps_stumps: bool) -> tuple[LogicalRecords, Integers, int]:
        """The records, the bit of its first byte at which each begins, and the bits in a byte.

        Each data set is cut by its own label. A stump is what is left of a fixed record in which
        the tape is cut off.
        """
        indices, labels = self.of_data(tape), read_labels(tape)
        first = self.settled_by(tape, labels.data_set_of(int(indices[0])) if len(indices) else None)
        alike, ways = replace(self, character_bits=first.character_bits), {0: first}
        for found in labels.data_sets:
            rows, last = found.rows_in(indices), next(reversed(ways.values()))
            if rows.start < rows.stop and (way := alike.settled_by(tape, found)) != last:
                ways[rows.start] = way
        runs = zip(ways.values(), np.split(indices, list(ways)[1:]), strict=True)
        parts, phases = zip(
            *(way._cut(tape, blocks, keeps_stumps) for way, blocks in runs), strict=True
        )
        return LogicalRecords.join(parts), np.concatenate(phases), first.character_bits

    def _cut(
        self, tape: Tape, indices: Integers, keeps_stumps: bool
    ) -> tuple[LogicalRecords, Integers]:
        if not self.has_descriptors:
            return self._cut_evenly(tape, indices, keeps_stumps)
        logical = deblock(tape, self.format, blocks=indices, prefix=self.header // 8)
        if logical.span_blocks and "S" not in self.format:
            raise self.section.error("format", f'records of {tape.name} span blocks. Give "VBS".')
        return logical, np.zeros(len(logical), np.int64)

    def _cut_evenly(
        self, tape: Tape, indices: Integers, keeps_stumps: bool
    ) -> tuple[LogicalRecords, Integers]:
        room = tape.length[indices] * self.character_bits - self.header - self.spare
        if (
            self.record
            and self.character_bits == 8
            and not (self.spare or (self.record | self.header) % 8)
        ):
            room = 8 * record_room(tape, indices, self.header // 8, self.record // 8)
        count, odd = self._count(tape, indices, room) if self.record else (room > 0, room <= 0)
        count = count.astype(np.int64)
        if keeps_stumps and self.record:
            count += odd & _are_cut_off(tape, indices) & (room + self.spare > count * self.record)
        if count.sum() > MAX_RECORDS:
            problem = f"this cuts {tape.name} into more than {MAX_RECORDS:,} records. Give more."
            raise self.section.error("record_length", problem)
        size = self.record or room[room > 0]
        place = ranges(0, count)
        start, phase = np.divmod(self.header + place * size, self.character_bits)
        block = np.repeat(indices, count)
        length = np.minimum(-(-(phase + size) // self.character_bits), tape.length[block] - start)
        segments = Segments(block, start, length, np.zeros_like(start))
        # A block that could hold several records may be damaged data, and not a header.
        header = self.header_blocks(tape, segments.block)[indices] & (room < 2 * self.record + 1)
        kept = f"The whole {'frames' if keeps_stumps else 'ones'} are read, and flagged."
        findings = [
            *_odd_blocks(tape, indices[odd & ~header & (count == 0)], "Nothing there is read."),
            *_odd_blocks(tape, indices[odd & (count > 0)], kept),
        ]
        return LogicalRecords(tape, self.format, segments, indices[odd], findings), phase

    def _count(self, tape: Tape, indices: Integers, room: Integers) -> tuple[Integers, NDArray]:
        """How many records can be trusted in each block, and whether its length is odd."""
        ends_file = np.isin(indices + 1, tape.file_edges)
        lacks_spare = ends_file & ((room + self.spare) % self.record == 0)
        room = room + self.spare * (lacks_spare & (room % self.record > 0))
        count, left = np.divmod(np.maximum(room, 0), self.record)
        left //= self.character_bits
        usual = np.bincount(left[count > 0], minlength=1).argmax()
        odd = (count == 0) | ((left != usual) & (left > 0))
        if tape.container == "flat":
            odd |= ~ends_file & ~np.isin(
                tape.length[indices], self.flat_lengths(self.character_bits)
            )
        # Bytes that are lost or gained shift all after them, unless the block is only cut off.
        return np.where(odd & ~_are_cut_off(tape, indices), 0, count), odd

    def header_blocks(self, tape: Tape, holders: Integers) -> NDArray[np.bool_]:
        """Marks the blocks that count as skipped records: a file's first, if they hold none."""
        first_holder = np.append(holders, len(tape))[np.searchsorted(holders, tape.file_edges[:-1])]
        stop = np.minimum(first_holder, tape.file_edges[:-1] + self.skip_records)
        return np.arange(len(tape)) < np.repeat(stop, np.diff(tape.file_edges))


def _comments(section: Section, positions: Positions) -> tuple[str, ...]:
    given = section.get("comment", str, list, default=[])
    marks = given if isinstance(given, list) else [given]
    if marks and not positions.in_lines:
        raise section.error("comment", f'this needs format = "{LINES}".')
    known = set(CODES[positions.code]) - {UNPRINTABLE}
    if not all(isinstance(mark, str) and mark.strip() and set(mark) <= known for mark in marks):
        raise section.error("comment", 'give the characters that begin one, such as "#".')
    return tuple(mark.lstrip() for mark in marks)


def _are_cut_off(tape: Tape, indices: Integers) -> NDArray[np.bool_]:
    ends_flat_file = np.isin(indices + 1, tape.file_edges) & (tape.container == "flat")
    return (tape.damage[indices] & Damage.TRUNCATED > 0) | ends_flat_file


def character_bits_of(sample: bytes) -> int:
    """Zeros are left out, since sparse bytes would pass for characters."""
    characters = np.frombuffer(sample.replace(b"\0", b""), np.uint8)
    return 6 if len(characters) and looks_like_characters(characters) else 8


def data_blocks(tape: Tape) -> Integers:
    """The indices of the blocks that are not labels."""
    return np.flatnonzero(~read_labels(tape).is_label)


def sample_bytes(tape: Tape) -> bytes:
    """Some blocks of data from all along the tape, end to end."""
    indices = data_blocks(tape)
    return b"".join(map(tape.read, indices[:: len(indices) // _SAMPLE_BLOCKS + 1].tolist()))


def _odd_blocks(tape: Tape, indices: Integers, outcome: str) -> list[Finding]:
    def message(run: slice) -> str:
        return (
            f"{count_of(run.stop - run.start, 'block')} of a length such as "
            f"{count_of(int(tape.length[run.start]), 'byte')}, which is no whole number of the "
            f"layout's records. {outcome}"
        )

    return record_findings(tape, "record-length", np.isin(np.arange(len(tape)), indices), message)
