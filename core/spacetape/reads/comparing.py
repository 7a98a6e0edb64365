"""Where reads of one reel differ: in their records, their tape marks and their bytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.model.columns import Integers
from spacetape.model.names import count_of
from spacetape.reads.alignment import align
from spacetape.reads.flat import cut_like
from spacetape.reads.items import ABSENT, MARK, Items
from spacetape.reads.read import Grade, Read, in_one_form, labelled

_MOST_SPANS_NAMED = 4


class Alignment:
    """Reads side by side: a row for each record or tape mark of the reel, and a column a read."""

    def __init__(self, items: Items, item: Integers) -> None:
        self.reads, self.items, self.item = items.reads, items, item
        self.key, self.grade, self.is_held = items.key[item], items.grade[item], item != ABSENT
        self.is_mark = (self.key == MARK).any(axis=1)

    @classmethod
    def of(cls, reads: Sequence[Read]) -> "Alignment":
        """The reads lose what only their containers differ in: parity bits, or lack of framing."""
        reads = in_one_form(reads)
        guide = max(reads, key=lambda read: (read.tape.container != "flat", read.is_cut))
        items = Items(
            [r if r is guide or r.tape.container != "flat" else cut_like(r, guide) for r in reads]
        )
        whole = cls(items, align(items))
        return cls(items, whole.item[~whole._is_hole])

    @property
    def _is_hole(self) -> NDArray[np.bool_]:
        """The marks that stood for missing files, where no read has such a file."""
        is_known = self.is_mark & (self.is_held & self._knows_marks).any(axis=1)
        runs = np.cumsum(~self.is_mark)
        is_spare = np.append(True, self.is_mark[:-1]) | (np.bincount(runs, is_known)[runs] > 0)
        return self.is_mark & ~is_known & is_spare

    @property
    def _knows_marks(self) -> NDArray[np.bool_]:
        return np.array([read.knows_marks for read in self.reads])

    @cached_property
    def denies_mark(self) -> NDArray[np.bool_]:
        """Whether a read lacks this mark, though it has the records around it and could say so."""
        marks, records = np.flatnonzero(self.is_mark), np.flatnonzero(~self.is_mark)
        after = np.searchsorted(records, marks)
        around = self.is_held[records[(after - 1).clip(0)]] & self.is_held[records[after]]
        # A folder of files knows that its files are apart, but not by how many marks.
        held = np.zeros((len(records), len(self.reads)), np.bool_)
        held[0] = True
        np.logical_or.at(held, after, self.is_held[marks])
        has_files = np.array([read.tape.file_count > 1 for read in self.reads])
        denies = np.zeros_like(self.is_held)
        denies[marks] = around & ~self.is_held[marks]
        denies[marks] &= self._knows_marks | (has_files & ~held[after])
        return denies

    def runs(self, chosen: NDArray[np.bool_], *alike: NDArray) -> Iterator[range]:
        """The runs of `chosen` rows, within which none of the columns `alike` changes."""
        columns = np.column_stack([chosen, self.is_mark, *alike])
        edges = np.r_[0, np.flatnonzero((columns[1:] != columns[:-1]).any(axis=1)) + 1, len(chosen)]
        kept = chosen[edges[:-1]]
        return map(range, edges[:-1][kept].tolist(), edges[1:][kept].tolist())

    def place(self, read: int, rows: range) -> "Place | None":
        """Where a read has these rows, which lie in one file. None if it lacks the first."""
        if not self.is_held[rows.start, read]:
            return None
        index = int(self.items.index[self.item[rows.start, read]])
        return Place(self.reads[read], index, 0 if self.is_mark[rows.start] else len(rows))


@dataclass(frozen=True)
class Place:
    """Records that follow each other in a file of a read, or else tape marks before a record."""

    read: Read
    index: int
    records: int

    @property
    def file(self) -> int:
        return int(self.read.tape.file[self.index])

    @property
    def record(self) -> int:
        return int(self.read.tape.record_numbers(self.index))

    @property
    def is_damaged(self) -> bool:
        return bool(self.records and self.read.grades[self.index] > Grade.SOUND)

    def __str__(self) -> str:
        if not self.records:
            return f"before file {self.file}"
        return records_text(self.file, self.record, self.records)


def records_text(file: int, record: int, count: int) -> str:
    """Such as `file 2, records 5-7`."""
    last = record + count - 1
    return f"file {file}, record" + (f"s {record}-{last}" if count > 1 else f" {record}")


@dataclass(frozen=True)
class Difference:
    """A record whose bytes differ, or a run of records or tape marks that only one read has."""

    places: tuple[Place | None, Place | None]
    count: int

    @property
    def kind(self) -> str:
        """`bytes`, `records` or `marks`."""
        if all(self.places):
            return "bytes"
        return "records" if any(place and place.records for place in self.places) else "marks"

    def data(self) -> list[bytes]:
        """The first record concerned, in each read."""
        return [p.read.tape.read(p.index) if p and p.records else b"" for p in self.places]

    @cached_property
    def spans(self) -> tuple[list[range], list[range]]:
        """The bytes that differ, in each read."""
        return differing_bytes(*self.data()) if self.kind == "bytes" else ([], [])

    @property
    def row(self) -> tuple[str, ...]:
        """Its place in each read, and what differs."""
        places = (f"{p}{' (damaged)' * p.is_damaged}" if p else "absent" for p in self.places)
        return (*places, str(self))

    def __str__(self) -> str:
        if self.kind != "bytes":
            what = count_of(self.count, self.kind.replace("marks", "tape marks")[:-1])
            return f"{what} only in {next(p.read.name for p in self.places if p)}"
        sizes, spans = list(map(len, self.data())), self.spans[0]
        if sizes[0] != sizes[1]:
            first = min(side[0].start for side in self.spans if side)
            return f"{sizes[0]:,} bytes against {sizes[1]:,}, differing from byte {first}"
        named = [f"{s[0]}-{s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans[:_MOST_SPANS_NAMED]]
        more = ", …" * (len(spans) > _MOST_SPANS_NAMED)
        count = sum(map(len, spans))
        return f"{count_of(count, 'byte')} of {sizes[0]:,}, at {', '.join(named)}{more}"


class Comparison(Sequence[Difference]):
    """The differences between two reads, in the order of the reel. Each is made when asked for."""

    def __init__(self, first: Read, second: Read) -> None:
        self.alignment = both = Alignment.of([first, second])
        is_paired, is_equal = both.is_held.all(axis=1), both.key[:, 0] == both.key[:, 1]
        differs = np.where(both.is_mark, both.denies_mark.any(axis=1), ~is_equal)
        self._runs = list(both.runs(differs, both.is_held, both.grade, np.cumsum(is_paired)))
        same = is_equal & ~both.is_mark
        self.same = int(same.sum())
        self.same_but_damaged = int((same & both.grade.any(axis=1)).sum())
        self.differing = int((is_paired & differs).sum())
        self.only_in = both.is_held[~is_paired & ~both.is_mark].sum(axis=0).tolist()
        self.marks = int((differs & both.is_mark).sum())

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, number: int) -> Difference:  # type: ignore[override]
        rows = self._runs[number]
        return Difference((self.alignment.place(0, rows), self.alignment.place(1, rows)), len(rows))

    @property
    def summary(self) -> str:
        """One or two sentences."""
        first, second = (read.name for read in self.alignment.reads)
        counts = [
            (self.differing, "with other bytes"),
            (self.only_in[0], f"only in {first}"),
            (self.only_in[1], f"only in {second}"),
        ]
        parts = [f"{count_of(self.same, 'record')} the same"]
        parts += [f"{count:,} {what}" for count, what in counts if count]
        parts += [f"{count_of(self.marks, 'tape mark')} in only one"] * bool(self.marks)
        text = f"{first} and {second} " + (
            f"differ: {', '.join(parts)}."
            if self
            else f"hold the same {count_of(self.same, 'record')}."
        )
        if self.same_but_damaged:
            equal = count_of(self.same_but_damaged, "equal record")
            text += f" One read or both report damage in {equal}."
        return labelled(text, self.alignment.reads)


def differing_bytes(first: bytes, second: bytes) -> tuple[list[range], list[range]]:
    """The bytes of each record that the other lacks. If their lengths differ, they slipped once."""
    if len(first) > len(second):
        return differing_bytes(second, first)[::-1]
    short, long = np.frombuffer(first, np.uint8), np.frombuffer(second, np.uint8)
    slip = len(long) - len(short)
    early, late = short != long[: len(short)], short != long[slip:]
    cost = np.append(0, np.cumsum(early.astype(np.int64) - late))
    at = len(short) - int(cost[::-1].argmin())
    differs = np.append(early[:at], late[at:])
    return _spans(differs), _spans(np.insert(differs, at, np.ones(slip, np.bool_)))


def _spans(chosen: NDArray[np.bool_]) -> list[range]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))
